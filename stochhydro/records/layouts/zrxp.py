"""ZRXP, the exchange format of KISTERS: blocks of values, each under lines of keywords."""

import re
from dataclasses import replace

import numpy as np

from stochhydro.errors import StochhydroError
from stochhydro.records.layouts.ordinary import layout
from stochhydro.records.roles.columns import role_by_name
from stochhydro.records.sources.grid import Grid
from stochhydro.records.table import Column, NoTableError, Table

_KEYWORDS = "SANR|SNAME|SWATER|REXCHANGE|CNAME|CNR|CUNIT|RINVAL|LAYOUT|TSPATH"
_MARK = re.compile(rf"^#.*?(?:(?<=#)|(?<=[|;]))(?:ZRXP|{_KEYWORDS}).*(\|\*\||;\*;)", re.I | re.M)
_DEFAULT_INVALID = "-777"


@layout("ZRXP")
def zrxp(grid: Grid) -> Table | None:
    if not _MARK.search(grid.head):
        return None
    is_header = np.array([cell.startswith("#") for cell in grid.cells[:, 0]])
    is_remark = np.array([cell.startswith("##") for cell in grid.cells[:, 0]])
    grid, is_header = grid.take(~is_remark), is_header[~is_remark]
    table = Table([], grid.place, grid.delimiter, missing=(_DEFAULT_INVALID,))
    if not any("," in cell for cell in grid.cells[~is_header, 1:2].ravel()):
        table.decimal = "."
    series: dict[str, list[Column]] = {}
    keywords: dict[str, str] = {}
    for rows in np.split(np.arange(len(grid)), np.flatnonzero(np.diff(is_header)) + 1):
        if is_header[rows[0]]:
            keywords = _keywords("|*|".join(grid.text(row) for row in rows)) or keywords
            table.missing += tuple(filter(None, [keywords.get("RINVAL")]))
        else:
            column = _column(grid.take(rows), keywords)
            series.setdefault(f"{column.station} {column.name} {column.units}", []).append(column)
    table.columns = [_joined(blocks) for blocks in series.values()]
    if not table.columns:
        raise NoTableError(f"{grid.place}: there are no values. Export the record again.")
    if len({column.station for column in table.columns}) > 1:
        for column in table.columns:
            column.aliases += (column.name,)
            column.name = f"{column.station} {column.name}"
    return table


def _keywords(header: str) -> dict[str, str]:
    fields = (field.strip("# \t") for field in re.split(r"\|\*\||;\*;", header))
    found = (re.fullmatch(rf"({_KEYWORDS})(.*)", field, re.IGNORECASE) for field in fields)
    return {x[1].upper(): x[2].strip() for x in found if x and x[2] != "*"}


def _column(block: Grid, keywords: dict[str, str]) -> Column:
    fields = re.findall(r"\w+", keywords.get("LAYOUT", "(timestamp,value,status)").lower())
    if not {"timestamp", "value"} <= set(fields[: block.cells.shape[1]]):
        raise StochhydroError(
            f"{block.place.at(block.lines[0])}: the block has no timestamp and value. "
            "Export it with LAYOUT(timestamp,value)."
        )
    cells = dict(zip(fields, block.cells.T, strict=False))
    name = keywords.get("CNAME") or keywords.get("CNR") or "value"
    place = " at ".join(filter(None, (keywords.get("SWATER"), keywords.get("SNAME"))))
    ids = tuple(
        keywords[key] for key in ("SANR", "SNAME", "REXCHANGE", "TSPATH") if key in keywords
    )
    units = keywords.get("CUNIT", "")
    return Column(
        name,
        cells["value"],
        cells["timestamp"],
        block.lines,
        aliases=ids,
        role=role_by_name(name, units),
        flags=tuple(column for field, column in cells.items() if "status" in field),
        units=units,
        station=place or next(iter(ids), ""),
    )


def _joined(blocks: list[Column]) -> Column:
    return replace(
        blocks[0],
        cells=np.concatenate([block.cells for block in blocks]),
        dates=np.concatenate([block.dates for block in blocks]),
        lines=np.concatenate([block.lines for block in blocks]),
        flags=tuple(map(np.concatenate, zip(*(block.flags for block in blocks), strict=False))),
    )
