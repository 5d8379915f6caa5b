"""A fitted drainage model."""

import json
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from stochhydro._types import Floats, Integers, Seed
from stochhydro.checks import Check, correlogram, suspect_values
from stochhydro.checks.replicates import Replicates
from stochhydro.errors import StochhydroError, strict_options, warn
from stochhydro.inference.priors import Prior
from stochhydro.inference.settings import chosen_seed
from stochhydro.models.base import Fit
from stochhydro.models.drainage import matching, permanence
from stochhydro.models.drainage.basin import STATE, UNCHANGED, Factors
from stochhydro.models.drainage.calibration import Observations
from stochhydro.models.drainage.gauge import day_of_year
from stochhydro.models.drainage.parameters import ADDITIONS, FROM_RAIN, SNOW, TERMS, as_terms
from stochhydro.models.drainage.rain import monthly_wet_share
from stochhydro.models.drainage.scenarios import PAPER_SCENARIOS, Scenario, named
from stochhydro.models.drainage.simulator import run_members
from stochhydro.models.drainage.state import LONGEST_SPAN, states_after
from stochhydro.models.generator import Filler, GeneratorFit
from stochhydro.models.interchange import prior_fit
from stochhydro.records import as_record, monthly_means
from stochhydro.records.calendar import ADJECTIVE, Dates, date_range
from stochhydro.records.series import step_of

if TYPE_CHECKING:
    from stochhydro.models.drainage.model import DrainageModel

_LEADING = ("tau_d", "tau_r", "timescale_ratio", "runoff_coefficient", "tau_slow")
_REPLICATES = 500
_LEAST_MONTHS = 24
_NO_START = np.empty((0, STATE))


