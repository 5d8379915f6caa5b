"""What every flow generator shares: its record, its ensembles and its checks."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import xarray as xr

from stochhydro._types import Floats, Integers
from stochhydro.checks import Check, arma, correlogram, predictive
from stochhydro.checks.replicates import Replicates
from stochhydro.errors import StochhydroError, strict_options, warn, whole_number
from stochhydro.inference.settings import chosen_seed
from stochhydro.models.base import Fit
from stochhydro.models.members import BLOCK as BLOCK
from stochhydro.models.members import Chunks, Members
from stochhydro.models.members import Filler as Filler
from stochhydro.records.calendar import Dates, Step, date_range
from stochhydro.records.series import name_of, step_of

_REPLICATES = 1000
_KEPT = ("units", "source", "station", "area")


class GeneratorFit(Fit, ABC):
    """A fit that makes synthetic flows. Its kernels work in units of the record's mean."""

    step: ClassVar[Step]

    @property
    def record(self) -> pd.Series:
        """A copy of the flows that were fitted, at the model's step."""
        flow = self._groups["observed_data"]["flow"]
        index = pd.DatetimeIndex(flow["time"].to_numpy(), name="date")
        record = pd.Series(flow.to_numpy().copy(), index, name=flow.attrs.get("column") or None)
        record.attrs = {name: flow.attrs[name] for name in _KEPT if name in flow.attrs}
        record.attrs["step"] = self.step
        return record

    @strict_options
    def simulate(
        self,
        *,
        years: int = 50,
        members: int = 1000,
        seed: int | None = None,
        draws: int | None = None,
        chunks: Chunks = None,
    ) -> xr.DataArray:
        """Synthetic `flow(member, time)` from the stationary state, from the year after the record.

        The members share `draws` posterior draws; by default each draw has two to ten members.
        With `chunks`, a number of members or "auto", the same values come as a lazy Dask array.
        """
        dates = self._years_ahead(years)
        fill = self._stationary(dates)
        return self._ensemble(fill, dates, members, seed, draws, chunks=chunks)["flow"]

    @strict_options
    def forecast(
        self,
        *,
        steps: int = 12,
        members: int = 1000,
        seed: int | None = None,
        history: pd.Series | None = None,
        draws: int | None = None,
        chunks: Chunks = None,
    ) -> xr.DataArray:
        """As `simulate`, for the steps after the record's last value and conditional on it.

        `history` is another record of the same gauge, in the same unit, to continue instead.
        """
        past, dates = self._steps_after(history, steps)
        fill = self._conditional(past)
        return self._ensemble(fill, dates, members, seed, draws, chunks=chunks)["flow"]

    def innovations(self) -> pd.Series:
        """The record's one-step surprises, averaged over the posterior; NaN in gaps.

        If the model is right they are close to independent standard normal values.
        """
        record = self._checked_record
        return pd.Series(self._innovations(), record.index, name="innovation").where(record.notna())

    @cached_property
    def replicates(self) -> Replicates:
        """Synthetic records with the real one's dates and gaps, on which the checks are made."""
        record = self.record
        dates = record.index.to_numpy()
        draws = min(_REPLICATES, self._draw_count)
        made = self._ensemble(
            self._stationary(dates), dates, _REPLICATES, self.sampling.seed, draws
        )
        return Replicates(record, made["flow"].to_numpy())

    def correlogram(self) -> pd.DataFrame:
        """By lag: the `observed` correlation, the 95% predictive band and Anderson's 95% limits."""
        return correlogram.table(self.replicates)

    def rivals(self) -> pd.DataFrame:
        """This model's memory and statsmodels' ARMA fits, ranked by AIC."""
        return self._rivals.copy()

    @abstractmethod
    def _at_step(self, flow: pd.Series) -> pd.Series:
        """A checked record at the model's step."""

    @abstractmethod
    def _stationary(self, dates: Dates) -> Filler:
        """A filler for these dates, from the stationary state."""

    @abstractmethod
    def _conditional(self, past: pd.Series) -> Filler:
        """A filler for the steps that follow `past`."""

    @abstractmethod
    def _innovations(self) -> Floats:
        """The posterior mean of each step's innovation."""

    @property
    @abstractmethod
    def _memory_parameters(self) -> float:
        """How many parameters shape the correlogram: the model's penalty in the AIC."""

    def _checks(self) -> list[Check]:
        return [
            *super()._checks(),
            correlogram.check(self.replicates),
            correlogram.ljung_box(
                self.innovations().to_numpy(), self.replicates.lags, self.replicates.step
            ),
            arma.check(self._rivals),
            *predictive.checks(self.replicates),
        ]

    @property
    def _checked_record(self) -> pd.Series:
        """The record at the step at which its memory is checked."""
        return self.record

    @cached_property
    def _rivals(self) -> pd.DataFrame:
        return arma.table(self.replicates, self._memory_parameters)

    @cached_property
    def _mean_flow(self) -> float:
        return float(np.nanmean(self._groups["observed_data"]["flow"].to_numpy()))

    @property
    def _dry_limit(self) -> float:
        """What a zero in a history can hide, in mean flows, if the fitted record had none."""
        return float(self.record.min()) / self._mean_flow / 2

    @property
    def _draw_count(self) -> int:
        return self.sampling.chains * self.sampling.draws

    def _flat(self, name: str) -> Floats:
        """A posterior variable with its chains end to end; `draw` on an ensemble indexes this."""
        values = self._groups["posterior"][name].to_numpy()
        return np.array(values.reshape(-1, *values.shape[2:]), dtype=float, order="C")

    def _years_ahead(self, years: int) -> Dates:
        last = self._groups["observed_data"]["time"].to_numpy()[-1]
        count = whole_number("years", years, 1, 10**7)
        if self.step == "year":
            return date_range(last, count + 1, "year")[1:]
        first = last.astype("datetime64[Y]") + 1
        unit = "datetime64[M]" if self.step == "month" else "datetime64[D]"
        steps = ((first + count).astype(unit) - first.astype(unit)).astype(int)
        return date_range(first, int(steps), self.step)

    def _steps_after(self, history: pd.Series | None, steps: int) -> tuple[pd.Series, Dates]:
        count, past = whole_number("steps", steps, 1, 10**7), self.record
        if history is not None:
            fitted, past = past.attrs["units"], self._at_step(history)
            if fitted and past.attrs["units"] and fitted != past.attrs["units"]:
                raise StochhydroError(
                    f"history is in {past.attrs['units']}, but the fit is in {fitted}. Convert "
                    'it, or set history.attrs["units"] if the two names mean one unit.'
                )
            for note in past.attrs.get("notes", ()):
                warn(f"history: {note}")
            fitted_range = self.record.min() / 3, self.record.max() * 3
            if not fitted_range[0] <= past.mean() <= fitted_range[1]:
                warn(
                    f"The mean of history, {past.mean():.3g}, is far outside the fitted flows. "
                    "Check that it is the same gauge, in the same unit."
                )
        return past, date_range(past.index.to_numpy()[-1], count + 1, self.step)[1:]

    def _ensemble(
        self,
        fill: Filler,
        dates: Dates,
        members: int,
        seed: int | None,
        draws: int | None,
        names: tuple[str, ...] = ("flow",),
        *,
        chunks: Chunks = None,
    ) -> xr.Dataset:
        members, seed = whole_number("members", members), chosen_seed(seed)
        draw = _assign_draws(self._draw_count, members, draws, seed)
        arrays = Members(fill, draw, seed, len(dates), len(names), self._mean_flow).arrays(chunks)
        units = self._groups["observed_data"]["flow"].attrs["units"]
        attrs = {"units": units, "step": self.step, "seed": str(seed)}
        made = xr.Dataset(
            {n: (("member", "time"), a, attrs) for n, a in zip(names, arrays, strict=True)},
            coords={"member": np.arange(members), "draw": ("member", draw), "time": dates},
            attrs=attrs,
        )
        # xarray wants `draw` in the same chunks as the values.
        return made if chunks is None else made.chunk(member=made.chunksizes["member"])


