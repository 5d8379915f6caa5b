"""What a layout finds in a file: dated columns whose cells are still text."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from stochhydro._types import Integers
from stochhydro.errors import StochhydroError
from stochhydro.records.parsing.numbers import as_digits
from stochhydro.records.parsing.words import folded
from stochhydro.records.sources.grid import Cells, Place, distinct

# A "spare" column, such as the day's maximum, is taken for the flow only where no "flow" or
# "unknown" one is there. The next three are known to be no flow, and a "label" is no quantity.
Role = Literal["flow", "unknown", "spare", "level", "rain", "other", "label"]


class NoTableError(StochhydroError):
    """A source holds no dated values at all, as a workbook's sheet of remarks does not."""


@dataclass(eq=False)
class Column:
    """One series. `aliases` are further names that `column=` accepts."""

    name: str
    cells: Cells
    dates: Cells
    lines: Integers
    aliases: tuple[str, ...] = ()
    role: Role = "unknown"
    flags: tuple[Cells, ...] = ()
    units: str = ""
    station: str = ""
    area: float | None = None
    divisor: int = 1  # for values that an agency stores in tenths

    @property
    def is_unnamed(self) -> bool:
        return self.name.startswith("column ") and self.name[7:].isdecimal()

    def filled(self) -> list[str]:
        """The distinct cells that are not empty."""
        return [text for text in distinct(self.cells)[1] if text]

    def holds_codes(self) -> bool:
        """One number, or a few whole ones, over and over."""
        texts = self.filled()
        if len(texts) > min(10, len(self.cells) / 4):
            return False
        return len(texts) == 1 or all(re.fullmatch(r"-?\d+([.,]0)?", text) for text in texts)


@dataclass
class Table:
    """The columns, and what the layout knows about how to read them.

    `notes` say what was done, `warnings` what was assumed, and `left_out` which rows are not used.
    In a wide table the dates come from row and column headings, so some may not exist.
    """

    columns: list[Column]
    place: Place
    delimiter: str
    titles: list[str] = field(default_factory=list)
    layout: str = "table"
    is_wide: bool = False
    is_utc: bool = False
    dayfirst: bool | None = None
    decimal: str | None = None
    missing: tuple[str, ...] = ()
    no_data_flags: tuple[str, ...] = ()  # under these a zero only fills the cell
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)

    @property
    def quantities(self) -> list[Column]:
        return [column for column in self.columns if column.role != "label"]

    def named(self, *names: str) -> Column | None:
        """The column with the first of these names that there is, in any case and spacing."""
        keys = [folded(x.name).replace(" ", "") for x in self.columns]
        wanted = (folded(name).replace(" ", "") for name in names)
        return next((self.columns[keys.index(key)] for key in wanted if key in keys), None)

    def state(self, **facts: Any) -> None:
        """Give every column these facts, where they are not empty."""
        for column in self.columns:
            for name, value in facts.items():
                if value:
                    setattr(column, name, value)

    def leave_out(self, lines: Sequence[int] | Integers, reason: str) -> None:
        if len(lines):
            self.left_out.append(f"{self.place.listed(lines)}: {reason}")

    def leave_out_titles(self, lines: Integers) -> None:
        self.leave_out(lines, "titles or comments above the table")

    def groups(self, keys: Sequence[Column]) -> Iterator[tuple[tuple[str, ...], "Table"]]:
        """The table's rows apart, for each combination of the key columns' cells."""
        labels = [one_spelling(key.cells) for key in keys]
        if all((cells == cells[0]).all() for cells in labels):
            yield tuple(cells[0] for cells in labels), self
            return
        frame = pd.DataFrame({n: distinct(cells)[0] for n, cells in enumerate(labels)})
        for rows in frame.groupby(list(frame), sort=False).indices.values():
            yield tuple(cells[rows[0]] for cells in labels), self.take(rows)

    def take(self, rows: Any) -> "Table":
        """These rows of columns that share their dates."""
        dates, lines = self.columns[0].dates[rows], self.columns[0].lines[rows]
        columns = [
            replace(
                x,
                cells=x.cells[rows],
                dates=dates,
                lines=lines,
                flags=tuple(y[rows] for y in x.flags),
            )
            for x in self.columns
        ]
        return replace(self, columns=columns)


def one_spelling(cells: Cells) -> Cells:
    """Labels, filled down, with "BASEL" and "Basel." as "Basel" if that is the commonest form."""
    codes, texts = distinct(filled_down(cells))
    # Rows above the first label are its own too.
    texts = [as_digits(text or next(filter(None, texts), "")) for text in texts]
    # Only between digits does a space or a point tell two names apart, as 1.23 from 12.3.
    keys = [re.sub(r"(?<!\d) | (?!\d)", "", folded(text)).lstrip("0") for text in texts]
    usual = {keys[n]: texts[n] for n in np.argsort(-np.bincount(codes), kind="stable")[::-1]}
    result: Cells = np.array([usual[key] for key in keys], dtype=object)[codes]
    return result


def filled_down(cells: Cells) -> Cells:
    """Each empty cell takes the one above, as under a merged cell."""
    last = np.maximum.accumulate(np.where(cells.astype(bool), np.arange(len(cells)), 0))
    result: Cells = cells[last]
    return result
