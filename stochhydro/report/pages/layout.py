"""A page as one HTML file."""

import base64
from collections.abc import Mapping
from typing import Any

import jinja2
import matplotlib.style
import pandas as pd

from stochhydro import __version__
from stochhydro.models.base import APPROXIMATE, Fit
from stochhydro.report import words
from stochhydro.report.answers import Findings
from stochhydro.report.pages import Page, Section, Uncertain
from stochhydro.report.pages.pictures import svg_files
from stochhydro.report.pages.tables import as_csv

_PHONE_LETTERS = 42  # a table that needs more has its rows stacked on a phone


def render(page: Page, fit: Fit, found: Findings[Any], seed: int) -> str:
    """The page with its figures and CSV files inside it, and all its text escaped."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(cell=_cell, csv=_csv_link, is_wide=_is_wide, has_star=_has_star)
    environment.filters["svg"] = lambda plot: [_link("image/svg+xml", x) for x in svg_files(plot)]
    checks, answers = fit.check(), {answer.key: answer for answer in found.answers}
    failed = checks[~checks["passed"].astype(bool)]["message"]
    of_change = failed.index.isin(["trend", "shift"])
    first, last = _own_sections(fit, found)
    placed = {
        "decision",
        "other_model",
        *(key for x in (*page.sections, *page.appendix) for key in x.answers),
    }
    rest = [key for key in answers if key not in placed]
    sections = [*first, *page.sections]
    if rest and "decision" in answers:
        sections.append(Section("Further answers", "", answers=rest))
    elif rest:
        sections.insert(0, Section("Answers", "", answers=rest))
    with matplotlib.style.context("default"):  # the same page whatever the user's settings
        return environment.get_template("page.html").render(
            page=page,
            fit=fit,
            period=getattr(fit, "record", checks).attrs.get("period", ""),
            approximate=APPROXIMATE if fit.approximate else "",
            answers=answers,
            sections=sections,
            appendix=[*page.appendix, *last],
            changed=list(failed[of_change]),
            failed=list(failed[~of_change]),
            checks=len(checks),
            seed=seed,
            version=__version__,
        )


def csv_files(page: Page, fit: Fit, found: Findings[Any]) -> dict[str, str]:
    """The text of each table by its file's name."""
    first, last = _own_sections(fit, found)
    sections = (*first, *page.sections, *page.appendix, *last)
    return {f"{name}.csv": as_csv(x) for own in sections for name, x in own.tables.items()}


def _own_sections(fit: Fit, found: Findings[Any]) -> tuple[list[Section], list[Section]]:
    """The inputs and the checks, which every page has."""
    rows: Mapping[str, Any] = found.inputs or {}
    inputs = pd.DataFrame(rows.values(), columns=["Input", "Value", "Remark"]).set_index("Input")
    checks = fit.check().rename_axis("Check")
    table = pd.DataFrame({"Result": checks["passed"].map({True: "passed", False: "FAILED"})})
    table[["Statistic", "Threshold", "Meaning"]] = checks[["statistic", "threshold", "message"]]
    first = [Section("Inputs and assumptions", "", tables={"inputs": inputs})] if rows else []
    return first, [Section("Checks", "", tables={"checks": table})]


def _csv_link(table: pd.DataFrame) -> str:
    return _link("text/csv", as_csv(table).encode(errors="backslashreplace"))


def _link(kind: str, content: bytes) -> str:
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"


def _cell(value: object) -> str:
    return words.number(value) if isinstance(value, float) else str(value)


def _has_star(table: pd.DataFrame) -> bool:
    return any(isinstance(x, Uncertain) and str(x).endswith("*") for x in table.to_numpy().flat)


def _is_wide(table: pd.DataFrame) -> bool:
    columns = [(table.index.name or "", table.index), *table.items()]
    widths = (max(map(len, [*str(x).split(), *map(_cell, y), ""])) + 2 for x, y in columns)
    return sum(widths) > _PHONE_LETTERS
