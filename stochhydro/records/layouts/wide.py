"""Wide tables: the columns are months, years or days, and the rows give the rest of the date."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from stochhydro.errors import StochhydroError
from stochhydro.records.layouts.axes import YEAR, axis_of, in_calendar_order
from stochhydro.records.layouts.dating import (
    calendar_year,
    day_of_year,
    month_of,
    water_year_warning,
)
from stochhydro.records.parsing.dates import parse_dates
from stochhydro.records.parsing.numbers import is_number, is_value
from stochhydro.records.parsing.timestamps import Form, date_fields, form_of, split_time
from stochhydro.records.parsing.words import is_comment
from stochhydro.records.roles.columns import role_by_name
from stochhydro.records.roles.headings import (
    date_part,
    names_date,
    names_flag,
    names_summary,
    unit_in,
)
from stochhydro.records.sources.grid import Grid
from stochhydro.records.table import Column, Table, filled_down

_LAYOUT = {"month": "a column per month", "year": "a column per year", "day": "a column per day"}


@dataclass
class _Block:
    """A header row, the rows under it, and for each of those a date per column, or None."""

    grid: Grid
    header: list[str]
    across: str
    axis: dict[int, str]
    title: str
    dates: list[list[str] | None] = field(default_factory=list)
    label_columns: list[int] = field(default_factory=list)
    is_daily: bool = False
    warnings: list[str] = field(default_factory=list)

    @property
    def labels(self) -> range:
        return range(min(self.axis))

    @property
    def titled_year(self) -> str | None:
        years = set(re.findall(r"(?<!\d)(?:1[5-9]|20)\d\d(?:/\d\d)?(?!\d)", self.title))
        return years.pop() if len(years) == 1 else None

    @cached_property
    def flag_columns(self) -> list[int]:
        """Each value's flag: under the value's heading with a suffix, or in the next column."""
        flags = [n for n, name in enumerate(self.header) if names_flag(name)]
        stems = {re.sub(r"(?<=\d)\D+$", "", self.header[n]): n for n in flags}
        if all(self.header[n] in stems for n in self.axis):
            return [stems[self.header[n]] for n in self.axis]
        beside = [n + 1 for n in self.axis if n + 1 < len(self.header) and n + 1 not in self.axis]
        beside = [n for n in beside if n in flags or not self.header[n]]
        return beside if len(beside) == len(self.axis) else []

    def headed(self, part: str) -> int | None:
        return next((n for n in self.labels if date_part(self.header[n]) == part), None)

    def mostly(self, column: int, fits: Iterable[object]) -> bool:
        return 2 * sum(map(bool, fits)) > sum(map(bool, self.grid.cells[:, column]))


def wide_table(grid: Grid) -> Table | None:
    """The table as one column of values, beside any other columns that label its rows."""
    if grid.cells.shape[1] < 3:
        return None
    if not any(map(axis_of, grid.top)):
        if grid.delimiter == " " or not any(axis_of(row[::-1]) for row in grid.top[:30]):
            return None
        grid = replace(grid, cells=grid.cells[:, ::-1])  # the table runs from right to left
    starts = [row for row in range(len(grid)) if axis_of(grid.cells[row])]
    blocks = [_block(grid, start, end) for start, end in pairwise([*starts, len(grid)])]
    dated = [block for block in blocks if any(block.dates)]
    if not dated:
        return None
    is_daily = any(block.is_daily for block in dated)
    titles = [grid.text(row) for row in range(starts[0])]
    corner = blocks[0].header[: min(blocks[0].axis)]
    titles += [*corner[:1], *filter(unit_in, corner[1:])]
    table = Table([], grid.place, grid.delimiter, titles, is_wide=True)
    table.layout = f"table with {_LAYOUT[dated[0].across]}"
    table.leave_out_titles(grid.lines[: starts[0]])
    chosen = [block for block in dated if block.is_daily == is_daily]
    for block in blocks:
        if not any(block is other for other in chosen):
            reason = "monthly values, beside the daily ones" if any(block.dates) else "no dates"
            table.leave_out(block.grid.lines, reason)
    _unfold(chosen, table)
    return table


def _block(grid: Grid, start: int, end: int) -> _Block:
    header, body = list(grid.cells[start]), grid.take(slice(start + 1, end))
    found = axis_of(grid.cells[start])
    assert found is not None
    across, axis = found
    if grid.delimiter == " " and len(body):
        # With no heading over the row labels, or a comment mark before them, the header shifts.
        width = Counter(body.widths.tolist()).most_common(1)[0][0]
        shift = -1 if header[0] == "#" else width - grid.widths[start] if min(axis) == 0 else 0
        axis = {n + shift: value for n, value in axis.items()}
        header = [""] * shift + header[max(-shift, 0) :] + [""]
    title = " ".join(
        grid.text(row)
        for row in range(max(start - 2, 0), start)
        if sum(map(is_number, grid.cells[row])) <= 2
    )
    block = _Block(body, header, across, axis, title)
    if len(body) and min(axis) > 0:
        {"month": _date_by_month, "year": _date_by_year, "day": _date_by_day}[across](block)
    return block


def _year_labels(block: _Block) -> tuple[int | None, list[str | None]]:
    headed = block.headed("year")
    for n in block.labels if headed is None else [headed]:
        years = [found and found[1] for found in map(YEAR.fullmatch, block.grid.cells[:, n])]
        if any(years) and (n == headed or block.mostly(n, years)):
            return n, years
    return None, []


def _day_column(block: _Block, taken: int | None) -> int | None:
    for n in block.labels:
        if n != taken:
            days = {cell.rstrip(".") for cell in block.grid.cells[:, n]}
            if n == block.headed("day") or {"13", "28"} <= days:
                return n
    return None


def _day(cell: str) -> str | None:
    return cell.rstrip(".") if re.fullmatch(r"\d\d?\.?", cell) else None


def _date_by_month(block: _Block) -> None:
    cells, months = block.grid.cells, [int(month) for month in block.axis.values()]
    column, years = _year_labels(block)
    day = _day_column(block, column)
    if day is not None and column is not None:
        years = [found and found[1] for found in map(YEAR.fullmatch, filled_down(cells[:, column]))]
    elif day is not None:
        years = [block.titled_year] * len(cells)
    turns = in_calendar_order(months) and months[-1] < months[0]
    first = months[0] if turns else 1
    if turns and any(year and year.isdecimal() for year in years):
        block.warnings.append(water_year_warning(first))
    block.is_daily = day is not None
    block.label_columns = [n for n in (column, day) if n is not None]
    for row, year in zip(cells, years, strict=False):
        ending = "" if day is None else f"-{_day(row[day])}"
        dates = [f"{calendar_year(year or '', m, first)}-{m}{ending}" for m in months]
        block.dates.append(dates if year and (day is None or _day(row[day])) else None)


def _date_by_day(block: _Block) -> None:
    cells, column, month = block.grid.cells, _year_labels(block)[0], block.headed("month")
    if month is None and column is not None and column + 1 in block.labels:
        month = column + 1
    elif month is None and not cells[:, : block.labels[-1]].astype(bool).any():
        month = block.labels[-1]
    starts: list[str | None] = []
    if month is not None:
        # With no column of its own, the year stands in a row among the months, or in the title.
        labels = cells[:, month if column is None else column]
        years = np.array([x[1] if x else "" for x in map(YEAR.fullmatch, labels)], dtype=object)
        years[0] = years[0] or block.titled_year or ""
        pairs = zip(filled_down(years), map(month_of, cells[:, month]), strict=True)
        starts = [f"{year}-{number}" if year and number else None for year, number in pairs]
        block.label_columns = [n for n in (column, month) if n is not None]
    for n in [] if any(starts) else block.labels:
        if starts := _months_written(block, n):
            block.label_columns = [n]
            break
    block.is_daily = True
    block.dates = [[f"{x}-{day}" for day in block.axis.values()] if x else None for x in starts]


def _months_written(block: _Block, column: int) -> list[str | None]:
    """Each row's month, from a column of first days, which shows the order of day and month."""
    cells = block.grid.cells[:, column]
    undated = (None,) if names_date(block.header[column]) else (None, Form.NUMBER)
    written = np.array([form_of(cell) not in undated for cell in cells])
    if not block.mostly(column, written):
        return []
    dayfirst = all(re.match(r"0?1\D", x) for x in cells[written] if form_of(x) is Form.EITHER)
    order = dayfirst if Form.EITHER in map(form_of, cells[written]) else None
    parsed = parse_dates(cells[written], block.grid.lines[written], order, block.grid.place)
    months = parsed.days.astype("datetime64[M]")
    if not (parsed.days == months).all():
        return []
    block.warnings += parsed.warnings
    texts = iter(months.astype(str))
    return [next(texts) if ok else None for ok in written]


