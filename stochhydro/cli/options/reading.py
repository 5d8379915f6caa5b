"""Options for reading a record."""

from dataclasses import dataclass
from typing import Annotated, Any

from typer import Option

from stochhydro.cli.wrapping import OptionGroup


def _reading(text: str) -> Any:
    return Option(help=text, rich_help_panel="Reading the record")


@dataclass(frozen=True)
class ReadOptions(OptionGroup):
    """The arguments of `read`."""

    column: Annotated[
        list[str] | None, _reading("The flow's column. For several, repeat it or give '*'.")
    ] = None
    units: Annotated[
        str | None, _reading("The flow's unit. If the file states another, it is converted.")
    ] = None
    to_units: Annotated[
        str | None, _reading("Convert to m3/s, cfs, ML/d, l/s, mm/d or acre-feet.")
    ] = None
    area: Annotated[float | None, _reading("The catchment's area in km2, for mm/d.")] = None
    dayfirst: Annotated[bool | None, _reading("Whether 01/02/2000 is 1 February.")] = None
    decimal: Annotated[str | None, _reading("The decimal mark, '.' or ','.")] = None
    sheet: Annotated[str | None, _reading("A workbook's sheet, by name or number.")] = None
    negative: Annotated[
        str | None, _reading("For negative values: error (the default), missing, zero or keep.")
    ] = None
    missing: Annotated[
        list[str] | None, _reading("A further code for missing data. May be repeated.")
    ] = None
    encoding: Annotated[str | None, _reading("A text file's encoding, such as cp1250.")] = None
    period: Annotated[str | None, _reading("The years to use, such as 1975:2020 or 1997:.")] = None

    def given(self) -> dict[str, Any]:
        """The options that the user gave. One --column is a name, which gives one record."""
        given = {name: value for name, value in super().given().items() if value != []}
        if isinstance(self.column, list) and len(self.column) == 1:
            given["column"] = self.column[0]
        return given
