"""Options for a report's questions."""

from dataclasses import dataclass
from typing import Annotated, Any

from typer import Option

from stochhydro.cli.wrapping import OptionGroup
from stochhydro.errors import StochhydroError


def _question(text: str, panel: str = "Questions", metavar: str | None = None) -> Any:
    return Option(help=text, rich_help_panel=panel, metavar=metavar)


def _reservoir(text: str, metavar: str | None = None) -> Any:
    return _question(text, "Reservoir (volumes are in the record's unit times days)", metavar)


def _drought(text: str, metavar: str | None = None) -> Any:
    return _question(text, "Droughts", metavar)


@dataclass(frozen=True)
class QuestionOptions(OptionGroup):
    """The arguments of `report.Questions`."""

    years: Annotated[int | None, _question("The planning horizon; 30 by default.")] = None
    members: Annotated[int | None, _question("Synthetic series; 10,000, or 1,000 daily.")] = None
    length: Annotated[
        int | None, _question("The dry or wet period to ask about, in the model's steps.")
    ] = None
    steps: Annotated[int | None, _question("The outlook's length, in the model's steps.")] = None
    demand: Annotated[
        str | None,
        _reservoir("A flow, or twelve with commas; 70% of the mean by default.", "FLOW"),
    ] = None
    reliability: Annotated[
        float | None, _reservoir("The share of years to supply in full; 0.95 by default.")
    ] = None
    capacity: Annotated[float | None, _reservoir("The reservoir's size.")] = None
    initial: Annotated[float | None, _reservoir("The volume in it today.")] = None
    mark: Annotated[float | None, _reservoir("The volume to stay above; 0 by default.")] = None
    threshold: Annotated[
        str | None,
        _drought('A flow, twelve with commas, Q80 (the default) or "Q80 by month".', "FLOW"),
    ] = None
    end_threshold: Annotated[str | None, _drought("A higher flow that ends one.", "FLOW")] = None
    pooling: Annotated[int | None, _drought("Join droughts at most this many steps apart.")] = None
    min_duration: Annotated[int | None, _drought("Leave out droughts of fewer steps.")] = None
    return_period: Annotated[
        float | None, _drought("The drought to plan for, in years; 100 by default.")
    ] = None
    dry_flow: Annotated[float | None, _question("drainage: a day is dry up to this flow.")] = None
    scenario: Annotated[
        list[str] | None, _question("drainage: factors, as tau_d=0.5,depth=2. May be repeated.")
    ] = None

    def given(self) -> dict[str, Any]:
        """The options that the user gave, with flows as numbers."""
        given = {x: _numbers(y) if isinstance(y, str) else y for x, y in super().given().items()}
        if given.pop("scenario", None):
            given["scenarios"] = {text: _factors(text) for text in self.scenario or ()}
        return given


def _factors(text: str) -> dict[str, float]:
    try:
        pairs = (part.split("=") for part in text.split(","))
        return {name.strip(): float(factor) for name, factor in pairs}
    except ValueError:
        raise StochhydroError(
            f'--scenario is "{text}". Write names and factors, as tau_d=0.5,depth=2.'
        ) from None


def _numbers(text: str) -> float | list[float] | str:
    """Any other text is left for `Questions`, which knows names such as Q80."""
    try:
        numbers = [float(part) for part in text.split(",")]
    except ValueError:
        return text
    return numbers if len(numbers) > 1 else numbers[0]
