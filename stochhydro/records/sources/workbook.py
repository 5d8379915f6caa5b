"""From a workbook to a grid for each sheet."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator

from stochhydro.errors import StochhydroError, suggest
from stochhydro.records.sources.grid import MAX_CELLS, Grid, Place, cell_text, check_cells, grid_of

_EXTENT = re.compile(rb'<(?:\w+:)?dimension ref="(?:[A-Z]+\d+:)?([A-Z]+)(\d+)"')
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c r="([A-Z]+)(\d+)"[^>]*(?<!/)>')


def sheets(raw: bytes, wanted: str | int | None, place: str) -> Iterator[tuple[str, Grid]]:
    """The name and the grid of the wanted sheet, or else of each sheet that is not empty."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(_prepared(raw, place)))
        names = book.sheet_names
        for name in names if wanted is None else [_named(wanted, names, place)]:
            rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            texts = ([cell_text(value) for value in row] for row in rows)
            grid = grid_of(enumerate(texts, 1), Place(f'{place}, sheet "{name}"', "row"))
            if len(grid) or wanted is not None:
                yield name, grid
    except (CalamineError, zipfile.BadZipFile, zlib.error, RuntimeError) as error:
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


def _prepared(raw: bytes, place: str) -> bytes:
    """An xlsx file whose error cells are text: the parser would give #DIV/0! as an empty cell."""
    if not raw.startswith(b"PK"):
        return raw
    archive = zipfile.ZipFile(io.BytesIO(raw))
    changed = {}
    for name in archive.namelist():
        if name.startswith("xl/worksheets/") and name.endswith(".xml"):
            sheet = archive.read(name)
            # A sheet is held as a full rectangle, so one far cell could fill the memory.
            if extent := _EXTENT.search(sheet[:4096]):
                _check_extent(sheet, extent, place)
            if b' t="e"' in sheet:
                changed[name] = sheet.replace(b' t="e"', b' t="str"')
    if not changed:
        return raw
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as copy:
        for name in archive.namelist():
            copy.writestr(name, changed.get(name) or archive.read(name))
    return stream.getvalue()


def _check_extent(sheet: bytes, extent: re.Match[bytes], place: str) -> None:
    def number(letters: bytes) -> int:
        return sum((x - 64) * 26**power for power, x in enumerate(letters[::-1]))

    # The declared extent takes in cells that are only formatted, which cost nothing.
    if int(extent[2]) * number(extent[1]) > MAX_CELLS:
        filled = [(number(x[1]), int(x[2])) for x in _FILLED_CELL.finditer(sheet)] or [(0, 0)]
        check_cells(max(row for _, row in filled), max(n for n, _ in filled), Place(place))
