"""Tables with a date in each row."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from stochhydro._types import Booleans, Integers
from stochhydro.errors import StochhydroError
from stochhydro.records.layouts.dating import Dating, find_dating, sample_rows, written_date_columns
from stochhydro.records.layouts.headers import Header, find_header
from stochhydro.records.layouts.titles import stated_station
from stochhydro.records.parsing.numbers import is_number, is_value
from stochhydro.records.parsing.timestamps import says_utc
from stochhydro.records.parsing.words import folded, is_comment
from stochhydro.records.roles.headings import date_part, names_date, names_revision, names_summary
from stochhydro.records.sources.grid import HEAD_ROWS, Cells, Grid
from stochhydro.records.table import Column, NoTableError, Table, filled_down

_MOST_FOOTER_ROWS = 20


def long_table(grid: Grid, date: int | None = None) -> Table:
    """Every column beside the dates, which are in column `date` where the layout knows it."""
    sample = sample_rows(grid)
    if date is None and (written := written_date_columns(sample)):
        starts = _side_by_side(grid, sample, sorted(written))
        if len(starts) > 1:
            return _joined(grid, starts)
        date = written[0]
    dating = find_dating(grid, sample, date) if sample else None
    if dating is None or not dating.dated.any():
        middle = len(grid) // 2
        raise NoTableError(
            f"{grid.place}: found no dates with values beside them; {grid.place.row} "
            f'{grid.lines[middle]} is "{grid.text(middle)[:60]}". Give a table with a column of '
            "dates, such as 1987-03-25, 25/03/1987, 1987-03 or 1987, and a column of flows."
        )
    last = int(np.flatnonzero(dating.dated)[-1])
    if last and names_summary(grid.cells[last, 0]) and not names_summary(grid.cells[last - 1, 0]):
        dating.dated[last] = False  # a totals row that adds up the years and months too
    others = [n for n in range(grid.cells.shape[1]) if n not in dating.columns]
    start = _first_row(grid, dating, others)
    rows = np.flatnonzero(dating.dated[start:]) + start
    used = np.asarray(grid.cells[rows].astype(bool).any(axis=0))
    width = Counter(grid.widths[rows].tolist()).most_common(1)[0][0]
    values = [n for n in others if used[n]] or others[:1]
    if not values:
        raise StochhydroError(
            f"{grid.place.at(grid.lines[start])}: there is a date but no value. Separate each "
            "date from its flow with a comma, a semicolon, a tab or spaces."
        )
    usual = [n for n in values if n < width] or values
    header = find_header(grid, start, dating.columns, usual, width)
    titles = [row for row in range(start) if row not in header.rows]
    table = Table([], grid.place, grid.delimiter, [grid.text(row) for row in titles])
    table.warnings += dating.warnings
    table.is_utc = any(says_utc(header.names[n]) for n in dating.columns)
    table.leave_out_titles(grid.lines[titles])
    body = _body(grid, dating, start, values, header, table)
    _check_widths(grid, np.flatnonzero(body & dating.dated), width, values, header)
    dates, lines = dating.timestamps[body], grid.lines[body]
    for n in others:
        if used[n] or header.names[n] or n in values:
            name = header.names[n] or f"column {n + 1}"
            column = Column(name, grid.cells[body, n], dates, lines, header.aliases[n])
            table.columns.append(replace(column, units=header.units[n]))
    if len(set(stations := _stations_in_titles(grid, body))) > 1:
        table.columns.append(Column("station", stations, dates, lines, role="label"))
    return table


def _stations_in_titles(grid: Grid, body: Booleans) -> Cells:
    """Each row's station, where files were joined with their titles."""
    stations, end = np.full(len(grid), "", dtype=object), 0
    for run in np.split(rows := np.flatnonzero(body), np.flatnonzero(np.diff(rows) > 1) + 1):
        stations[run[0]] = stated_station("\n".join(map(grid.text, range(end, run[0]))))
        end = run[-1] + 1
    return filled_down(stations[body]) if stations[rows[0]] else stations[:0]


def _side_by_side(grid: Grid, sample: list[Cells], dates: list[int]) -> list[int]:
    """The first columns of tables that stand side by side, each with its own dates."""
    starts = []
    for date, end in zip(dates, [*dates[1:], grid.cells.shape[1]], strict=True):
        heading = " ".join(x for x in grid.cells[:HEAD_ROWS, date] if not x[:1].isdecimal())
        has_values = any(is_number(cell) for row in sample for cell in row[date + 1 : end])
        is_constant = len(sample) > 2 and len({row[date] for row in sample}) == 1
        if has_values and not is_constant and not names_revision(heading):
            starts.append(date)
    return starts


def _joined(grid: Grid, starts: list[int]) -> Table:
    tables = []
    for start, end in zip(starts, [*starts[1:], grid.cells.shape[1]], strict=True):
        cells = grid.cells[:, start:end]
        part = replace(grid, cells=cells, widths=np.full(len(grid), end - start))
        tables.append(long_table(part.take(cells.astype(bool).any(axis=1)), 0))
    counts = Counter(column.name for table in tables for column in table.columns)
    for number, table in enumerate(tables, 1):
        for column in table.columns:
            if counts[column.name] > 1:
                title = table.titles[-1] if table.titles else f"table {number}"
                column.name, column.aliases = f"{title} {column.name}", (*column.aliases, title)
    return replace(
        tables[0],
        columns=[column for table in tables for column in table.columns],
        titles=[title for table in tables for title in table.titles],
        warnings=[warning for table in tables for warning in table.warnings],
        left_out=list(dict.fromkeys(text for table in tables for text in table.left_out)),
    )


