"""A fit's report as three files."""

import json
import math
from collections.abc import Mapping
from dataclasses import asdict, replace
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import Any

import matplotlib.style
import numpy as np

from stochhydro import __version__
from stochhydro._files import PathLike, replacing
from stochhydro._progress import working
from stochhydro.errors import strict_options
from stochhydro.inference.settings import chosen_seed
from stochhydro.models import model_name
from stochhydro.models.base import APPROXIMATE, Fit, Model
from stochhydro.report import plain, plots
from stochhydro.report.page import Page, render


@strict_options
def write(
    fit: Fit,
    out: PathLike,
    questions: Mapping[str, Any] | None = None,
    *,
    seed: int | None = None,
    progress: bool | None = None,
) -> dict[str, Any]:
    """Write report.html, summary.json and fit.nc into the folder `out`, all or none.

    Returns the summary. `questions` holds the settings behind the answers, such as
    `{"years": 50}`. The simulations use the fit's own seed unless `seed` is given.
    """
    with working("Simulating and drawing", progress):
        texts, summary = compose(fit, questions or {}, seed)
    store(fit, texts, out)
    return summary


def compose(
    fit: Fit, questions: Mapping[str, Any], seed: int | None = None, *, html: bool = True
) -> tuple[dict[str, str], dict[str, Any]]:
    """The text of each file by its name, and the summary. `html=False` spares the page's cost."""
    asked = check_questions(fit.model, questions)
    seed, sampling = chosen_seed(fit.sampling.seed if seed is None else seed), fit.sampling
    method = (
        f"{fit.model!r}, {sampling.chains} chains of {sampling.draws:,} draws from seed "
        f"{sampling.seed}; simulations from seed {seed}."
    )
    with matplotlib.style.context(["default", plots.STYLE]):
        page = _builder(fit.model).build(fit, asked, seed)
        if fit.approximate:
            page = replace(page, subtitle=f"{page.subtitle} {APPROXIMATE}")
        texts = {"report.html": render(page, fit.check(), fit.notes, method)} if html else {}
    summary = _summary(fit, page, asked, seed)
    return texts | {"summary.json": json.dumps(summary, indent=2, allow_nan=False) + "\n"}, summary


def store(fit: Fit, texts: Mapping[str, str], out: PathLike) -> None:
    """Write these files and fit.nc into the folder `out`, all or none."""
    with replacing(*(Path(out) / name for name in (*texts, "fit.nc"))) as (*drafts, saved):
        for draft, text in zip(drafts, texts.values(), strict=True):
            draft.write_text(text, encoding="utf-8")
        fit.save(saved)


def _summary(fit: Fit, page: Page, asked: Any, seed: int) -> dict[str, Any]:
    checks = fit.check()
    summary: dict[str, Any] = _for_json(
        {
            "stochhydro_version": __version__,
            "model": {"name": model_name(fit.model), **fit.model.options()},
            "sampling": fit.sampling.stored(),
            "approximate": fit.approximate,
            "seed": seed,
            **page.facts,
            "questions": asdict(asked),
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
    return summary


def check_questions(model: Model, questions: Mapping[str, Any]) -> Any:
    """`questions` as the dataclass that this model's report takes."""
    return _builder(model).Questions(**questions)


def _builder(model: Model) -> ModuleType:
    """The module with the model's `Questions` and `build`."""
    module = f"{__package__}.{model_name(model)}"
    return import_module(module) if find_spec(module) else plain


def _for_json(value: Any) -> Any:
    """`value` in JSON's own types, with null for NaN."""
    if isinstance(value, Mapping):
        return {str(key): _for_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_for_json(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value
