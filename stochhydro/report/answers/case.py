"""What the answers about a river share: its flows, its units, and the questions' defaults."""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from stochhydro import risk
from stochhydro.errors import StochhydroWarning
from stochhydro.records.calendar import Step
from stochhydro.records.series import step_of
from stochhydro.records.units import cubic_metres_per_day
from stochhydro.report import words
from stochhydro.report.questions import USUAL_DEMAND, GeneratorQuestions, RiverQuestions
from stochhydro.risk.thresholds import parse_threshold

_USUAL_THRESHOLDS = (80, 70, 50, 30, 20, 10, 5, 1)
_MULTIPLES = ((1e9, "km³"), (1e6, "million m³"), (1.0, "m³"))


@dataclass(frozen=True)
class Supply:
    """A river with this `mean` flow, and the demand on it."""

    record: pd.Series
    mean: float
    asked: RiverQuestions

    @property
    def step(self) -> Step:
        return step_of(self.record)

    @property
    def units(self) -> str:
        return str(self.record.attrs["units"])

    @property
    def volume_units(self) -> str:
        return f"{self.units or 'flow'} x days"

    @cached_property
    def cubic_metres(self) -> float | None:
        """The m³ in a volume of 1, if the unit tells."""
        return cubic_metres_per_day(self.units, self.record.attrs.get("area"))

    @cached_property
    def demand(self) -> Any:
        return self.asked.demand or USUAL_DEMAND * self.mean

    @cached_property
    def mean_demand(self) -> float:
        if not np.ndim(self.demand):
            return float(self.demand)
        return float(np.average(self.demand, weights=[31, 28.25, *[31, 30, 31, 30, 31] * 2]))

    def steps(self, how_many: float) -> str:
        return words.count(round(how_many), self.step)

    def scale(self, largest: float) -> tuple[float, str]:
        """The factor and the unit in which to show volumes up to this one."""
        if self.cubic_metres is None:
            return 1.0, self.volume_units
        in_m3 = largest * self.cubic_metres
        size, name = next((x for x in _MULTIPLES if in_m3 >= x[0]), _MULTIPLES[-1])
        return self.cubic_metres / size, name

    def volume(self, value: float) -> str:
        """In m³ where the unit allows."""
        factor, unit = self.scale(value)
        return words.amount(value * factor, unit)

    def both_volumes(self, value: float) -> str:
        """As `volume`, and in the unit in which a capacity is given."""
        own = words.amount(value, self.volume_units)
        return own if self.cubic_metres is None else f"{self.volume(value)} ({own})"

    def uncertain_volume(self, estimate: risk.Estimate) -> str:
        factor, unit = self.scale(estimate.estimate)
        return words.with_interval(estimate, lambda value: words.number(value * factor), unit)

    def volume_figures(self, estimate: risk.Estimate) -> dict[str, Any]:
        """For summary.json."""
        factor = math.nan if self.cubic_metres is None else self.cubic_metres
        in_m3 = {f"{x}_m3": getattr(estimate, x) * factor for x in ("estimate", "low", "high")}
        return asdict(estimate) | in_m3


@dataclass(frozen=True)
class Case(Supply):
    """One site, with an ensemble of the horizon's length and a forecast."""

    asked: GeneratorQuestions
    flow: xr.DataArray
    forecast: xr.DataArray

    @cached_property
    def threshold(self) -> Any:
        """As asked; by default Q80, or the next flow that a stream which dries up falls below."""
        if self.asked.threshold is not None:
            return self.asked.threshold
        flows = self.record.quantile([1 - percent / 100 for percent in _USUAL_THRESHOLDS])
        return f"Q{_USUAL_THRESHOLDS[int(np.argmax(flows > self.record.min()))]}"

    @cached_property
    def drought(self) -> dict[str, Any]:
        """The options that define a drought, with the record's own quantiles for all members."""
        given = {"threshold": self.threshold, "end_threshold": self.asked.end_threshold}
        return {name: self._level(name, value) for name, value in given.items()} | {
            "pooling": self.asked.pooling
        }

    def _level(self, name: str, value: Any) -> Any:
        if not isinstance(value, str):
            return value
        quantile, by = parse_threshold(name, value)
        return risk.flow_threshold(self.record, quantile, by=by)


def as_table(estimate: risk.Estimate) -> pd.DataFrame:
    """An estimate over one dimension, as a table that `row` takes."""
    table = estimate.to_frame()
    table.attrs = {"level": estimate.level, "note": estimate.note}
    return table


def row(table: pd.DataFrame, label: Any, factor: float = 1.0) -> risk.Estimate:
    """One row of a table from `risk`."""
    figures = table.loc[[label], ["estimate", "low", "high", "monte_carlo_error"]].to_numpy()[0]
    estimate, low, high, error = map(float, figures * factor)
    note = "" if low < high else table.attrs["note"]
    return risk.Estimate(estimate, low, high, error, table.attrs["level"], note)


@contextmanager
def caveats() -> Iterator[list[str]]:
    """Collect the warnings of `risk` for the page, where the answer's reader will see them."""
    found: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", StochhydroWarning)
        yield found
    for item in caught:
        if not issubclass(item.category, StochhydroWarning):
            warnings.warn_explicit(item.message, item.category, item.filename, item.lineno)
        elif str(item.message) not in found:
            found.append(str(item.message))
