"""Brazil's ANA (Hidroweb): a row for each version of a month, and a column for each day."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from stochhydro.records.layouts.ordinary import layout
from stochhydro.records.layouts.wide import wide_table
from stochhydro.records.parsing.numbers import point_and_comma
from stochhydro.records.roles.columns import assign_roles
from stochhydro.records.sources.grid import Cells, Grid, distinct
from stochhydro.records.table import Table

_UNITS = {"flow": "m3/s", "rain": "mm", "level": "cm"}


@layout("ANA")
def hidroweb(grid: Grid) -> Table | None:
    """Of a day's values a checked one beats a raw one, a mean a reading, and else the later row."""
    if not re.search("estacao.?codigo", grid.head, re.I) or not (table := wide_table(grid)):
        return None
    station, series = table.named("EstacaoCodigo"), table.columns[-1]
    if station is None or series.role not in _UNITS:
        return None
    ranks = [table.named(name) for name in ("NivelConsistencia", "MediaDiaria")]
    rows = pd.DataFrame({f"rank {n}": _numbers(x.cells) for n, x in enumerate(ranks) if x})
    rows = rows.assign(station=_numbers(station.cells), date=series.dates, cell=series.cells)
    by_rank, day = [x for x in rows if str(x).startswith("rank")], ["station", "date"]
    rows = rows[rows["cell"] != ""].sort_values(by_rank, kind="stable", na_position="first")
    best = rows.drop_duplicates(day, keep="last")
    table.leave_out(series.lines[rows.index.difference(best.index)], "days that another row gives")
    tied = rows.merge(best, on=[*day, *by_rank]).query("cell_x != cell_y")["date"].unique()
    if len(tied):
        lines = series.lines[best.index[best["date"].isin(tied)]]
        table.warnings.append(
            f"Days with different values at one level of consistency: {len(tied)}. The later row "
            f"was used ({table.place.listed(lines)}). Remove it if it is the wrong one."
        )
    kept = np.sort(best.index.to_numpy()) if len(best) else np.arange(len(series.cells))
    table = table.take(kept)
    series = replace(table.columns[-1], name=series.role, units=_UNITS[series.role])
    table.columns[-1] = series
    assign_roles(table)
    return table


def _numbers(cells: Cells) -> np.ndarray:
    codes, texts = distinct(cells)
    return np.array([np.fmin(*point_and_comma(text)) for text in texts])[codes]
