"""From a workbook to a grid for each sheet."""

import io
import re
import zipfile
from collections.abc import Iterator

from stochhydro.errors import StochhydroError, suggest
from stochhydro.records.grid import Grid, Place, cell_text, check_cells, grid_of

_EXTENT = re.compile(rb'<(?:\w+:)?dimension ref="(?:[A-Z]+\d+:)?([A-Z]+)(\d+)"')


def sheets(raw: bytes, wanted: str | int | None, place: str) -> Iterator[tuple[str, Grid]]:
    """The name and the grid of the wanted sheet, or else of each sheet that is not empty."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        _check_extents(raw, place)
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        names = book.sheet_names
        for name in names if wanted is None else [_named(wanted, names, place)]:
            rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            texts = ([cell_text(value) for value in row] for row in rows)
            grid = grid_of(enumerate(texts, 1), Place(f'{place}, sheet "{name}"', "row"))
            if len(grid) or wanted is not None:
                yield name, grid
    except (CalamineError, zipfile.BadZipFile) as error:
        raise StochhydroError(
            f"{place}: the workbook is damaged or locked ({error}). Save it again as xlsx or "
            "CSV, with no password."
        ) from error


def _named(wanted: str | int, names: list[str], place: str) -> str:
    for name in names:
        if name.strip().casefold() == str(wanted).strip().casefold():
            return name
    if str(wanted).isdecimal() and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    raise StochhydroError(
        f'{place}: no sheet is "{wanted}". {suggest(wanted, names)} '
        "Give sheet= (--sheet) a name, or a number counted from 1."
    )


def _check_extents(raw: bytes, place: str) -> None:
    """A sheet is held as a full rectangle, so one far cell could fill the memory."""
    if not raw.startswith(b"PK"):
        return
    archive = zipfile.ZipFile(io.BytesIO(raw))
    for name in archive.namelist():
        if name.startswith("xl/worksheets/") and name.endswith(".xml"):
            with archive.open(name) as sheet:
                extent = _EXTENT.search(sheet.read(4096))
            if extent:
                columns = sum((x - 64) * 26**power for power, x in enumerate(extent[1][::-1]))
                check_cells(int(extent[2]), columns, Place(place))
