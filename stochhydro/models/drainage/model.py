"""The drainage model's options, and fitting it."""

import calendar
import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from stochhydro._progress import working
from stochhydro._types import Floats, Seed
from stochhydro.errors import StochhydroError, flag, strict_init, strict_options, warn
from stochhydro.inference import nuts
from stochhydro.inference.nuts import Draws
from stochhydro.inference.priors import Parameter, Prior
from stochhydro.inference.settings import USUAL, Sampling
from stochhydro.models.base import Model, posterior_dataset
from stochhydro.models.drainage import emulator, snow
from stochhydro.models.drainage import rain as rain_process
from stochhydro.models.drainage.calibration import Observations
from stochhydro.models.drainage.fit import DrainageFit
from stochhydro.models.drainage.parameters import (
    ADDITIONS,
    PAPER,
    SNOW,
    as_terms,
    from_standard,
    sampled,
    stays_high,
)
from stochhydro.models.generator import fittable, observed_data
from stochhydro.models.setup import Setup
from stochhydro.records import as_record
from stochhydro.records.calendar import ADJECTIVE, MONTH_DAYS
from stochhydro.records.series import name_of, step_of

LEAST_DAYS, LEAST_FLOWING_DAYS = 730, 10


@strict_init
@dataclass(frozen=True, kw_only=True)
class DrainageModel(Model):
    """Daily flow, with true zeros, from random storms that drain through a linear reservoir.

    Parameters
    ----------
    additions : bool
        True adds seasons, wet and dry spells, a slow store and a loss, which real streams need.
        False gives the paper's single reservoir.
    snow : bool
        Hold the cold season's storms as snow until the melt. By default a river gets the snow
        store if its record shows a freshet, or if `temperature` shows that much snow falls.
    priors : dict
        A `Prior` for any of `parameters`, in place of its default.
    """

    additions: bool = True
    snow: bool | None = None

    def __post_init__(self) -> None:
        flag("additions", self.additions)
        if self.snow is not None and flag("snow", self.snow) and not self.additions:
            raise StochhydroError(
                "DrainageModel: additions=False is the paper's model, which has no snow. Leave out "
                "one of the two options."
            )
        super().__post_init__()

    @property
    def parameters(self) -> Mapping[str, Parameter]:
        if not self.additions:
            return dict(PAPER)
        return ADDITIONS | ({} if self.snow is False else SNOW)

    @classmethod
    def fit_class(cls) -> type[DrainageFit]:
        return DrainageFit

    @strict_options
    def fit(
        self,
        flow: pd.Series,
        *,
        precipitation: pd.Series | None = None,
        temperature: pd.Series | None = None,
        seed: Seed | None = None,
        draws: int | None = None,
        tune: int | None = None,
        chains: int = 2,
        progress: bool | None = None,
    ) -> DrainageFit:
        """Learn a likelihood from simulations, and sample the posterior by NUTS.

        With daily `precipitation`, in any unit, the storms are that record's wet days. Daily
        `temperature` in °C, given with it, sets the priors of the snow store. Each chain
        takes 150 tuning steps and 500 draws, and more until they are enough. Given `draws`, it
        takes just those.

        Parameters
        ----------
        flow : Series
            Two years or more of daily flow, in any unit, with any gaps and zeros.
        precipitation : Series, optional
            Daily depths, in any unit.
        temperature : Series, optional
            Daily means, in °C.
        seed : int or Generator, optional
            The same seed gives the same result; by default a fresh one, which is recorded.
        draws : int, optional
            Draws for each chain; by default until they are enough.
        tune : int, optional
            Tuning steps for each chain.
        chains : int
            The number of chains.
        progress : bool, optional
            Whether to show progress; by default only on a terminal.

        Returns
        -------
        DrainageFit

        References
        ----------
        Schwat and Furbish (2016), with a synthetic likelihood after Wood (2010).

        Examples
        --------
        >>> import stochhydro as sh
        >>> flow = sh.read("example:flat_brook_daily")["2015":]
        >>> fit = sh.DrainageModel().fit(flow, seed=1)
        """
        settings = Sampling.checked(seed, draws, tune, chains, progress, USUAL)
        setup = self._setup(
            flow, settings.seed, precipitation=precipitation, temperature=temperature
        )
        with working("Learning the likelihood from simulations", settings.progress):
            located = setup.locate()
        return setup.finish(nuts.sample(*located, settings))

    def _setup(
        self,
        flow: pd.Series,
        seed: int,
        *,
        precipitation: pd.Series | None = None,
        temperature: pd.Series | None = None,
    ) -> Setup[DrainageFit]:
        record = _daily_flow(flow)
        rain = None if precipitation is None else rain_process.on_dates(precipitation, record)
        warmth = None if temperature is None else snow.on_dates(temperature, record, rain)
        chosen, seen = (
            self._priors_for(record, rain, warmth),
            Observations(record, rain, annual=self.additions),
        )
        priors = {name: self.parameters[name].normal(prior) for name, prior in chosen.items()}
        names = sampled(priors, rain is not None, (record == 0).sum() / record.count())
        cautions = [*_unseen_months(record), *self._unused_priors(names)]
        if warmth is not None and "snow_share" not in names:
            off = self.snow is False or not self.additions
            cause = "the model has no snow store" if off else "little snow falls here"
            cautions.append(f"temperature is unused, as {cause}.")
        for caution in cautions:
            warn(caution)
        if "snow_share" in names:
            cautions.append(_snow_note(self.snow, warmth))
        rng, high = np.random.default_rng([seed, 1]), stays_high(record)

        def simulate(standard: Floats) -> Floats:
            terms = as_terms(from_standard(standard, names, priors), swing_only=high)
            return seen.synthetic(terms, seen.rain_draws(len(terms), rng), rng)

        return Setup(
            tuple(names),
            {name: priors[name] for name in names if name in priors},
            len(names),
            0,
            lambda: emulator.learn(simulate, seen.target, len(names), rng).located(),
            partial(self._finish, record, seen, names, chosen, cautions),
        )

    def _finish(
        self,
        record: pd.Series,
        seen: Observations,
        names: list[str],
        chosen: Mapping[str, Prior],
        cautions: list[str],
        found: Draws,
    ) -> DrainageFit:
        rain, rng = seen.rain, np.random.default_rng([found.settings.seed, 3])
        priors = {name: self.parameters[name].normal(prior) for name, prior in chosen.items()}
        values = from_standard(found.points, names, priors)
        observed = observed_data(record)
        if rain is not None:
            observed["precipitation"] = "time", rain.to_numpy(), {"units": rain.attrs["units"]}
        posterior = _posterior(values, seen, float(record.mean()), rng)
        posterior.attrs["swing_only"] = int(stays_high(record))
        posterior.attrs["bulk_storms"] = 1
        posterior.attrs["priors"] = json.dumps({name: asdict(x) for name, x in chosen.items()})
        notes = (
            *record.attrs.get("notes", ()),
            *cautions,
            _storm_note(rain),
            *self.little_learned(posterior, [x for x in ("tau_d", "tau_r") if x in names]),
        )
        groups = {
            "posterior": posterior,
            "sample_stats": found.statistics,
            "observed_data": observed,
        }
        return DrainageFit(self, found.settings, notes, groups)

    def _priors_for(
        self, record: pd.Series, rain: pd.Series | None, temperature: pd.Series | None
    ) -> dict[str, Prior]:
        """Without those of the snow, or with the record's own for them where the user gave none."""
        possible = "snow_share" in self.parameters
        if not (possible and (self.snow or snow.is_snow_fed(record, rain, temperature))):
            return {name: prior for name, prior in self.priors.items() if name not in SNOW}
        own = snow.priors(record, rain, temperature)
        return dict(self.priors) | {x: own[x] for x in own if self.priors[x] == SNOW[x].default}

    def _unused_priors(self, names: list[str]) -> list[str]:
        reasons = {
            **dict.fromkeys(SNOW, "the record does not look snow-fed; snow=True says that it is"),
            "abstraction": "it applies only with precipitation=",
            "steady": "a stream that runs dry has no steady flow",
        }
        return [
            f"The prior of {name} is unused: {reasons.get(name, 'the rain record settles it')}."
            for name, parameter in self.parameters.items()
            if name not in names and self.priors[name] != parameter.default
        ]


