"""From a file to a checked record."""

import csv
import io
import re
from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

from stochhydro._files import PathLike
from stochhydro.errors import StochhydroError, strict_options, suggest
from stochhydro.examples import locate
from stochhydro.records.series import as_record

_FLOW_NAME = re.compile(r"(stream ?)?flow|discharge|runoff|q(?![a-z])", re.IGNORECASE)
_UNITS = re.compile(r"[(\[]([^)\]]+)[)\]]\s*$")
_MISSING = {"", "na", "nan", "n/a", "null"}


@dataclass(frozen=True)
class Table:
    """What a layout finds in a file: a dated row per line, with the values still as text."""

    columns: pd.DataFrame
    lines: list[int]


# A layout takes the text and the file's name, and returns None for a file that is not its own.
Layout = Callable[[str, str], Table | None]
LAYOUTS: list[Layout] = []


@strict_options
def read(path: PathLike, *, column: str | None = None, units: str | None = None) -> pd.Series:
    """Read a CSV file whose first column holds ISO dates or years.

    The result has a row for every step, NaN in its gaps, and `attrs["units"]`. `column` picks one
    of several columns. `units` names the unit where the header, as in "flow (m3/s)", does not.
    """
    place, file = str(path), locate(path)
    try:
        text = file.read_text(encoding="utf-8-sig")
    except OSError as error:
        raise StochhydroError(f"{place}: {error.strerror}. Check the file's name.") from error
    except UnicodeError as error:
        raise StochhydroError(f"{place}: this is not UTF-8 text. Save it as UTF-8 CSV.") from error
    found = (layout(text, place) for layout in LAYOUTS)
    table = next((table for table in found if table), None) or _plain_csv(text, place)
    name = _flow_column(list(table.columns), column, place)
    cells = table.columns[name]
    series = cells.mask(cells.str.lower().isin(_MISSING))
    stated = _UNITS.search(name)
    series.attrs = {"units": units or (stated[1] if stated else ""), "source": file.name}
    return as_record(series, place, lines=table.lines)


def _plain_csv(text: str, place: str) -> Table:
    reader = csv.reader(io.StringIO(text))
    rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
    rows = [(line, row) for line, row in rows if any(row) and not row[0].startswith("#")]
    if len(rows) < 2:
        raise StochhydroError(f"{place}: there are no values. Give a file with dates and flows.")
    header = rows[0][1]
    if header[0][:1].isdigit():
        header = [f"column {number + 1}" for number in range(len(header))]
    else:
        rows = rows[1:]
    for line, row in rows:
        if len(row) != len(header) or len(row) < 2:
            raise StochhydroError(
                f"{place}, line {line}: found {len(row)} fields, not {max(len(header), 2)}. "
                "Separate a date and a flow with a comma, and write decimals with a point."
            )
    stamps = pd.Series([row[0] for _, row in rows])
    dates = pd.to_datetime(stamps, format="ISO8601", errors="coerce")
    if dates.hasnans:
        line, row = rows[int(dates.isna().argmax())]
        raise StochhydroError(
            f'{place}, line {line}: "{row[0]}" is not a date. Write 1987-03-25, 1987-03 or 1987.'
        )
    frame = pd.DataFrame([row[1:] for _, row in rows], pd.DatetimeIndex(dates), header[1:])
    return Table(frame, [line for line, _ in rows])


def _flow_column(names: list[str], column: str | None, place: str) -> str:
    if column is not None:
        if column not in names:
            raise StochhydroError(f'{place}: no column is "{column}". {suggest(column, names)}')
        return column
    candidates = [name for name in names if _FLOW_NAME.match(name)] or names
    if len(candidates) > 1:
        raise StochhydroError(
            f"{place}: the flow could be any of {', '.join(candidates)}. "
            "Choose one with column= (--column)."
        )
    return candidates[0]
