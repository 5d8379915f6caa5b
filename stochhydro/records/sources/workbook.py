"""From a workbook to a grid for each sheet."""

import io
import zipfile
import zlib
from collections.abc import Iterator
from xml.etree.ElementTree import ParseError

from stochhydro.errors import StochhydroError, suggest
from stochhydro.records.sources import extent
from stochhydro.records.sources.grid import Grid, Place, cell_text, grid_of

_DAMAGE = (zipfile.BadZipFile, zlib.error, RuntimeError, KeyError, ParseError)


def sheets(raw: bytes, wanted: str | int | None, place: str) -> Iterator[tuple[str, Grid]]:
    """The name and the grid of the wanted sheet, or else of each sheet that is not empty."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        archive = zipfile.ZipFile(io.BytesIO(raw)) if raw.startswith(b"PK") else None
        if archive and "content.xml" in archive.namelist():
            extent.check_ods(archive, place)
        book = CalamineWorkbook.from_filelike(io.BytesIO((archive and _mended(archive)) or raw))
        names = book.sheet_names
        for name in names if wanted is None else [_named(wanted, names, place)]:
            where = f'{place}, sheet "{name}"'
            if archive and "xl/workbook.xml" in archive.namelist():
                extent.check_xlsx_sheet(archive, name, where)
            rows = enumerate(book.get_sheet_by_name(name).to_python(skip_empty_area=False), 1)
            texts = ((n, list(map(cell_text, row))) for n, row in rows if row.count("") < len(row))
            grid = grid_of(texts, Place(where, "row"))
            if len(grid) or wanted is not None:
                yield name, grid
    except (CalamineError, *_DAMAGE) as error:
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


def _mended(archive: zipfile.ZipFile) -> bytes | None:
    """An xlsx file with any error cells as text: the parser would give #DIV/0! as empty."""
    changed = {}
    for name in archive.namelist():
        if name.startswith("xl/worksheets/") and name.endswith(".xml"):
            sheet = archive.read(name)
            if b' t="e"' in sheet:
                changed[name] = sheet.replace(b' t="e"', b' t="str"')
    if not changed:
        return None
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as copy:
        for name in archive.namelist():
            copy.writestr(name, changed.get(name) or archive.read(name))
    return stream.getvalue()