def fittable(record: pd.Series, least: int, advice: str = "") -> pd.Series:
    """`record` if it has `least` values and varies; what was done to it is issued as warnings."""
    place, step = name_of(record), step_of(record)
    if record.min() == record.max() and record.count() > 1:
        raise StochhydroError(
            f"{place}: the record is constant, at {record.max():g}, so there is nothing to fit. "
            "Check that this is the column that holds the flow."
        )
    if record.count() < least:
        raise StochhydroError(
            f"{place}: the record is too short, with {record.count()} {step}s of values where the "
            f"model needs {least}. Give a longer record{advice}."
        )
    for note in record.attrs.get("notes", ()):
        warn(f"{place}: {note}" if record.attrs.get("source") else note)
    return record


def in_mean_flows(record: pd.Series) -> Floats:
    """The record over its mean, to nine digits.

    NUTS amplifies a difference in the last digit, so without the rounding a change of unit would
    give other draws.
    """
    return np.array([float(f"{value:.8e}") for value in record.to_numpy() / record.mean()])


def observed_data(record: pd.Series) -> xr.Dataset:
    """The group that stores a fit's record."""
    attrs: Mapping[str, Any] = {
        "units": record.attrs["units"],
        "source": str(record.attrs.get("source", "")),
        "column": "" if record.name is None else str(record.name),
    } | {name: record.attrs[name] for name in ("station", "area") if record.attrs.get(name)}
    flow = ("time", record.to_numpy().copy(), attrs)
    return xr.Dataset({"flow": flow}, coords={"time": record.index.to_numpy()})


def _assign_draws(available: int, members: int, draws: int | None, seed: int) -> Integers:
    """Each member's posterior draw. Members that share one are neighbours."""
    if draws is None:
        draws = min(available, max(1, members // min(10, max(2, members // 100))))
    count = whole_number("draws", draws, 1, min(available, members))
    stream = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(0,)))
    chosen = stream.choice(available, count, replace=False)
    return chosen[np.arange(members) * count // members].astype(np.int64)
