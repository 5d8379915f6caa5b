"""Options for a report's questions."""

from dataclasses import dataclass
from typing import Annotated, Any

from typer import Option

from stochhydro._command import OptionGroup


def _question(text: str) -> Any:
    return Option(help=text, rich_help_panel="Questions")


@dataclass(frozen=True)
class QuestionOptions(OptionGroup):
    """The arguments of `report.Questions`."""

    years: Annotated[int | None, _question("The planning horizon; 30 by default.")] = None
    members: Annotated[int | None, _question("Synthetic series; 10,000 by default.")] = None
    length: Annotated[
        int | None, _question("The dry or wet period to ask about, in months or years.")
    ] = None
    demand: Annotated[
        float | None, _question("A steady draft in the record's unit; 70% of the mean by default.")
    ] = None
    capacity: Annotated[
        float | None, _question("A reservoir's size, in the record's unit times days.")
    ] = None
    steps: Annotated[int | None, _question("The outlook's length, in months or years.")] = None
