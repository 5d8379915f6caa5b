"""What the generators of one gauge share: its record, a history, and the checks."""

from abc import abstractmethod
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from stochhydro._types import Floats
from stochhydro.checks import (
    Check,
    arma,
    change,
    correlogram,
    low_flows,
    predictive,
    suspect_values,
)
from stochhydro.checks.replicates import Replicates
from stochhydro.errors import StochhydroError, warn, whole_number
from stochhydro.models.ensembles import EnsembleFit
from stochhydro.models.members import Filler as Filler
from stochhydro.records.calendar import Dates, date_range
from stochhydro.records.series import check_is_flow, name_of, step_of

_REPLICATES = 1000
_KEPT = ("units", "source", "station", "area", "period")


class GeneratorFit(EnsembleFit):
    """A fit that makes one gauge's flows. Its kernels work in units of the record's mean."""

    @property
    def record(self) -> pd.Series:
        """A copy of the flows that were fitted, at the model's step."""
        flow = self._groups["observed_data"]["flow"]
        index = pd.DatetimeIndex(flow["time"].to_numpy(), name="date")
        record = pd.Series(flow.to_numpy().copy(), index, name=flow.attrs.get("column") or None)
        record.attrs = {name: flow.attrs[name] for name in _KEPT if name in flow.attrs}
        record.attrs["step"] = self.step
        return record

    def innovations(self) -> pd.Series:
        """The record's standardized one-step residuals, averaged over the posterior; NaN in gaps.

        If the model is right they are close to independent standard normal values.
        """
        record = self._checked_record
        return pd.Series(self._innovations(), record.index, name="innovation").where(record.notna())

    @cached_property
    def replicates(self) -> Replicates:
        """Synthetic records with the real one's dates and gaps, on which the checks are made."""
        return Replicates(self.record, self._replicated(self.record.index.to_numpy(), _REPLICATES))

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
    def _innovations(self) -> Floats:
        """The posterior mean of each step's innovation."""

    @property
    @abstractmethod
    def _memory_parameters(self) -> float:
        """How many parameters shape the correlogram: the model's penalty in the AIC."""

    def _checks(self) -> list[Check]:
        return [
            *super()._checks(),
            suspect_values.check(self.record),
            correlogram.check(self.replicates),
            correlogram.ljung_box(
                self.innovations().to_numpy(), self.replicates.lags, self.replicates.step
            ),
            arma.check(self._rivals),
            *predictive.checks(self.replicates),
            *low_flows.checks(self.replicates),
            *self._change_checks(),
        ]

    def _change_checks(self) -> list[Check]:
        return change.checks(self._checked_record, self.sampling.seed)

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


def fittable(record: pd.Series, least: int, advice: str = "") -> pd.Series:
    """`record` if it has `least` values and varies; what was done to it is issued as warnings."""
    check_is_flow(record)
    place, step = name_of(record), step_of(record)
    if record.min() == record.max() and record.count() > 1:
        raise StochhydroError(
            f"{place}: the record is constant, at {record.max():g}, so there is nothing to fit. "
            "Check that this is the column that holds the flow."
        )
    if record.count() < least:
        period = record.attrs.get("period")
        fix = f"Give a longer period. {period}" if period else f"Give a longer record{advice}."
        raise StochhydroError(
            f"{place}: the record is too short, with {record.count()} {step}s of values where the "
            f"model needs {least}. {fix}"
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
    } | {
        name: record.attrs[name] for name in ("station", "area", "period") if record.attrs.get(name)
    }
    flow = ("time", record.to_numpy().copy(), attrs)
    return xr.Dataset({"flow": flow}, coords={"time": record.index.to_numpy()})
