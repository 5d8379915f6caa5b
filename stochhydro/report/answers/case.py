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
from stochhydro.records.quantities import classify, factor, volume_unit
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

    @property
    def pattern(self) -> Any:
        """The demand over its mean."""
        return np.divide(self.demand, self.mean_demand)

    def steps(self, how_many: float) -> str:
        return words.count(round(how_many), self.step)

    def size_of(self, unit: str) -> float:
        """What 1 of a unit of flow or volume is in the record's terms."""
        return factor("The answer", unit, self.units, self.record.attrs.get("area"))

    @cached_property
    def flow_scale(self) -> tuple[float, str]:
        """The factor and the unit in which to show a supply: the demand's, or the record's."""
        unit = self.asked.unit_of("demand", "environmental_flow")
        return 1 / self.size_of(unit), unit or self.units

    def scale(self, largest: float) -> tuple[float, str]:
        """The same for volumes up to this one: the capacity's, or what goes with the flow's."""
        given = self.asked.unit_of("capacity", "initial", "dead_storage", "mark")
        unit = given or volume_unit(self.flow_scale[1])
        if given or self.cubic_metres is None or unit not in ("hm3", "mm", "in"):
            known = classify(unit)[0] == "volume" and (given or classify(self.units)[0] == "flow")
            return (1 / self.size_of(unit), unit) if known else (1.0, self.volume_units)
        in_m3 = largest * self.cubic_metres
        size, name = next((x for x in _MULTIPLES if in_m3 >= x[0]), _MULTIPLES[-1])
        return self.cubic_metres / size, name

    def volume(self, value: float) -> str:
        factor, unit = self.scale(value)
        return words.amount(value * factor, unit)

    def supplied(self, flow: float) -> str:
        return words.amount(flow * self.flow_scale[0], self.flow_scale[1])

    def capacity(self, value: float) -> str:
        """As `volume`, followed by what a bare number was taken to mean."""
        own, shown = words.amount(value, self.volume_units), self.volume(value)
        return shown if own == shown or "capacity" in self.asked.written else f"{shown} ({own})"

    def settled_volume(self, estimate: risk.Estimate) -> str:
        factor, unit = self.scale(estimate.estimate)
        return f"{words.figure(words.scaled(estimate, factor), words.number)} {unit}"

    def uncertain_volume(self, estimate: risk.Estimate) -> str:
        factor, unit = self.scale(estimate.estimate)
        return words.with_interval(words.scaled(estimate, factor), words.number, unit)

    def uncertain_flow(self, estimate: risk.Estimate) -> str:
        factor, unit = self.flow_scale
        return words.with_interval(words.scaled(estimate, factor), words.number, unit)

    def volume_figures(self, estimate: risk.Estimate) -> dict[str, Any]:
        """For summary.json."""
        size = math.nan if self.cubic_metres is None else self.cubic_metres
        in_m3 = {f"{x}_m3": getattr(estimate, x) * size for x in ("estimate", "low", "high")}
        return asdict(estimate) | in_m3


@dataclass(frozen=True)
class Case(Supply):
    """One site, with the ensembles behind its answers.

    `flow` runs through the horizon from the stationary state, and `today` from the record's end.
    `forecast` is the start of such a run, and `long` has the long members for yearly chances.
    """

    asked: GeneratorQuestions
    flow: xr.DataArray
    forecast: xr.DataArray
    today: xr.DataArray
    long: xr.DataArray

    @property
    def drawn(self) -> Any:
        """The demand as it was written, which a reservoir converts step by step."""
        return self.asked.written.get("demand", self.demand)

    def reservoir(self, capacity: float | str | None = None) -> risk.Reservoir:
        """The one that was given, or one of this capacity. The page's top has its warnings."""
        with caveats():
            return self.asked.reservoir(capacity or self.asked.given("capacity"))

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


def mean_today(fit: Any) -> Any:
    """The mean flow of a site or of each; that of today's level if a change was fitted."""
    if not getattr(fit.model, "change", None):
        return fit.record.mean()
    flow = fit.simulate(years=50, members=1000, seed=fit.sampling.seed).mean(["member", "time"])
    return flow.to_series() if flow.ndim else float(flow)


def as_table(estimate: risk.Estimate) -> pd.DataFrame:
    """An estimate over one dimension, as a table that `row` takes."""
    table = estimate.to_frame()
    table.attrs = {"level": estimate.level, "note": estimate.note}
    return table


def row(table: pd.DataFrame, label: Any, factor: float = 1.0) -> risk.Estimate:
    """One row of a table from `risk`."""
    place, names = table.index.get_loc(label), ("estimate", "low", "high", "monte_carlo_error")
    estimate, low, high, error = (float(np.ravel(table[x].array[place])[0] * factor) for x in names)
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
