"""The drainage model's options, and fitting it."""

import calendar
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr
from threadpoolctl import threadpool_limits

from stochhydro._progress import working
from stochhydro._types import Floats, Seed
from stochhydro.errors import StochhydroError, flag, strict_init, strict_options, warn
from stochhydro.inference.priors import Parameter
from stochhydro.inference.settings import Sampling
from stochhydro.models.base import Model, posterior_dataset
from stochhydro.models.drainage import emulator
from stochhydro.models.drainage import rain as rain_process
from stochhydro.models.drainage.calibration import Observations
from stochhydro.models.drainage.fit import DrainageFit
from stochhydro.models.drainage.parameters import (
    ADDITIONS,
    PAPER,
    TERMS,
    as_terms,
    from_standard,
    sampled,
)
from stochhydro.models.generator import fittable, observed_data
from stochhydro.records import as_record
from stochhydro.records.calendar import ADJECTIVE, MONTH_DAYS
from stochhydro.records.series import name_of, step_of

LEAST_DAYS, LEAST_FLOWING_DAYS = 730, 10
_PILOT_DRAWS, _PILOT_TUNE = 400, 200


@strict_init
@dataclass(frozen=True, kw_only=True)
class DrainageModel(Model):
    """Daily flow, with true zeros, from random storms that drain through a linear reservoir.

    Parameters
    ----------
    additions : bool
        True adds seasons, wet and dry spells, a slow store and a loss, which real streams need.
        False gives the paper's single reservoir.
    priors : dict
        A `Prior` for any of `parameters`, in place of its default.
    """

    additions: bool = True

    def __post_init__(self) -> None:
        flag("additions", self.additions)
        super().__post_init__()

    @property
    def parameters(self) -> Mapping[str, Parameter]:
        return dict(ADDITIONS if self.additions else PAPER)

    @classmethod
    def fit_class(cls) -> type[DrainageFit]:
        return DrainageFit

    @strict_options
    def fit(
        self,
        flow: pd.Series,
        *,
        precipitation: pd.Series | None = None,
        seed: Seed | None = None,
        draws: int | None = None,
        tune: int | None = None,
        chains: int = 2,
        progress: bool | None = None,
    ) -> DrainageFit:
        """Learn a likelihood from simulations, and sample the posterior by NUTS.

        With daily `precipitation`, in any unit, the storms are that record's wet days. Each chain
        takes 500 tuning steps and 1,000 draws, and more if it has not converged by then. Given
        `draws` or `tune`, it takes just those.
        """
        settings = Sampling.checked(seed, draws, tune, chains, progress)
        record = _daily_flow(flow)
        rain = None if precipitation is None else rain_process.on_dates(precipitation, record)
        seen, priors = Observations(record, rain), self.normal_priors()
        names = sampled(priors, rain is not None, (record == 0).sum() / record.count())
        cautions = [*_unseen_months(record), *self._unused_priors(names)]
        for caution in cautions:
            warn(caution)
        # With no loss to take up the dry share, centring on it would settle the timescales alone.
        target = seen.target if self.additions else replace(seen.target, centred=1)
        rng = np.random.default_rng([settings.seed, 1])

        from stochhydro.models.drainage import graph  # imports PyMC

        def simulate(standard: Floats) -> Floats:
            terms = as_terms(from_standard(standard, names, priors))
            return seen.synthetic(terms, seen.rain_draws(len(terms), rng), rng)

        def explore(rough: emulator.Emulator) -> Floats:
            pilot = Sampling(int(rng.integers(2**63)), _PILOT_DRAWS, _PILOT_TUNE, chains=2)
            return graph.sample(rough, len(TERMS), pilot).variables["z"].reshape(-1, len(names))

        # The last digits of a threaded matrix product depend on the number of threads.
        with threadpool_limits(1, "blas"):
            with working("Learning the likelihood from simulations", settings.progress):
                learned = emulator.learn(simulate, explore, target, len(names), rng)
            found = graph.sample(learned, len(TERMS), settings)
            values = from_standard(learned.parameters(found.variables["z"]), names, priors)
        observed = observed_data(record)
        if rain is not None:
            observed["precipitation"] = "time", rain.to_numpy(), {"units": rain.attrs["units"]}
        posterior = _posterior(values, seen, float(record.mean()), rng)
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

    def _unused_priors(self, names: list[str]) -> list[str]:
        reasons = {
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