def _daily_flow(flow: pd.Series) -> pd.Series:
    record = as_record(flow)
    place, step = name_of(record), step_of(record)
    if step != "day":
        other = "PRModel" if step == "month" else "CarryoverModel"
        raise StochhydroError(
            f"{place}: the record is {ADJECTIVE[step]}, and DrainageModel needs daily flow. Give "
            f"daily values, or use {other}."
        )
    if not (flowing := int((record > 0).sum())):
        raise StochhydroError(
            f"{place}: the stream is always dry, so nothing shows how it drains. Give a record "
            "with some flow, and check that this is the column that holds it."
        )
    fittable(record, LEAST_DAYS)
    if flowing < LEAST_FLOWING_DAYS:
        raise StochhydroError(
            f"{place}: the stream is dry on all but {flowing} days, and the model needs "
            f"{LEAST_FLOWING_DAYS} with flow. Give a longer record."
        )
    return record


def _unseen_months(record: pd.Series) -> list[str]:
    seen = set(pd.DatetimeIndex(record.dropna().index).month)
    unseen = ", ".join(calendar.month_name[month] for month in range(1, 13) if month not in seen)
    text = f"There are no flows for {unseen}, so what is simulated then rests on the priors."
    return [text] if unseen else []


def _snow_note(asked: bool | None, temperature: pd.Series | None) -> str:
    if temperature is not None:
        return "The model has a snow store, whose priors come from the temperatures."
    if asked:
        return "The model has a snow store, calibrated from the flow alone."
    return (
        "The flow has a yearly freshet, so the model has a snow store. If rain or a dam makes that "
        "freshet, the store only stands in for it; snow=False (--no-snow) leaves it out."
    )