class DrainageFit(GeneratorFit):
    """The posterior of a `DrainageModel`."""

    model: "DrainageModel"

    step = "day"
    headline = (*_LEADING, *(name for name in ADDITIONS | SNOW if name not in _LEADING))
    required = MappingProxyType(
        {"posterior": ("tau_d", "tau_r", "inflow", "timescale_ratio"), "observed_data": ("flow",)}
    )

    @property
    def precipitation(self) -> pd.Series | None:
        """A copy of the rain that was fitted, on the flow's dates."""
        rain = self._groups["observed_data"].get("precipitation")
        if rain is None:
            return None
        series = pd.Series(rain.to_numpy().copy(), self.record.index, name="precipitation")
        series.attrs = {"units": rain.attrs["units"], "step": self.step}
        return series

    @property
    def detection_limit(self) -> float:
        """Simulated flows up to this are zero, as they would be in the record."""
        return self._limit * self._mean_flow

    @property
    def priors(self) -> Mapping[str, Prior]:
        posterior = self._groups["posterior"]
        used = set(posterior.data_vars) - set(FROM_RAIN if "rain" in posterior else ())
        stored = json.loads(posterior.attrs.get("priors", "{}"))  # format 1 has none
        priors = dict(self.model.priors) | {name: Prior(**ends) for name, ends in stored.items()}
        return {name: prior for name, prior in priors.items() if name in used}

    @strict_options
    def scenarios(
        self,
        scenarios: Mapping[str, Scenario] = PAPER_SCENARIOS,
        *,
        years: int = 50,
        members: int = 200,
        seed: Seed | None = None,
        draws: int | None = None,
    ) -> xr.DataArray:
        """`flow(scenario, member, time)` for the "baseline" and each named scenario, on the same
        random numbers. By default these are the paper's three.

        A scenario holds factors on any of `tau_d`, `tau_slow`, and the storms' `frequency` and
        `depth`, as in `{"drier": {"frequency": 0.8}}`. The baseline is what `simulate` gives.

        Parameters
        ----------
        scenarios : dict
            The factors of each, by its name.
        years : int
            The length of each series, in years.
        members : int
            The number of synthetic series.
        seed : int or Generator, optional
            The same seed gives the same result; by default a fresh one, which is recorded.
        draws : int, optional
            How many posterior draws the members share.

        Returns
        -------
        DataArray
            In the record's unit.

        References
        ----------
        Schwat and Furbish (2016).

        Examples
        --------
        >>> import stochhydro as sh
        >>> flow = sh.read("example:flat_brook_daily")["2015":]
        >>> fit = sh.DrainageModel().fit(flow, seed=1)
        >>> fit.scenarios({"drier": {"frequency": 0.8}}, years=1, members=20, seed=1).shape
        (2, 20, 365)
        """
        changes, dates, seed = named(scenarios), self._years_ahead(years), chosen_seed(seed)
        for name, change in changes.items():
            self._check_frequency(name, change.frequency)
        flows = [
            self._ensemble(self._filler(dates, change), dates, members, seed, draws)["flow"]
            for change in changes.values()
        ]
        return xr.concat(flows, pd.Index(list(changes), name="scenario", dtype=object))

    @strict_options
    def permanence(
        self,
        threshold: float = 0.0,
        *,
        years: int = 30,
        members: int = 1000,
        seed: Seed | None = None,
    ) -> permanence.Permanence:
        """The paper's rule beside the simulated odds of flows at or below `threshold`.

        Parameters
        ----------
        threshold : float
            The flow up to which a day is dry, in the record's unit.
        years : int
            The length of each series, in years.
        members : int
            The number of synthetic series.
        seed : int or Generator, optional
            The same seed gives the same result; by default a fresh one, which is recorded.

        Returns
        -------
        Permanence
            Print it for the verdict in words.

        References
        ----------
        Schwat and Furbish (2016).

        Examples
        --------
        >>> import stochhydro as sh
        >>> flow = sh.read("example:flat_brook_daily")["2015":]
        >>> fit = sh.DrainageModel().fit(flow, seed=1)
        >>> fit.permanence(years=5, members=100, seed=1).perennial_by_simulation
        True
        """
        flow = self.simulate(years=years, members=members, seed=seed)
        return permanence.of_ensemble(self._flat("timescale_ratio"), flow, threshold)

    def signatures(self) -> pd.DataFrame:
        """A row per signature: `observed`, `predicted` and `miss`, the standardized residual."""
        return self._signatures.copy()

    @cached_property
    def replicates(self) -> Replicates:
        """Monthly means of synthetic records with the real one's dates and gaps."""
        record, monthly = self.record, self._checked_record
        dates, months = record.index.to_numpy(), monthly.index.to_numpy()
        daily, present = self._stationary(dates), record.notna().to_numpy()
        following = date_range(months[-1], 2, "month")[-1]
        edges = np.searchsorted(dates, np.append(months, following))
        # A month that the record lacks is made whole, for the model's own correlogram.
        present = present | record.index.to_period("M").isin(
            monthly.index[monthly.isna()].to_period("M")
        )
        counts = np.maximum(np.diff(np.append(0, np.cumsum(present))[edges]), 1)

        def fill(draw: Integers, rng: np.random.Generator, out: list[Floats]) -> None:
            flow = np.empty((len(draw), len(dates)))
            daily(draw, rng, [flow])
            out[0][:] = np.add.reduceat((flow * present)[:, : edges[-1]], edges[:-1], 1) / counts

        count = 2 * _REPLICATES
        made = self._ensemble(fill, months, count, self.sampling.seed, min(count, self._draw_count))
        return Replicates(monthly, made["flow"].to_numpy())

    def _checks(self) -> list[Check]:
        signatures = matching.checks(self._signatures)
        days = self.record.resample("MS").count()
        if (days >= pd.DatetimeIndex(days.index).days_in_month - 3).sum() < _LEAST_MONTHS:
            of_record = suspect_values.check(self.record), *self._change_checks()
            return [*Fit._checks(self), *of_record, *signatures]
        return [*super()._checks(), *signatures, matching.regime(self.replicates)]

    @cached_property
    def _signatures(self) -> pd.DataFrame:
        # A fit is checked on the signatures that it was fitted to, and format 1 had no annual ones.
        annual = self.model.additions and "priors" in self._groups["posterior"].attrs
        seen = Observations(self.record, self.precipitation, annual=annual)
        rng = np.random.default_rng([self.sampling.seed, 2])
        chosen = rng.integers(self._draw_count, size=_REPLICATES)
        made = seen.synthetic(self._terms[chosen], self._rain[chosen], rng, bulk=self._bulk)
        return matching.table(seen, made)

    @property
    def _checked_record(self) -> pd.Series:
        return monthly_means(self.record)

    def _innovations(self) -> Floats:
        return correlogram.linear_innovations(self.replicates)

    def _log_likelihood(self) -> str:
        return "the drainage model is fitted to signatures, and has no density for a day's flow."

    def _prior(self, count: int, rng: np.random.Generator) -> "DrainageFit":
        snow = "snow_share" in self.priors
        model = replace(self.model, snow=snow, priors=dict(self.priors))
        data = {"precipitation": self.precipitation}
        prior: DrainageFit = prior_fit(model, self.record, data, count, rng)
        return prior

    @property
    def _memory_parameters(self) -> float:
        # The days settle the stores, and the months only the spells' size, length and drift.
        return 3 if self.model.additions else 0

    def _at_step(self, flow: pd.Series) -> pd.Series:
        record = as_record(flow, "history")
        if step_of(record) != "day":
            raise StochhydroError(
                f"history is {ADJECTIVE[step_of(record)]}, but this model continues daily flow. "
                "Give daily values."
            )
        return record

    def _stationary(self, dates: Dates) -> Filler:
        return self._filler(dates, UNCHANGED)

    def _filler(self, dates: Dates, change: Factors) -> Filler:
        basin = self._terms, self._rain, self._bulk, change, self._limit, day_of_year(dates)

        def fill(draw: Integers, rng: np.random.Generator, out: list[Floats]) -> None:
            run_members(*basin, draw, _NO_START, rng, rng.spawn(1)[0], out[0])

        return fill

    def _conditional(self, past: pd.Series) -> Filler:
        basin, limit = (self._terms, self._rain, self._bulk), self._limit
        last = past.index.to_numpy()[-1]
        flow = np.append(np.full(LONGEST_SPAN, np.nan), past.to_numpy() / self._mean_flow)
        recent = flow[-LONGEST_SPAN:].copy()

        def fill(draw: Integers, rng: np.random.Generator, out: list[Floats]) -> None:
            days = day_of_year(last + np.arange(out[0].shape[1] + 1).astype("timedelta64[D]"))
            start = states_after(*basin, limit, recent, days[0], draw, rng)
            run_members(*basin, UNCHANGED, limit, days[1:], draw, start, rng, rng, out[0])

        return fill

    def _check_frequency(self, name: str, factor: float) -> None:
        if self._rain.size and (most := 1 / monthly_wet_share(self._rain).mean(0).max()) < factor:
            warn(
                f'Scenario "{name}": above a frequency of {most:.2f}, every day of the wettest '
                f"month is wet already, so wet days grow by less than {factor:.2f} times."
            )

    @cached_property
    def _terms(self) -> Floats:
        posterior = self._groups["posterior"]
        values = {name: self._flat(name) for name in TERMS if name in posterior}
        return as_terms(values, swing_only=bool(posterior.attrs.get("swing_only")))

    @cached_property
    def _rain(self) -> Floats:
        if "rain" in self._groups["posterior"]:
            return self._flat("rain")
        return np.empty((self._draw_count, 0, 12))

    @property
    def _bulk(self) -> bool:
        return bool(self._groups["posterior"].attrs.get("bulk_storms"))

    @property
    def _limit(self) -> float:
        return float(self._groups["posterior"].attrs["limit"])
