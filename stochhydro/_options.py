"""The options that several commands share. Their names are those of the Python arguments."""

from dataclasses import dataclass
from typing import Annotated, Any

from typer import Option

from stochhydro._command import OptionGroup
from stochhydro.errors import StochhydroError
from stochhydro.models import MODELS


def _reading(text: str) -> Any:
    return Option(help=text, rich_help_panel="Reading the record")


def _model(text: str) -> Any:
    return Option(help=text, rich_help_panel="Model")


def _sampling(text: str) -> Any:
    return Option(help=text, rich_help_panel="Sampler")


def _question(text: str) -> Any:
    return Option(help=text, rich_help_panel="Questions")


@dataclass(frozen=True)
class ReadOptions(OptionGroup):
    """The arguments of `read`."""

    column: Annotated[str | None, _reading("The column that holds the flow.")] = None
    units: Annotated[str | None, _reading("The flow's unit, if the file does not say.")] = None


@dataclass(frozen=True)
class ModelOptions(OptionGroup):
    """The model's name, and its constructor's arguments."""

    model: Annotated[
        str | None, _model(f"One of {', '.join(MODELS)}; by default the record's step decides.")
    ] = None
    prior: Annotated[
        list[str] | None, _model("A prior's 90% interval, as p=0.2,0.5. May be repeated.")
    ] = None
    wetness: Annotated[bool | None, _model("pr: --no-wetness is the paper's own form.")] = None

    def arguments(self) -> dict[str, Any]:
        """The constructor's arguments."""
        given = {key: value for key, value in self.given().items() if key not in ("model", "prior")}
        return given | {"priors": dict(_parse_prior(text) for text in self.prior or ())}


@dataclass(frozen=True)
class SamplingOptions(OptionGroup):
    """The arguments of a model's `fit`."""

    draws: Annotated[int | None, _sampling("Posterior draws for each chain.")] = None
    tune: Annotated[int | None, _sampling("Tuning steps for each chain.")] = None
    chains: Annotated[int | None, _sampling("The number of chains.")] = None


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


def _parse_prior(text: str) -> tuple[str, dict[str, float]]:
    name, _, ends = text.partition("=")
    try:
        low, high = (float(end) for end in ends.split(","))
    except ValueError:
        raise StochhydroError(
            f'--prior is "{text}". Write a name and the ends of a 90% interval, as p=0.2,0.5.'
        ) from None
    return name.strip(), {"low": low, "high": high}
