"""How far a sheet reaches. The parser holds a full rectangle, which one far cell inflates."""

import re
from xml.etree import ElementTree
from zipfile import ZipFile

from stochhydro.errors import StochhydroError
from stochhydro.records.sources.grid import Place, check_cells

_FILLED_CELL = re.compile(rb"<(?:\w+:)?c (?:[^>]*? )?r=[\"']([A-Z]+)(\d+)[^>]*(?<!/)>(?!</)")
_MOST_EMPTY_CELLS = 4_000_000


def check_xlsx_sheet(archive: ZipFile, name: str, place: str) -> None:
    """The extent that a sheet declares may be absent, or take in cells that are only formatted."""
    listed = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    ids = {_attribute(sheet, "id") for sheet in listed if sheet.get("name") == name}
    parts = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    ends = tuple(x.get("Target", "").lower().lstrip("/.") for x in parts if x.get("Id") in ids)
    for part in archive.namelist():
        if part.lower().endswith(ends) and (cells := _FILLED_CELL.findall(archive.read(part))):
            numbers = {x: _column_number(x) for x in {letters for letters, _ in cells}}
            _check([(int(row), numbers[letters]) for letters, row in cells], place)


def check_ods(archive: ZipFile, place: str) -> None:
    """Every sheet, since the parser loads them all at once."""
    for sheet in ElementTree.fromstring(archive.read("content.xml")).iterfind(".//{*}table"):
        cells, row_number = [], 0
        for row in sheet.iterfind(".//{*}table-row"):
            row_number += int(_attribute(row, "number-rows-repeated") or 1)
            column_number = 0
            for cell in row:
                column_number += int(_attribute(cell, "number-columns-repeated") or 1)
                if _attribute(cell, "value-type") or _attribute(cell, "formula"):
                    cells.append((row_number, column_number))
        if cells:
            _check(cells, f'{place}, sheet "{_attribute(sheet, "name")}"')


def _check(cells: list[tuple[int, int]], place: str) -> None:
    lowest, furthest = max(cells), max(cells, key=lambda cell: cell[::-1])
    rows, columns = lowest[0], furthest[1]
    if rows * columns > max(_MOST_EMPTY_CELLS, 20 * len(cells)):
        far = dict.fromkeys(f"{_letters(column)}{row}" for row, column in (lowest, furthest))
        raise StochhydroError(
            f"{place}: {len(cells):,} cells reach out to {' and '.join(far)}, which makes too "
            "large a table. Delete those far from the others, or save the table alone as CSV."
        )
    check_cells(rows, columns, Place(place))


def _attribute(element: ElementTree.Element, name: str) -> str:
    return next((x for key, x in element.items() if key.endswith(f"}}{name}")), "")


def _column_number(letters: bytes) -> int:
    return sum((x - 64) * 26**power for power, x in enumerate(letters[::-1]))


def _letters(column: int) -> str:
    return _letters((column - 1) // 26) + chr(65 + (column - 1) % 26) if column else ""
