"""Options for the model and the sampler."""

from dataclasses import dataclass
from typing import Annotated, Any

from typer import Option

from stochhydro.cli.wrapping import OptionGroup
from stochhydro.errors import StochhydroError
from stochhydro.models import MODELS

_NOT_ARGUMENTS = (
    "model",
    "prior",
    "precipitation",
    "precipitation_column",
    "temperature_column",
    "climate",
    "latitude",
)


def _model(text: str) -> Any:
    return Option(help=text, rich_help_panel="Model")


def _sampling(text: str) -> Any:
    return Option(help=text, rich_help_panel="Sampler")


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
    change: Annotated[
        str | None, _model("pr, carryover, multisite: step or trend, for a river that has changed.")
    ] = None
    learned_priors: Annotated[
        bool | None, _model("pr: --no-learned-priors takes one wide default for all rivers.")
    ] = None
    lags: Annotated[int | None, _model("carryover: the years of carryover.")] = None
    weights: Annotated[str | None, _model("carryover: free, or the paper's linear.")] = None
    storage: Annotated[bool | None, _model("carryover: add the PR reservoir, for lakes.")] = None
    start_month: Annotated[int | None, _model("carryover: the water year's first month.")] = None
    additions: Annotated[
        bool | None, _model("drainage: --no-additions is the paper's single reservoir.")
    ] = None
    snow: Annotated[
        bool | None, _model("drainage: a snow store; by default if the record looks snow-fed.")
    ] = None
    precipitation: Annotated[str | None, _model("drainage, recession: a file of daily rain.")] = (
        None
    )
    precipitation_column: Annotated[
        str | None, _model("The rain's column, in that file or else in the flow's.")
    ] = None
    temperature_column: Annotated[
        str | None, _model("drainage: the column of daily temperatures, in the rain's file.")
    ] = None
    climate: Annotated[
        str | None, _model("catchment: a file of precip, and temp or pet; by default the flow's.")
    ] = None
    latitude: Annotated[float | None, _model("catchment: degrees north, if there is no pet.")] = (
        None
    )
    min_days: Annotated[int | None, _model("recession: the shortest recession to keep.")] = None
    skip_days: Annotated[int | None, _model("recession: the days left out after a peak.")] = None
    tolerance: Annotated[float | None, _model("recession: the rise that ends one.")] = None
    wet_day: Annotated[float | None, _model("recession: the most rain on a dry day.")] = None
    flow_dependent: Annotated[
        bool | None, _model("recession: --no-flow-dependent is the paper's form.")
    ] = None
    small_basins: Annotated[bool | None, _model("spring_flood: with the small-basin term.")] = None

    def arguments(self) -> dict[str, Any]:
        """The constructor's arguments."""
        given = {key: value for key, value in self.given().items() if key not in _NOT_ARGUMENTS}
        return given | {"priors": dict(_parse_prior(text) for text in self.prior or ())}

    def rain(self) -> dict[str, Any]:
        """Where the rain is, as a study takes it."""
        given = {"path": self.precipitation, "column": self.precipitation_column}
        given["temperature"] = self.temperature_column
        return {name: value for name, value in given.items() if value is not None}

    def weather(self) -> dict[str, Any]:
        """Where the weather is, as a study takes it."""
        given = {"path": self.climate, "latitude": self.latitude}
        return {name: value for name, value in given.items() if value is not None}


@dataclass(frozen=True)
class SamplingOptions(OptionGroup):
    """The arguments of a model's `fit`."""

    draws: Annotated[int | None, _sampling("For each chain; by default, until enough.")] = None
    tune: Annotated[int | None, _sampling("Tuning steps for each chain.")] = None
    chains: Annotated[int | None, _sampling("The number of chains.")] = None
    approximate: Annotated[
        bool | None, _sampling("pr, catchment: a quick normal approximation, for screening.")
    ] = None


def _parse_prior(text: str) -> tuple[str, dict[str, float]]:
    name, _, ends = text.partition("=")
    try:
        low, high = (float(end) for end in ends.split(","))
    except ValueError:
        raise StochhydroError(
            f'--prior is "{text}". Write a name and the ends of a 90% interval, as p=0.2,0.5.'
        ) from None
    return name.strip(), {"low": low, "high": high}
