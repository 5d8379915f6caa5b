"""What a layout finds in a file: dated columns whose cells are still text."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from stochhydro._types import Integers
from stochhydro.errors import StochhydroError
from stochhydro.records.sources.grid import Cells, Place, distinct

# The first two can be taken for the flow unasked. A "level" never is, and a "label" is no quantity.
Role = Literal["flow", "unknown", "other", "level", "label"]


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
    dayfirst: bool | None = None
    decimal: str | None = None
    missing: tuple[str, ...] = ()
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)

    @property
    def quantities(self) -> list[Column]:
        return [column for column in self.columns if column.role != "label"]

    def named(self, *names: str) -> Column | None:
        """The column with the first of these names that there is, in any letter case."""
        found = (x for name in names for x in self.columns if x.name.casefold() == name.casefold())
        return next(found, None)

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
        if all(len(distinct(key.cells)[1]) == 1 for key in keys):
            yield tuple(key.cells[0] for key in keys), self
            return
        frame = pd.DataFrame({n: distinct(key.cells)[0] for n, key in enumerate(keys)})
        for rows in frame.groupby(list(frame), sort=False).indices.values():
            dates, lines = keys[0].dates[rows], keys[0].lines[rows]
            columns = [
                replace(
                    x,
                    cells=x.cells[rows],
                    dates=dates,
                    lines=lines,
                    flags=tuple(flags[rows] for flags in x.flags),
                )
                for x in self.columns
            ]
            yield tuple(key.cells[rows[0]] for key in keys), replace(self, columns=columns)


def filled_down(cells: Cells) -> Cells:
    """Each empty cell takes the one above, as under a merged cell."""
    last = np.maximum.accumulate(np.where(cells.astype(bool), np.arange(len(cells)), 0))
    result: Cells = cells[last]
    return result
