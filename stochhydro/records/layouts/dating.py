"""Finding the columns that date a table's rows."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from stochhydro._types import Booleans
from stochhydro.records.parsing.dates import century_warning, with_century
from stochhydro.records.parsing.numbers import as_digits, is_number, is_value
from stochhydro.records.parsing.timestamps import Form, form_of, is_clock
from stochhydro.records.parsing.words import is_comment, month_number
from stochhydro.records.roles.headings import (
    date_part,
    names_date,
    names_time_of_day,
    names_water_year,
)
from stochhydro.records.sources.grid import HEAD_ROWS, Cells, Grid, distinct
from stochhydro.records.table import filled_down

_PLAINLY_A_DATE = re.compile(r"\d{4}[-/.]\d\d?[-/.]\d|\d\d?[-/.]\d\d?[-/.]\d\d")
_SAMPLE_ROWS = 100
_USUAL_WATER_YEAR = 10


@dataclass(frozen=True)
class Dating:
    """Each row's date as one text, the columns that it came from, and whether it is a date."""

    timestamps: Cells
    columns: tuple[int, ...]
    dated: Booleans
    warnings: tuple[str, ...] = ()


def sample_rows(grid: Grid) -> list[Cells]:
    """Rows that look like data, from all through the table."""
    rows = grid.cells[:: max(1, len(grid) // _SAMPLE_ROWS)]
    return [
        row
        for row in rows
        if not is_comment(row[0])
        and (sum(map(is_number, row)) > 1 or any(map(_is_written_date, row)))
    ]


def written_date_columns(sample: list[Cells]) -> list[int]:
    """The columns that hold whole dates, the likeliest first."""
    sample = [row for row in sample if any(map(is_value, row))] or sample
    counts = Counter(n for row in sample for n, cell in enumerate(row) if _is_written_date(cell))
    filled = {n: sum(bool(row[n]) for row in sample) for n in counts}
    dates = {n: {row[n] for row in sample if _is_written_date(row[n])} for n in counts}
    variety = {n: len(dates[n]) for n in counts}
    usual = [n for n in sorted(counts) if 2 * counts[n] >= filled[n]]
    # A gauge's number may look like 195001.
    usual = [n for n in usual if variety[n] > 1 or not min(dates[n]).isdecimal()]
    if not usual or 2 * max(counts[n] for n in usual) < len(sample):
        return []
    return sorted(usual, key=lambda n: 2 * variety[n] <= max(variety.values()))


def find_dating(grid: Grid, sample: list[Cells], column: int | None) -> Dating | None:
    """How the rows are dated: by `column`, by headed parts, or by what the cells look like."""
    if column is not None:
        return _whole(grid, column, sample, numbers=False)
    head = [[cell.lstrip("# ") for cell in row] for row in grid.top[-2 * HEAD_ROWS :]]
    for row in reversed(head):
        if sum(map(bool, row)) < 2 or is_number(row[0]):
            continue
        parts: dict[str, int] = {}
        for number, name in enumerate(row):
            part = date_part(name) if name else None
            if part and (part not in parts or names_water_year(row[parts[part]])):
                parts[part] = number
        if "year" in parts and len(row[parts["year"]]) > 2:
            # Beside "year", a single letter is a gauge's name.
            parts = {part: number for part, number in parts.items() if len(row[number]) > 1}
        if "year" in parts and _mostly(sample, parts["year"], r"\d{2,4}([-/]\d+)?"):
            return _from_parts(grid, parts, sample, row[parts["year"]])
        for number, name in enumerate(row):
            if name and names_date(name) and _mostly(sample, number, r"\d.*"):
                return _whole(grid, number, sample, numbers=True)
    return _by_content(grid, sample)


def month_of(cell: str) -> int | None:
    cell = cell.rstrip("月월")
    if cell.isdecimal():
        return int(cell) if 1 <= int(cell) <= 12 else None
    return month_number(cell) if cell.strip(".").isalpha() else None


def water_year_warning(first_month: int) -> str:
    return (
        f"The years run from month {first_month}, and each was taken to bear the number of the "
        "year in which it ends. If it bears that of its start, write the years as 1950/51."
    )


def _is_written_date(cell: str) -> bool:
    return len(cell) > 4 and form_of(cell) not in (None, Form.NUMBER)


def _mostly(sample: list[Cells], column: int, pattern: str) -> bool:
    cells = [as_digits(row[column]) for row in sample if column < len(row) and row[column]]
    return 2 * sum(bool(re.fullmatch(pattern, cell)) for cell in cells) > len(cells)


def _are_dates(texts: Cells, numbers: bool) -> Booleans:
    plain = _PLAINLY_A_DATE.match
    forms = np.array([Form.DAY if plain(x) else form_of(x) or 0 for x in texts], dtype=np.int8)
    written = (forms > 0) & (forms != Form.NUMBER)
    if numbers or not written.any():
        return forms > 0
    # A number counts among written dates where it adjoins them: a spreadsheet's stray serial.
    forms[[row for row in np.flatnonzero(forms == Form.NUMBER) if len(texts[row]) < 3]] = 0
    runs = np.cumsum(forms == 0)
    return (forms > 0) & np.isin(runs, runs[written])


def _whole(grid: Grid, column: int, sample: list[Cells], numbers: bool) -> Dating:
    texts, columns = grid.cells[:, column], (column,)
    dated = _are_dates(texts, numbers)
    has_time = any(":" in row[column] for row in sample if not row[column].endswith("T00:00:00"))
    for other in () if has_time else range(grid.cells.shape[1]):
        if other != column and (clocks := _clocks(grid, other, sample, dated)) is not None:
            times = zip(texts, clocks, dated, strict=True)
            joined = [f"{x.removesuffix('T00:00:00')} {t}" if ok and t else x for x, t, ok in times]
            return Dating(np.array(joined, dtype=object), (column, other), dated)
    return Dating(texts, columns, dated)


def _clocks(grid: Grid, column: int, sample: list[Cells], dated: Booleans) -> Cells | None:
    """A column's times of day, which may be written as 0930, or as 9 or 930 under "hour"."""
    cells, seen = grid.cells[:, column], [row[column] for row in sample]
    if 2 * sum(map(is_clock, seen)) > len(seen):
        return cells
    is_headed = any(map(names_time_of_day, cells[: dated.argmax()][-3:]))
    form = r"\d{1,4}" if is_headed else r"(DH)?([01]\d|2[0-4])[0-5][05]"
    if 2 * sum(bool(re.fullmatch(form, x)) for x in seen) <= len(seen):
        return None
    if not is_headed and not any(re.fullmatch(r"(DH)?0\d\d[05]", x) for x in seen):
        return None
    are_hours = all(len(x) <= 2 for x in seen)
    digits = (
        x.removeprefix("DH") + "00" * are_hours if re.fullmatch(form, x) else x for x in cells
    )
    return np.array([f"{x[:-2] or 0}:{x[-2:]:0>2}" if x.isdecimal() else x for x in digits], object)


def _by_content(grid: Grid, sample: list[Cells]) -> Dating | None:
    year, month, day = r"(1[5-9]|2[0-2])\d\d", r"0?[1-9]|1[0-2]|[^\W\d]{3,}\.?", r"[0-3]?\d"
    width = Counter(len(np.trim_zeros(x.astype(bool), "b")) for x in sample).most_common(1)[0][0]
    for start in range(min(3, width - 1)):
        for shape in ((year, month, day), (day, day, year), (year, month), (month, year), (year,)):
            numbers = range(start, start + len(shape))
            if numbers[-1] >= width - 1:
                continue
            if not all(_mostly(sample, n, x) for n, x in zip(numbers, shape, strict=True)):
                continue
            if shape == (day, day, year):
                joined = ["/".join(map(as_digits, row)) for row in grid.cells[:, numbers]]
                texts = np.array(joined, dtype=object)
                return Dating(texts, tuple(numbers), _are_dates(texts, numbers=False))
            names = {year: "year", month: "month", day: "day"}
            parts = {names[x]: n for n, x in zip(numbers, shape, strict=True)}
            months = (
                [month_of(as_digits(x[parts["month"]])) for x in sample] if "month" in parts else []
            )
            if 2 * months.count(None) < len(sample):
                return _from_parts(grid, parts, sample, "")
        if _mostly(sample, start, r"[1-6]\d{4}([.,]\d+(e0)?)?") and not any(
            x[n] for x in sample for n in range(start)
        ):
            return _whole(grid, start, sample, numbers=True)
    return None


def _from_parts(grid: Grid, parts: dict[str, int], sample: list[Cells], year_name: str) -> Dating:
    def whole_numbers(part: str) -> Cells:
        codes, texts = distinct(grid.cells[:, parts[part]])
        texts = [as_digits(text) for text in texts]
        if part == "month":
            texts = [str(month_of(text) or text) for text in texts]
        cells: Cells = np.array(texts, dtype=object)[codes]
        return cells

    used = ["year"]
    for part in ("day of year",) if "month" not in parts else ("month", "day", "hour", "minute"):
        if part == "day of year" and "day" in parts:
            parts = {part: parts["day"]} | parts
        if part not in parts or not _mostly(sample, parts[part], r"\d{1,3}|[^\W\d]+\.?"):
            break
        used.append(part)
    cells = {part: whole_numbers(part) for part in used}
    # A year or month may stand only in its first row.
    has_finest = np.array([text.isdecimal() for text in cells[used[-1]]])
    for part in used[:-1]:
        cells[part] = np.where(has_finest, filled_down(cells[part]), cells[part])
    warnings: tuple[str, ...] = ()
    if "month" in used:
        cells["year"], warnings = _calendar_years(cells["year"], cells["month"], year_name)
        short = [bool(re.fullmatch(r"\d\d", year)) for year in cells["year"]]
        if any(short):
            years = with_century(cells["year"][short].astype(int))
            cells["year"][short], warnings = years.astype(str), (*warnings, century_warning(years))
    if used == ["year"]:
        texts = [f"{x.zfill(4)}-01" if re.fullmatch(r"\d{3,4}", x) else x for x in cells["year"]]
    elif used[1] == "day of year":
        texts = [day_of_year(*pair) for pair in zip(*cells.values(), strict=True)]
    else:
        shape = ("{}-{}", "{}-{}-{}", "{}-{}-{} {}:00", "{}-{}-{} {}:{:0>2}")[len(used) - 2]
        rows = zip(*cells.values(), strict=True)
        texts = [shape.format(*row) if any(row[1:]) else row[0] for row in rows]
    joined, columns = np.array(texts, dtype=object), tuple(parts[part] for part in used)
    dated = _are_dates(joined, numbers=False) & (has_finest | (len(used) == 1))
    clocks = [n for n in range(grid.cells.shape[1]) if _mostly(sample, n, r"\d\d?:\d\d(:\d\d)?")]
    if used[-1] in ("day", "day of year") and clocks:
        joined = np.where(dated, joined + " " + grid.cells[:, clocks[0]], joined)
        columns += (clocks[0],)
    return Dating(joined, columns, dated, warnings)


def day_of_year(year: str, day: str) -> str:
    """The date of a year's nth day. One beyond its end is written as a day of December."""
    if not (len(year) == 4 and year.isdecimal() and day.isdecimal() and 1 <= int(day) <= 366):
        return f"{year} {day}".strip()
    date = str(np.datetime64(f"{int(year):04}-01-01") + np.timedelta64(int(day) - 1, "D"))
    return date if date.startswith(year) else f"{year}-12-32"


def _calendar_years(years: Cells, months: Cells, name: str) -> tuple[Cells, tuple[str, ...]]:
    """Years that turn in another month than January are water years."""
    turns = [
        (int(months[row - 1]), int(months[row]))
        for row in np.flatnonzero(years[1:] != years[:-1]) + 1
        if months[row].isdecimal() and months[row - 1].isdecimal()
    ]
    in_order = len(set(turns)) == 1 and turns[0][0] % 12 + 1 == turns[0][1]
    if in_order and (len(turns) > 1 or names_water_year(name) or len(years) > 20):
        first = turns[0][1]
    else:
        first = _USUAL_WATER_YEAR if names_water_year(name) else 1
    if first == 1:
        return years, ()
    pairs = zip(years, months, strict=True)
    shifted = [calendar_year(y, int(m), first) if m.isdecimal() else y for y, m in pairs]
    bare = any(year.isdecimal() for year in set(years))
    return np.array(shifted, dtype=object), (water_year_warning(first),) if bare else ()


def calendar_year(label: str, month: int, first_month: int) -> str:
    """The year of a month within "1951" or "1950/51", which starts in `first_month`."""
    if re.fullmatch(r"\d{4}[-/]\d{2,4}", label):
        return str(int(label[:4]) + 1) if month < first_month else label[:4]
    return str(int(label) - 1) if label.isdecimal() and 1 < first_month <= month else label
