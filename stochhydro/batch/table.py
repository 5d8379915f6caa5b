"""The batch's table: a row from each gauge's summary, and the CSV file."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from stochhydro._files import check_writable, replacing, spreadsheet_text
from stochhydro.errors import StochhydroError

TABLE = "summary.csv"
Row = dict[str, Any]

_FIRST = ("gauge", "file", "folder")
_LAST = ("checks_passed", "failed_checks", "seed", "notes", "error")
_RECORD = ("step", "first", "last", "values", "gaps", "units", "mean")
# Column: the answer and its figure in summary.json. Other answers give all their single figures.
_FIGURES = {
    "demand": ("storage", "demand"),
    "storage": ("storage", "quantile_90"),
    "storage_from_today": ("storage", "quantile_90_from_today"),
    "storage_for_reliability": ("storage", "for_reliability"),
    "drought_duration": ("drought", "duration"),
    "drought_deficit": ("drought", "deficit"),
    "low_flow": ("low_flow", "flow"),
}


def figures(summary: Mapping[str, Any]) -> Row:
    """The main figures of a summary.json, as far as its model gives them."""
    record, answers = summary.get("record", {}), summary["answers"]
    row = {"model": summary["model"]["name"]} | {x: record[x] for x in _RECORD if x in record}
    for column, (answer, figure) in _FIGURES.items():
        row.update(_cells(column, answers.get(answer, {}).get(figure)))
    chosen = {answer for answer, _ in _FIGURES.values()}
    for name in (x for x in answers if x not in chosen):
        for key, figure in answers[name].items():
            row.update(_cells(name if name.split("_")[-1] == key else f"{name}_{key}", figure))
    row |= {f"median_{name}": x.get("50%") for name, x in summary["parameters"].items()}
    if summary.get("approximate"):
        row["approximate"] = "yes"
    failed = [name for name, check in summary["checks"].items() if not check["passed"]]
    return row | {"checks_passed": summary["checks_passed"], "failed_checks": " ".join(failed)}


def frame(rows: Iterable[Row]) -> pd.DataFrame:
    """The rows in their order. A row that lacks a column has NaN there, or empty text."""
    rows = list(rows)
    middle = dict.fromkeys(x for row in rows for x in row if x not in (*_FIRST, *_LAST))
    return pd.DataFrame({x: _column(x, rows) for x in (*_FIRST, *middle, *_LAST)})


def check_ours(path: Path) -> None:
    """Refuse to replace a file of the table's name that is not a batch's table."""
    check_writable(path)
    try:
        with path.open("rb") as file:
            header = file.readline(100_000)
    except OSError:
        return
    if header and not all(name.encode() in header for name in _FIRST):
        raise StochhydroError(
            f"{path}: this is not a batch's table, and the batch would replace it. Move it, or "
            "choose another folder for the results."
        )


def write(table: pd.DataFrame, path: Path) -> None:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    safe = table.copy()
    for name in table.select_dtypes(exclude=["number", "boolean"]):
        safe[name] = table[name].map(spreadsheet_text)
    with replacing(path) as (draft,):
        safe.to_csv(draft, index=False, errors="backslashreplace")


def _cells(column: str, figure: object) -> Iterator[tuple[str, Any]]:
    if isinstance(figure, Mapping) and "estimate" in figure:
        yield column, figure["estimate"]
        yield from ((f"{column}_{end}", figure[end]) for end in ("low", "high"))
    elif isinstance(figure, int | float):
        yield column, figure


def _column(name: str, rows: list[Row]) -> pd.Series:
    cells = [row.get(name) for row in rows]
    kinds = {type(cell) for cell in cells if cell is not None}
    if name == "checks_passed":
        return pd.Series(cells, dtype="boolean")
    if str in kinds or name in ("units", "failed_checks", "notes"):
        return pd.Series(["" if cell is None else str(cell) for cell in cells])
    return pd.Series(cells, dtype="Int64" if kinds == {int} else float)
