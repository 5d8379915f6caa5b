"""What a report is asked."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from stochhydro.errors import StochhydroError, real_number, strict_init, whole_number
from stochhydro.risk.thresholds import parse_threshold

_SEASONAL = ("demand", "threshold", "end_threshold")


@strict_init
@dataclass(frozen=True, kw_only=True)
class Questions:
    """The settings behind a report's answers. Flows are in the record's unit, and volumes in that
    unit times days.

    Parameters
    ----------
    years : int
        The planning horizon.
    members : int
        The number of synthetic series.
    length : int
        The dry or wet period to ask about, in the model's steps; by default the record's longest.
    demand : float or sequence
        A draft, or twelve from January on; by default 70% of the mean flow.
    reliability : float
        The share of the years in which the demand is to be met in full.
    capacity : float
        A reservoir to test against the demand.
    initial, mark : float
        The volume in it today, and the one to stay above; by default the question is whether it
        empties.
    threshold, end_threshold : float, sequence or str
        The flows at which a drought starts and ends, as in `risk.droughts`; by default Q80.
    pooling, min_duration : int
        As in `risk.droughts`.
    return_period : float
        The drought to plan for, in years.
    steps : int
        How far the outlook reaches; by default 90 days, 12 months or 5 years.
    """

    years: int = 30
    members: int = 10_000
    length: int | None = None
    demand: float | Sequence[float] | None = None
    reliability: float = 0.95
    capacity: float | None = None
    initial: float | None = None
    mark: float | None = None
    threshold: float | Sequence[float] | str | None = None
    end_threshold: float | Sequence[float] | str | None = None
    pooling: int = 0
    min_duration: int = 1
    return_period: float = 100
    steps: int | None = None

    def __post_init__(self) -> None:
        for name, least in (("years", 1), ("members", 100), ("pooling", 0), ("min_duration", 1)):
            whole_number(name, getattr(self, name), least)
        for name in ("length", "steps"):
            if getattr(self, name) is not None:
                whole_number(name, getattr(self, name))
        real_number("reliability", self.reliability, 0, 1)
        real_number("return_period", self.return_period, 1)
        for name in _SEASONAL:
            object.__setattr__(self, name, _flows(name, getattr(self, name)))
        self._check_volumes()

    def check_annual(self) -> None:
        """Refuse what annual flows cannot answer."""
        for name in _SEASONAL:
            value = getattr(self, name)
            if np.ndim(value) or (isinstance(value, str) and parse_threshold(name, value)[1]):
                raise StochhydroError(
                    f"{name} changes through the year, but this model's flows are annual. Give one "
                    "value, or use a monthly record."
                )

    def _check_volumes(self) -> None:
        if self.capacity is not None:
            real_number("capacity", self.capacity, 0)
        for name, needed in (("initial", "capacity"), ("mark", "initial")):
            value = getattr(self, name)
            if value is None:
                continue
            if getattr(self, needed) is None:
                raise StochhydroError(f"{name} is given without {needed}. Give both.")
            if not 0 <= real_number(name, value) <= (self.capacity or 0):
                raise StochhydroError(
                    f"{name} is {value:g}. Give a volume from 0 to the capacity of "
                    f"{self.capacity:g}, in the record's unit times days."
                )


def _flows(name: str, value: object) -> object:
    """A checked flow, twelve of them as a tuple, or a threshold's name."""
    if value is None:
        return None
    if isinstance(value, str) and name != "demand":
        parse_threshold(name, value)
        return value
    if not isinstance(value, list | tuple | np.ndarray):
        return real_number(name, value, 0)
    flows = tuple(real_number(name, flow) for flow in value)
    if len(flows) != 12 or min(flows) < 0 or not any(flows):
        raise StochhydroError(
            f"{name} is {list(flows)}. Give one flow, or twelve from January on, none below 0 and "
            "not all 0."
        )
    return flows
