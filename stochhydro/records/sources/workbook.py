"""From a workbook to a grid for each sheet."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from xml.etree import ElementTree

from stochhydro.errors import StochhydroError, suggest
from stochhydro.records.sources.grid import Grid, Place, cell_text, check_cells, grid_of

_FILLED_CELL = re.compile(rb"<(?:\w+:)?c (?:[^>]*? )?r=[\"']([A-Z]+)(\d+)[^>]*(?<!/)>(?!</)")
_MOST_EMPTY_CELLS = 4_000_000


def sheets(raw: bytes, wanted: str | int | None, place: str) -> Iterator[tuple[str, Grid]]:
    """The name and the grid of the wanted sheet, or else of each sheet that is not empty."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(_prepared(raw)))
        names = book.sheet_names
        for name in names if wanted is None else [_named(wanted, names, place)]:
            where = f'{place}, sheet "{name}"'
            _check_extent(_xml_of(name, raw), where)
            rows = enumerate(book.get_sheet_by_name(name).to_python(skip_empty_area=False), 1)
            texts = (
                (n, [cell_text(x) for x in row]) for n, row in rows if row.count("") < len(row)
            )
            grid = grid_of(texts, Place(where, "row"))
            if len(grid) or wanted is not None:
                yield name, grid
    except (
        CalamineError,
        zipfile.BadZipFile,
        zlib.error,
        RuntimeError,
        KeyError,
        ElementTree.ParseError,
    ) as error:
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


def _prepared(raw: bytes) -> bytes:
    """An xlsx file whose error cells are text: the parser would give #DIV/0! as an empty cell."""
    if not raw.startswith(b"PK"):
        return raw
    archive = zipfile.ZipFile(io.BytesIO(raw))
    changed = {}
    for name in archive.namelist():
        if name.startswith("xl/worksheets/") and name.endswith(".xml"):
            sheet = archive.read(name)
            if b' t="e"' in sheet:
                changed[name] = sheet.replace(b' t="e"', b' t="str"')
    if not changed:
        return raw
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as copy:
        for name in archive.namelist():
            copy.writestr(name, changed.get(name) or archive.read(name))
    return stream.getvalue()


def _xml_of(name: str, raw: bytes) -> bytes:
    """The text of an xlsx file's sheet; nothing for other kinds of workbook."""
    archive = zipfile.ZipFile(io.BytesIO(raw)) if raw.startswith(b"PK") else None
    if archive is None or "xl/workbook.xml" not in archive.namelist():
        return b""
    listed = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    ids = {
        x
        for sheet in listed
        if sheet.get("name") == name
        for key, x in sheet.items()
        if key.endswith("}id")
    }
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    ends = tuple(x.get("Target", "").lower().lstrip("/.") for x in links if x.get("Id") in ids)
    return b"".join(archive.read(x) for x in archive.namelist() if x.lower().endswith(ends))


def _check_extent(sheet: bytes, place: str) -> None:
    """The parser holds a sheet as a full rectangle, so one far cell could fill the memory."""
    cells = _FILLED_CELL.findall(sheet)
    if not cells:
        return
    lowest = max(cells, key=lambda cell: int(cell[1]))
    furthest = max(cells, key=lambda cell: (len(cell[0]), cell[0]))
    rows = int(lowest[1])
    columns = sum((x - 64) * 26**power for power, x in enumerate(furthest[0][::-1]))
    if rows * columns > max(_MOST_EMPTY_CELLS, 20 * len(cells)):
        far = " and ".join(dict.fromkeys(b"".join(cell).decode() for cell in (lowest, furthest)))
        raise StochhydroError(
            f"{place}: {len(cells):,} cells reach out to {far}, which makes too large a table. "
            "Delete the cells that stand far from the others, or save the table alone as CSV."
        )
    check_cells(rows, columns, Place(place))
