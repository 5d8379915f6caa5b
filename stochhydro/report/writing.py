"""A fit's report as three files."""

import json
import math
from collections.abc import Mapping
from dataclasses import asdict
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import matplotlib.style
import numpy as np

from stochhydro import __version__
from stochhydro._files import PathLike, replacing
from stochhydro.errors import strict_options
from stochhydro.inference.settings import chosen_seed
from stochhydro.models import model_name
from stochhydro.models.base import Fit
from stochhydro.report import parameters, plots
from stochhydro.report.page import Page, render
from stochhydro.report.questions import Questions

FILES = ("report.html", "summary.json", "fit.nc")


@strict_options
def write(
    fit: Fit, out: PathLike, questions: Questions | None = None, *, seed: int | None = None
) -> dict[str, Any]:
    """Write report.html, summary.json and fit.nc into the folder `out`, all or none.

    Returns the summary. The simulations use the fit's own seed unless `seed` is given.
    """
    questions, name = questions or Questions(), model_name(fit.model)
    seed = chosen_seed(fit.sampling.seed if seed is None else seed)
    checks, sampling = fit.check(), fit.sampling
    method = (
        f"{fit.model!r}, {sampling.chains} chains of {sampling.draws:,} draws from seed "
        f"{sampling.seed}; simulations from seed {seed}."
    )
    with matplotlib.style.context(["default", plots.STYLE]):
        page = _page(name, fit, questions, seed)
        html = render(page, checks, fit.notes, method)
    summary: dict[str, Any] = _plain(
        {
            "stochhydro_version": __version__,
            "model": {"name": name, **fit.model.options()},
            "sampling": sampling.stored(),
            "seed": seed,
            **page.facts,
            "questions": asdict(questions),
            "answers": {
                item.key: {"question": item.question, "text": item.text, **item.figures}
                for item in page.answers
            },
            "parameters": fit.summary().to_dict("index"),
            "checks_passed": checks["passed"].all(),
            "checks": checks.to_dict("index"),
            "notes": fit.notes,
        }
    )
    with replacing(*(Path(out) / file for file in FILES)) as (report, facts, saved):
        report.write_text(html, encoding="utf-8")
        facts.write_text(json.dumps(summary, indent=2, allow_nan=False) + "\n", encoding="utf-8")
        fit.save(saved)
    return summary


def _page(name: str, fit: Fit, questions: Questions, seed: int) -> Page:
    """The model's own page; one that has none still gets its parameters and checks."""
    module = f"{__package__}.{name}"
    if find_spec(module) is None:
        return Page(type(fit.model).__name__, "", [], [parameters.section(fit)])
    page: Page = import_module(module).build(fit, questions, seed)
    return page


def _plain(value: Any) -> Any:
    """`value` in JSON's own types, with null for NaN."""
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value