def _first_row(grid: Grid, dating: Dating, others: list[int]) -> int:
    """The body's first row. A title may hold a date too, but then a header comes after it."""
    dated = np.flatnonzero(dating.dated)
    start = int(dated[0])
    for row in np.flatnonzero(~dating.dated[: dated[len(dated) // 2]]):
        earlier = dated[dated < row]
        if len(earlier) > 5:
            break
        cells = grid.cells[row]
        is_header = dating.timestamps[row] and any(x and not is_value(x) for x in cells[others])
        has_values = any(is_number(x) for x in grid.cells[earlier][:, others].ravel())
        # Numbers beside a title's date make it a row of data only under a header of their own.
        is_first = is_header and names_date(dating.timestamps[row]) and len(earlier) < 3
        is_first = is_first and not any(map(names_date, dating.timestamps[:row]))
        if is_header and (is_first or not has_values):
            start = int(dated[len(earlier)])
    # A first row whose date is mistyped belongs to the body, where it is reported.
    while start and _is_mistyped(dating.timestamps[start - 1], grid.cells[start - 1, others]):
        start -= 1
    if start > 1 and _holds_numbers_only(grid.cells[start - 1, others]):
        above = grid.cells[start - 2, dating.columns[0]]
        if above and names_date(above) and not names_date(dating.timestamps[start - 1]):
            start -= 1
    return start


def _holds_numbers_only(cells: Cells) -> bool:
    return any(cells) and all(is_number(x) and not re.fullmatch(r"\d{5,}", x) for x in cells if x)


def _is_mistyped(timestamp: str, cells: Cells) -> bool:
    is_period = re.fullmatch(r"\d{4}\s*(-|\u2013|to)\s*\d{2,4}\b\D*", timestamp)
    has_digits = timestamp[:1].isdecimal() and len(re.findall(r"\d", timestamp)) > 2
    return has_digits and not is_period and any(map(is_number, cells))


def _body(
    grid: Grid, dating: Dating, start: int, values: list[int], header: Header, table: Table
) -> Booleans:
    """The rows to read. An undated row with a number stays, to be reported as a bad date."""
    body = np.arange(len(grid)) >= start
    last = int(np.flatnonzero(dating.dated)[-1])
    headings = {folded(grid.text(row)) for row in header.rows}
    skipped: dict[str, list[int]] = {}
    unexplained = []
    for row in np.flatnonzero(body & ~dating.dated).tolist():
        cells, timestamp = grid.cells[row], dating.timestamps[row]
        labels = [cells[n] for n in dating.columns if cells[n]]
        has_number = any(map(is_number, cells[values]))
        is_summary = any(map(names_summary, cells))
        if is_comment(cells[0]):
            reason = "comments"
        elif folded(grid.text(row)) in headings:
            reason = "the header again"
        elif row > last:
            is_whole = len(labels) == len(dating.columns) and not is_summary
            if is_whole and _is_mistyped(timestamp, cells[values]):
                continue
            reason = "below the table"
            if has_number and not is_summary:
                unexplained.append(row)
        elif is_summary and not _is_mistyped(timestamp, cells[values]):
            reason = "summaries"
        elif labels and (date_part(labels[0]) or folded(labels[0]) in ("date", "datum")):
            raise StochhydroError(
                f"{grid.place.at(grid.lines[row])}: another table starts here, with other "
                "headings. Save each table as its own file."
            )
        elif has_number and not (grid.delimiter == " " and timestamp.strip(":").isalpha()):
            continue
        else:
            reason = "text with no date"
        body[row] = False
        skipped.setdefault(reason, []).append(int(grid.lines[row]))
    for reason, lines in skipped.items():
        table.leave_out(lines, reason)
    adjoins = unexplained[:1] == [last + 1] and grid.lines[last + 1] == grid.lines[last] + 1
    if len(unexplained) > _MOST_FOOTER_ROWS or (adjoins and not dating.timestamps[last + 1]):
        table.warnings.append(
            f"Left out numbers with no date below the table, on "
            f"{grid.place.listed(grid.lines[unexplained])}. Date them if they are flows."
        )
    return body


def _check_widths(
    grid: Grid, rows: Integers, width: int, values: list[int], header: Header
) -> None:
    """Where the delimiter can also stand within a number, a row's fields must be countable."""
    if grid.delimiter not in (",", " "):
        return
    named = max((n + 1 for n, name in enumerate(header.names) if name), default=0)
    headed = max(named, int(grid.widths[header.rows].max())) if header.rows else width
    headed = named or headed if grid.delimiter == " " else headed
    first = values[0]
    for row in rows[grid.widths[rows] > headed]:
        cells = grid.cells[row, first : grid.widths[row]]
        overflows = any(grid.cells[row, headed:]) or grid.widths[row] > width
        part = r"\d+(\.\d*)?" if grid.delimiter == "," else r"\d{3}([.,]\d*)?"
        if overflows and re.search(rf"(^|\|)-?\d+\|{part}(\||$)", "|".join(cells)):
            raise StochhydroError(
                f"{grid.place.at(grid.lines[row])}: found {grid.widths[row]} fields, not {headed}, "
                f'in "{grid.text(row)[:80]}", so a number may be split in two. Put numbers that '
                f'hold a "{grid.delimiter}" in quotes, or separate the columns with semicolons.'
            )
    if grid.delimiter == " ":
        widest = grid.cells[rows[grid.widths[rows].argmax()]]
        numeric = [n for n in values if is_number(widest[n])]
        for row in rows[grid.widths[rows] <= max(numeric, default=0)]:
            if len(numeric) > 1 and grid.widths[row] > numeric[0]:
                raise StochhydroError(
                    f"{grid.place.at(grid.lines[row])}: a value is absent, and spaces do not show "
                    "from which column. Write NA in its place."
                )
