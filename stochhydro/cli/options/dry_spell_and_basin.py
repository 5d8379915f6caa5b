"""Options for the questions of the recession and spring flood reports."""

from dataclasses import dataclass
from typing import Annotated, Any

from typer import Option

from stochhydro.cli.wrapping import OptionGroup


def _recession(text: str) -> Any:
    return Option(help=text, rich_help_panel="Questions for --model recession")


def _spring_flood(text: str) -> Any:
    return Option(help=text, rich_help_panel="Questions for --model spring_flood")


@dataclass(frozen=True)
class DrySpellOptions(OptionGroup):
    """The arguments of `report.recession.Questions`."""

    start_flow: Annotated[
        float | None, _recession("The flow when the rain stops; the record's last by default.")
    ] = None
    low_flow: Annotated[
        float | None, _recession("The flow to wait for; half the starting flow by default.")
    ] = None
    dry_days: Annotated[int | None, _recession("The dry spell's length; 30 by default.")] = None


@dataclass(frozen=True)
class BasinOptions(OptionGroup):
    """The arguments of `report.spring_flood.Questions`."""

    basin_area: Annotated[float | None, _spring_flood("The new basin's area in km2.")] = None
    lakes: Annotated[float | None, _spring_flood("Its lakes, in percent of the area.")] = None
    melt: Annotated[float | None, _spring_flood("Its largest melt of five days, in mm.")] = None
    bare_date: Annotated[
        str | None, _spring_flood("When its open fields are bare, as 2025-04-28.")
    ] = None
