"""The drainage model's priors, and the terms that its simulator takes."""

from collections import namedtuple
from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from stochhydro._types import Floats
from stochhydro.inference.priors import POSITIVE, REAL, SHARE, Parameter, Prior, Scale

# The slow store is at least this many times slower, so that it cannot stand in for tau_d.
_LEAST_RATIO = 3
_RATIO = Scale(lambda x: np.log(x - _LEAST_RATIO), lambda x: _LEAST_RATIO + np.exp(x), _LEAST_RATIO)
_LONGEST_WINTER = 290
_WINTER = Scale(
    lambda x: SHARE.to_line(x / _LONGEST_WINTER),
    lambda x: _LONGEST_WINTER * SHARE.from_line(x),
    0,
    _LONGEST_WINTER,
)

PAPER = {
    "tau_d": Parameter(POSITIVE, Prior(0.7, 20), "the drainage timescale, in days"),
    "tau_r": Parameter(POSITIVE, Prior(1.5, 60), "the mean spacing of storms, in days"),
    "inflow": Parameter(POSITIVE, Prior(0.5, 2), "the water that storms bring, in mean flows"),
}
ADDITIONS = PAPER | {
    "slow_share": Parameter(SHARE, Prior(0.02, 0.7), "the share of a storm that drains slowly"),
    "slow_ratio": Parameter(_RATIO, Prior(5, 100), "the slow store's timescale over tau_d"),
    "loss": Parameter(
        POSITIVE, Prior(0.002, 0.4), "the flow that never reaches the gauge, in mean flows"
    ),
    "steady": Parameter(POSITIVE, Prior(0.002, 0.3), "the flow that never varies, in mean flows"),
    "delay": Parameter(POSITIVE, Prior(0.05, 1.5), "the days that a storm takes to arrive"),
    "depth_shape": Parameter(
        POSITIVE, Prior(0.45, 1.3), "the Weibull shape of storm depths; 1 is exponential"
    ),
    "abstraction": Parameter(
        POSITIVE, Prior(0.03, 2), "the rain that gives no runoff, in mean wet-day depths"
    ),
    "wetness": Parameter(POSITIVE, Prior(0.1, 2.5), "the size of wet and dry spells"),
    "wetness_days": Parameter(POSITIVE, Prior(12, 120), "how long wet and dry spells last"),
    "drift": Parameter(POSITIVE, Prior(0.08, 1.2), "the size of runs of wet and dry years"),
    "drift_years": Parameter(POSITIVE, Prior(0.5, 6), "how long those runs last"),
    "wetness_level": Parameter(
        REAL, Prior(-3, 1), "low where a few wet spells bring most of the water"
    ),
    "frequency_share": Parameter(
        SHARE, Prior(0.15, 0.85), "how far wetness makes storms more frequent, and not deeper"
    ),
}
SNOW = {
    "snow_share": Parameter(
        SHARE, Prior(0.3, 0.96), "the share of the cold season's storms that lies as snow"
    ),
    "snow_days": Parameter(
        _WINTER, Prior(90, 230), "the days from the first snow to the middle of the melt"
    ),
    "melt_day": Parameter(REAL, Prior(60, 180), "the day of the year by which half has melted"),
    "melt_days": Parameter(POSITIVE, Prior(18, 110), "the days in which nine tenths melt"),
    "melt_spread": Parameter(
        POSITIVE, Prior(4, 20), "the standard deviation of melt_day between years"
    ),
    "melt_weather": Parameter(
        POSITIVE, Prior(0.08, 0.6), "how much warm and cold days change the melt, in logs"
    ),
}
# The harmonics of the year and their prior standard deviations: of wetness, once and twice a year,
# of the storms' frequency, and of the loss.
SEASONS = {
    f"{name}_{wave}": sd
    for name, sd in (("wetness", 1.5), ("wetness2", 0.8), ("frequency", 0.4), ("loss", 0.7))
    for wave in ("cos", "sin")
}

TERMS = (*ADDITIONS, *SNOW, *SEASONS)
if TYPE_CHECKING:  # mypy knows only the fields that are spelled out
    Terms = Any
else:
    Terms = namedtuple("Terms", TERMS)
FROM_RAIN: tuple[str, ...] = ("tau_r", "depth_shape")
# A stream that is dry this often has no steady flow. Leaving it out spares the emulator the cliff
# at which it would outweigh the loss.
_NO_STEADY_FLOW = 0.02
_HIGH_BASE = 0.1
# A term that is switched off is 0, unless it divides.
_SWITCHED_OFF = {"slow_ratio": 1, "depth_shape": 1, "wetness_days": 1, "drift_years": 1, "tau_r": 1}


def sampled(parameters: Collection[str], with_rain: bool, zero_share: float) -> list[str]:
    """The terms that are calibrated, each from one standard normal value."""
    unused = FROM_RAIN if with_rain else ("abstraction",)
    if zero_share >= _NO_STEADY_FLOW:
        unused += ("steady",)
    seasons = list(SEASONS) if "wetness" in parameters else []
    return [name for name in parameters if name not in unused] + seasons


def from_standard(
    standard: Floats, names: list[str], priors: Mapping[str, tuple[float, float]]
) -> dict[str, Floats]:
    """The `sampled` terms from their standard normal values, which lie along the last axis."""
    return {
        name: SEASONS[name] * values
        if name in SEASONS
        else (ADDITIONS | SNOW)[name].scale.from_line(priors[name][0] + priors[name][1] * values)
        for name, values in zip(names, np.moveaxis(standard, -1, 0), strict=True)
    }


def stays_high(record: pd.Series) -> bool:
    """Whether a river stays so far above zero that only the seasonal swing of its loss counts.

    Any mean loss could be made up by `steady` there, along a ridge that no quadratic can follow.
    """
    return bool(record.quantile(0.01) > _HIGH_BASE * record.mean())


def as_terms(values: Mapping[str, Floats], *, swing_only: bool = False) -> Floats:
    """Rows of all `TERMS`; those that `values` lacks are switched off. See `stays_high`."""
    if swing_only and "steady" in values:
        values = {**values, "steady": values["steady"] + values["loss"]}
    columns = [values.get(name, _SWITCHED_OFF.get(name, 0)) for name in TERMS]
    return np.stack(np.broadcast_arrays(*columns), axis=-1).astype(float)
