"""A fit's report as files."""

import json
import math
from collections.abc import Mapping
from dataclasses import asdict, replace
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from stochhydro import __version__
from stochhydro._files import PathLike, replacing
from stochhydro._progress import working
from stochhydro._types import Seed
from stochhydro.errors import flag, strict_options, warn
from stochhydro.inference.settings import chosen_seed
from stochhydro.models import model_name
from stochhydro.models.base import Fit
from stochhydro.report.answers import Findings, inputs
from stochhydro.report.registry import check_questions, report_of
from stochhydro.risk import Estimate


@strict_options
def write(
    fit: Fit,
    out: PathLike,
    questions: Mapping[str, Any] | None = None,
    *,
    seed: Seed | None = None,
    progress: bool | None = None,
    tables: bool = False,
) -> dict[str, Any]:
    """Write report.html, summary.json and fit.nc into the folder `out`, all or none.

    Returns the summary. `questions` holds the settings behind the answers, such as
    `{"years": 50}`. The simulations use the fit's own seed unless `seed` is given. With `tables`,
    each of the page's tables is also written to the subfolder `tables`, as CSV.

    Parameters
    ----------
    fit : Fit
        Of any model.
    out : path
        A folder, which is made if need be.
    questions : dict, optional
        Flows and volumes may carry a unit, as in "600 GL".
    seed : int or Generator, optional
        For the simulations.
    progress : bool, optional
        Whether to show progress; by default only on a terminal.
    tables : bool
        Also write the CSV files.

    Returns
    -------
    dict
        What summary.json holds.

    Examples
    --------
    >>> import stochhydro as sh
    >>> flow = sh.read("example")["1995":]
    >>> fit = sh.PRModel().fit(flow, seed=1)
    >>> summary = sh.report.write(fit, "out", {"demand": "150 ML/d", "members": 200})
    """
    with working("Simulating and drawing", progress):
        texts, summary = compose(fit, questions or {}, seed, tables=flag("tables", tables))
    store(fit, texts, out)
    return summary


def compose(
    fit: Fit,
    questions: Mapping[str, Any],
    seed: Seed | None = None,
    *,
    html: bool = True,
    tables: bool = False,
) -> tuple[dict[str, str], dict[str, Any]]:
    """The text of each file by its name, and the summary. `html=False` spares the page's cost."""
    asked, module = check_questions(fit.model, questions), report_of(fit.model).module
    seed, texts = chosen_seed(fit.sampling.seed if seed is None else seed), {}
    attrs = getattr(fit, "record", fit.posterior).attrs
    asked = asked.in_record_units(attrs)
    found = import_module(f"{__package__}.answers.{module}").answer(fit, asked, seed)
    found = replace(found, inputs=found.inputs or inputs.rows(asked, units=attrs.get("units", "")))
    for alert in filter(None, (answer.alert for answer in found.answers)):
        warn(alert)
    if html or tables:
        from stochhydro.report.pages import layout  # matplotlib is slow to import

        page = import_module(f"{__package__}.pages.{module}").page(fit, found)
        if html:
            texts["report.html"] = layout.render(page, fit, found, seed)
        if tables:
            texts |= {f"tables/{x}": y for x, y in layout.csv_files(page, fit, found).items()}
    summary = _summary(fit, found, asked, seed)
    return texts | {"summary.json": json.dumps(summary, indent=2, allow_nan=False) + "\n"}, summary


def store(fit: Fit, texts: Mapping[str, str], out: PathLike) -> None:
    """Write these files and fit.nc into the folder `out`, all or none."""
    with replacing(*(Path(out) / name for name in (*texts, "fit.nc"))) as (*drafts, saved):
        for draft, text in zip(drafts, texts.values(), strict=True):
            draft.write_text(text, encoding="utf-8")
        fit.save(saved)


def _summary(fit: Fit, found: Findings[Any], asked: Any, seed: int) -> dict[str, Any]:
    checks = fit.check()
    summary: dict[str, Any] = _for_json(
        {
            "stochhydro_version": __version__,
            "model": {"name": model_name(fit.model), **fit.model.options()},
            "sampling": fit.sampling.stored(),
            "approximate": fit.approximate,
            "seed": seed,
            **found.facts,
            "questions": {name: getattr(asked, name) for name in asked.declared()},
            "inputs": {name: row._asdict() for name, row in (found.inputs or {}).items()},
            "answers": {
                item.key: {
                    "question": item.question,
                    "headline": item.headline,
                    "text": item.text,
                    **item.figures,
                }
                for item in found.answers
            },
            "parameters": fit.summary().to_dict("index"),
            "checks_passed": checks["passed"].all(),
            "checks": checks.to_dict("index"),
            "notes": fit.notes,
        }
    )
    return summary


def _for_json(value: Any) -> Any:
    """`value` in JSON's own types, with null for NaN."""
    if isinstance(value, Estimate):
        value = asdict(value)
    if isinstance(value, Mapping):
        return {str(key): _for_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_for_json(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value