def _date_by_year(block: _Block) -> None:
    cells, years = block.grid.cells, list(block.axis.values())
    month = block.headed("month")
    day = _day_column(block, month)
    if month is None:
        named = (n for n in block.labels if block.mostly(n, map(month_of, cells[:, n])))
        month = next((n for n in named if n != day), None)
    if month is None:
        _date_by_day_and_month(block, block.labels[-1] if day is None else day)
        return
    months = [
        month_of(x) for x in (cells[:, month] if day is None else filled_down(cells[:, month]))
    ]
    order = list(dict.fromkeys(number for number in months if number))
    first = order[0] if order and in_calendar_order(order) and order[-1] < order[0] else 1
    if first > 1 and years[0].isdecimal():
        block.warnings.append(water_year_warning(first))
    block.is_daily = day is not None
    block.label_columns = [n for n in (month, day) if n is not None]
    for row, number in zip(cells, months, strict=True):
        ending = "" if day is None else f"-{_day(row[day])}"
        dates = [f"{calendar_year(year, number or 1, first)}-{number}{ending}" for year in years]
        block.dates.append(dates if number and (day is None or _day(row[day])) else None)


def _date_by_day_and_month(block: _Block, column: int) -> None:
    """Rows labelled 1 to 366, or as "1 Jan" or "01.01.", or one row of annual values."""
    labels, years = block.grid.cells[:, column], [year[:4] for year in block.axis.values()]
    block.is_daily, block.label_columns = True, [column]
    whole = [date_fields(split_time(label)[0]) for label in labels]
    dates = [fields for fields in whole if fields and fields.form is Form.DAY]
    if len(dates) in (365, 366) and len({fields.year for fields in dates}) == 1:
        # A spreadsheet gives "1 Jan" the year in which it was typed.
        labels = np.array([f"{x.month}-{x.day}" if x else "" for x in whole], dtype=object)
    if "365" in set(labels) and "1" in set(labels):
        block.dates = [
            [day_of_year(y, x) for y in years] if x.isdecimal() else None for x in labels
        ]
        return
    for label in labels:
        numeric = re.fullmatch(r"(\d\d?)([-/.])(\d\d?)\.?", label)
        stem = f"{numeric[1]}/{numeric[3]}/" if numeric else f"{label} "
        # After a whole date, the year would pass for a time of day.
        date, time = split_time(f"{stem}2000")
        fits = not time and form_of(date) in (Form.DAY, Form.EITHER)
        block.dates.append([stem + year for year in years] if fits else None)
    if len(labels) == 1 and not any(block.dates) and not form_of(labels[0]):
        block.is_daily, block.dates = False, [list(block.axis.values())]
    order = [x[0] for x in block.dates if x]
    if len(order) > 300 and not re.match(r"0?1\D+0?1\D|0?1\W*jan|jan\w*\W*0?1\D", order[0], re.I):
        raise StochhydroError(
            f"{block.grid.place.at(block.grid.lines[0])}: the rows do not start on 1 January, so "
            "the columns may be water years. Give the month and the day a column each."
        )


