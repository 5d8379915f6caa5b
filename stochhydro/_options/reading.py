"""Options for reading a record."""

from dataclasses import dataclass
from typing import Annotated, Any

from typer import Option

from stochhydro._command import OptionGroup


def _reading(text: str) -> Any:
    return Option(help=text, rich_help_panel="Reading the record")


@dataclass(frozen=True)
class ReadOptions(OptionGroup):
    """The arguments of `read`."""

    column: Annotated[str | None, _reading("The column that holds the flow.")] = None
    units: Annotated[str | None, _reading("The flow's unit, if the file does not say.")] = None
