"""Rows and columns of text, whether from a text file, a sheet or a DataFrame."""

import datetime
import functools
import itertools
import math
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from stochhydro._types import Integers
from stochhydro.errors import StochhydroError

Cells = NDArray[np.object_]

MAX_CELLS = 100_000_000
HEAD_ROWS = 200
_HEAD_WIDTH = 1000
_CHUNK_ROWS = 300  # more would outlive a garbage collection, and the time would outgrow the rows
# Full-width forms, and spaces that are fixed or have no width. Superscripts must stay as they are.
_LOOKALIKES: dict[int, int | None] = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_LOOKALIKES |= dict.fromkeys((0xA0, 0x2007, 0x2009, 0x202F, 0x3000), ord(" "))
_LOOKALIKES |= dict.fromkeys((0xAD, 0x200B, 0x200E, 0x200F, 0x2060))


@dataclass(frozen=True)
class Place:
    """What errors call a source and its rows."""

    name: str
    row: str = "line"

    def __str__(self) -> str:
        return self.name

    def at(self, line: int) -> str:
        return f"{self.name}, {self.row} {line}"

    def listed(self, lines: Iterable[int], most: int = 8) -> str:
        """Rows for people, as "lines 1-4, 9 and 12 more"."""
        numbers = np.unique(np.fromiter(lines, np.int64))
        breaks = np.flatnonzero(np.diff(numbers) > 1) + 1
        runs = np.split(numbers, breaks[:most])
        spans = [f"{run[0]}" if len(run) == 1 else f"{run[0]}-{run[-1]}" for run in runs[:most]]
        rest = f" and {len(runs[most])} more" if len(runs) > most else ""
        return f"{self.row}{'s' if len(numbers) > 1 else ''} {', '.join(spans)}{rest}"


@dataclass(frozen=True)
class Grid:
    """Trimmed cells, "" where empty, with each row's line and its number of fields as written.

    `delimiter` is "" where the cells were never one text, and " " for runs of blanks.
    """

    cells: Cells
    lines: Integers
    widths: Integers
    place: Place
    delimiter: str = ""

    def __len__(self) -> int:
        return len(self.cells)

    def take(self, rows: Any) -> "Grid":
        cells, lines, widths = self.cells[rows], self.lines[rows], self.widths[rows]
        return replace(self, cells=cells, lines=lines, widths=widths)

    def without_margin(self) -> "Grid":
        """Without the empty columns to the left of a table that was pasted into a sheet."""
        margin = next((n for n, column in enumerate(self.cells.T) if any(column)), 0)
        cells, widths = self.cells[:, margin:], self.widths - margin
        return replace(self, cells=cells, widths=widths) if margin else self

    def text(self, row: int) -> str:
        """A row's filled cells, joined again."""
        return (self.delimiter or "\t").join(cell for cell in self.cells[row] if cell)

    @functools.cached_property
    def top(self) -> Cells:
        """The first rows, however many comments come before them."""
        comments = sum(1 for _ in itertools.takewhile(lambda x: x[:1] == "#", self.cells[:, 0]))
        return self.cells[: comments + HEAD_ROWS]

    @functools.cached_property
    def head(self) -> str:
        """The first rows as text, in which a layout looks for its marks."""
        return "\n".join(self.text(row)[:_HEAD_WIDTH] for row in range(len(self.top)))


def grid_of(rows: Iterable[tuple[int, Sequence[str]]], place: Place, delimiter: str = "") -> Grid:
    """A grid of the numbered rows that are not empty."""
    blocks, lines, widths, width = [], [], [], 1
    numbered = iter(rows)
    while chunk := list(itertools.islice(numbered, _CHUNK_ROWS)):
        lines += [line for line, _ in chunk]
        widths += [len(row) for _, row in chunk]
        width = max(width, *widths[-len(chunk) :])
        check_cells(len(lines), width, place)
        columns = itertools.zip_longest(*(row or [""] for _, row in chunk), fillvalue="")
        blocks.append(np.column_stack([_trimmed(column) for column in columns]))
    cells, start = np.full((len(lines), width), "", dtype=object), 0
    for block in blocks:
        cells[start : start + len(block), : block.shape[1]] = block
        start += len(block)
    grid = Grid(cells, np.array(lines, np.int64), np.array(widths, np.int64), place, delimiter)
    filled = cells.astype(bool).any(axis=1)
    return grid if filled.all() else grid.take(filled)


def check_cells(rows: int, columns: int, place: Place) -> None:
    if rows * columns > MAX_CELLS:
        raise StochhydroError(
            f"{place}: {rows:,} rows of {columns:,} columns are too large a table; the limit is "
            f"{MAX_CELLS:,} cells. Remove stray cells far from the table, or export fewer gauges."
        )


def distinct(cells: Cells) -> tuple[Integers, list[str]]:
    """Each cell's number among the distinct texts, and those texts."""
    codes, texts = pd.factorize(cells)
    return codes, texts.tolist()


def cell_text(value: Any) -> str:
    """A typed cell as text. A fraction gets an exponent, so that its point is no thousands mark."""
    if isinstance(value, str):
        return value
    if isinstance(value, float):
        if math.isnan(value):
            return ""
        text = repr(float(value))
        return text[:-2] if text.endswith(".0") else text if "e" in text else f"{text}e0"
    if value is None or value is pd.NaT or value is pd.NA:
        return ""
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return str(value)


def _trimmed(column: Sequence[str]) -> Cells:
    # Equal cells then share one string, which is most of the memory of a long record.
    codes, texts = distinct(np.array(column, dtype=object))
    return np.array([x.strip() if x.isascii() else _plain(x) for x in texts], object).take(codes)


def _plain(text: str) -> str:
    return unicodedata.normalize("NFC", text).translate(_LOOKALIKES).strip()