def _unfold(blocks: list[_Block], table: Table) -> None:
    values, flags, dates, lines, unused = [], [], [], [], []
    first = blocks[0]
    extras: dict[int, list[str]] = {n: [] for n in first.labels if n not in first.label_columns}
    for block in blocks:
        axis, last = list(block.axis), max(row for row, x in enumerate(block.dates) if x)
        flagged = block.flag_columns
        for row, row_dates in enumerate(block.dates):
            cells, line = block.grid.cells[row], int(block.grid.lines[row])
            if row_dates is None:
                is_remark = is_comment(cells[0]) or any(map(names_summary, cells[: axis[0]]))
                if row < last and not is_remark and sum(map(is_number, cells[axis])) > 1:
                    raise StochhydroError(
                        f'{table.place.at(line)}: the label "{" ".join(cells[: axis[0]]).strip()}" '
                        "does not date this row's values. Correct it, or remove the row."
                    )
                unused.append(line)
                continue
            values += _row_values(block, row, row_dates, is_last=row == last)
            flags += list(cells[flagged]) if flagged else [""] * len(axis)
            dates += row_dates
            lines += [line] * len(axis)
            for n, column in extras.items():
                column += [cells[n]] * len(axis)
        table.warnings += block.warnings
    table.leave_out(unused, "summaries or text with no date")
    beyond = [x for x in first.header[max(first.axis) + 1 :] if x and not names_flag(x)]
    if beyond:
        table.left_out.append(f"columns with no date: {', '.join(beyond[:10])}")
    when, where = np.array(dates, dtype=object), np.array(lines)
    for n, cells_of in extras.items():
        name = first.header[n] or f"column {n + 1}"
        table.columns.append(Column(name, np.array(cells_of, object), when, where, role="label"))
    heading = first.header[min(first.axis)]
    series = Column("value", np.array(values, dtype=object), when, where, units=unit_in(heading))
    series.flags = (np.array(flags, dtype=object),)
    series.role = role_by_name(heading, series.units)
    table.columns.append(series)


def _row_values(block: _Block, row: int, row_dates: list[str], is_last: bool) -> list[str]:
    """A row's cells under the dates, where the delimiter shows which is which."""
    grid, axis = block.grid, list(block.axis)
    cells, width = list(grid.cells[row, axis]), int(grid.widths[row])
    headed = max([n for n, name in enumerate(block.header) if name] + block.flag_columns) + 1
    where = grid.place.at(grid.lines[row])
    if grid.delimiter in (",", " ") and any(map(is_value, grid.cells[row, headed:])):
        raise StochhydroError(
            f"{where}: there are more values than headings, so a number may be split in two. "
            "Put such numbers in quotes, or separate the columns with semicolons."
        )
    is_unfinished_year = is_last and not block.is_daily and block.across == "month"
    if grid.delimiter != " " or width > axis[-1] or is_unfinished_year:
        return cells
    lines = np.full(len(row_dates), grid.lines[row])
    exists = ~np.isnat(parse_dates(np.array(row_dates, dtype=object), lines, None, grid.place).days)
    if exists.sum() != width - axis[0]:
        raise StochhydroError(
            f"{where}: values are absent, and spaces do not show from which columns. "
            "Write NA in their places."
        )
    present = iter(cells)
    return [next(present) if ok else "" for ok in exists]