def _storm_note(rain: pd.Series | None) -> str:
    if rain is None:
        return (
            "From flow alone, tau_r is the spacing of the storms that reach the stream, which is "
            "not the spacing of wet days."
        )
    return (
        f"tau_r is the spacing of wet days in the {rain.count():,} days of rain that fall within "
        "the flow record; not all of them reach the stream."
    )


def _posterior(
    values: dict[str, Floats], seen: Observations, mean_flow: float, rng: np.random.Generator
) -> xr.Dataset:
    shape = values["tau_d"].shape
    variables: dict[str, tuple[tuple[str, ...], Floats]] = {}
    coords: dict[str, object] = {}
    if seen.rain is not None:
        storms = seen.rain_draws(shape[0] * shape[1], rng).reshape(*shape, -1, 12)
        values["tau_r"] = 1 / np.average(rain_process.monthly_wet_share(storms), -1, MONTH_DAYS)
        values["runoff_coefficient"] = values["inflow"] * mean_flow / seen.rain.mean()
        variables["rain"] = ("rain_term", "month"), storms
        coords = {"rain_term": list(rain_process.ROWS), "month": np.arange(1, 13)}
    values["timescale_ratio"] = values["tau_d"] / values["tau_r"]
    if "slow_ratio" in values:
        values["tau_slow"] = values["tau_d"] * values["slow_ratio"]
    variables |= {name: ((), draws) for name, draws in values.items()}
    return posterior_dataset(variables, coords).assign_attrs(limit=seen.gauge.limit)
