"""The PR model's priors, and how they and a record set up the arrays that `density` takes."""

import calendar
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtri

from stochhydro._types import Floats
from stochhydro.errors import StochhydroError
from stochhydro.inference.priors import CORRELATION, POSITIVE, SHARE, Parameter, Prior
from stochhydro.models.generator import in_mean_flows
from stochhydro.records.series import name_of

PAPER = {
    "p": Parameter(
        SHARE, Prior(0.09, 0.72), "the share of the flow above base flow that recharges storage"
    ),
    "r": Parameter(SHARE, Prior(0.47, 0.925), "the share of the base flow left after a month"),
    "spread": Parameter(
        POSITIVE, Prior(0.1, 2.5), "the standard deviation of log flow that the weather causes"
    ),
    "flood_onset": Parameter(
        POSITIVE,
        Prior(0.43, 1.9),
        "the direct runoff, in mean flows, above which floods add and no longer multiply",
    ),
    "loss": Parameter(
        POSITIVE, Prior(0.0015, 0.22), "the flow that never reaches the gauge, in mean flows"
    ),
}
WETNESS = PAPER | {
    "weather_memory": Parameter(
        CORRELATION, Prior(-0.4, 0.84), "the correlation of the weather term from month to month"
    ),
    "wetness": Parameter(
        POSITIVE, Prior(0.1, 0.73), "the size of wet and dry spells, relative to spread"
    ),
    "wetness_months": Parameter(POSITIVE, Prior(4, 38), "how long wet and dry spells last"),
    "drift": Parameter(
        POSITIVE, Prior(0.03, 0.27), "the standard deviation of log flow between decades"
    ),
    "seasonal_drift": Parameter(
        POSITIVE, Prior(0.02, 0.09), "the same for the shape of the seasons"
    ),
    "drift_years": Parameter(POSITIVE, Prior(5, 35), "how long both drifts last"),
}

# The exponent of the floor that base flow puts under flow; the paper's floor is nearly hard.
SHARPNESS = {True: 2.0, False: 40.0}
COMPONENTS = ("weather", "wetness", "drift", "drift_cosine", "drift_sine")
LEAST_PER_MONTH = 3

# The prior sd of a term's first harmonic over the year; the j-th of three has 1/j of it.
_SEASONALITY = {"spread": 0.3, "flood_onset": 0.45, "weather_memory": 0.3}
# Prior sds of the monthly offsets (in spreads), their mean, and the log of the first base flow.
_OFFSET_SD, _LEVEL_SD, _FIRST_BASE_SD = 0.7, 0.7, 0.7
# The water balance allows the log mean flow this much error, and this share of the record's
# standard error. With all of it, flashy rivers come out too wet.
_BALANCE_SD, _ERROR_SHARE = 0.1, 0.4
_LEAST_MEAN = 0.01
# The flood scale follows this power of the month's mean: a dry month can still have a large flood.
_FLOOD_POWER = 0.5
_ANGLE = 2 * np.pi * np.arange(12) / 12


@dataclass(frozen=True)
class Problem:
    """A record and priors as arrays. The sampled parameters are independent standard normal values
    u, the first of which are the priors', in order; `unconstrained` is `centre + design @ u`."""

    centre: Floats
    design: Floats
    flow: Floats
    profile: Floats
    settings: Floats

    @property
    def latents(self) -> int:
        """The number of gaps and zeros."""
        return int(np.count_nonzero(~(self.flow > 0)))


def set_up(record: pd.Series, priors: Mapping[str, tuple[float, float]], wetness: bool) -> Problem:
    """Set up a monthly record; `priors` holds means and standard deviations on the real line."""
    flow = in_mean_flows(record)
    first_month = pd.DatetimeIndex(record.index).month[0] - 1
    month = (first_month + np.arange(len(flow))) % 12
    seasons = [flow[(month == m) & ~np.isnan(flow)] for m in range(12)]
    _check_seasons(seasons, name_of(record))
    means = np.array([season.mean() for season in seasons])
    centre, design = _linear_map(priors, np.maximum(means, _LEAST_MEAN), first_flow(flow), wetness)
    error = _ERROR_SHARE * _standard_error(flow - means[month])
    weight = 1 / (error**2 + _BALANCE_SD**2) if wetness else 0
    settings = np.array([first_month, SHARPNESS[wetness], (flow == 0).any(), weight], dtype=float)
    return Problem(centre, design, flow, profile(seasons, wetness), settings)


def first_flow(flow: Floats) -> float:
    """The flow with which the reservoir is taken to be in balance when a record begins."""
    year = flow[~np.isnan(flow)][:12]
    return float(max(min(year[0], year.mean()), _LEAST_MEAN))


def profile(seasons: list[Floats], wetness: bool) -> Floats:
    """By month: the median flow of those above zero, its normal score among all, a typical flow
    that feeds the reservoir, and each wetness component's pattern over the year."""
    anchor = np.array([np.median(x[x > 0]) if x.any() else 0.0 for x in seasons])
    dry = np.array([min((x == 0).mean(), 1 - 1 / len(x)) for x in seasons])
    typical = (anchor + np.maximum([x.mean() for x in seasons], _LEAST_MEAN)) / 2
    level, waves = np.ones(12), np.sqrt(2) * np.array([np.cos(_ANGLE), np.sin(_ANGLE)])
    patterns = [level, level, level, *waves] if wetness else [level]
    return np.array([anchor, ndtri((1 + dry) / 2), typical, *patterns])


def _linear_map(
    priors: Mapping[str, tuple[float, float]], means: Floats, first: float, wetness: bool
) -> tuple[Floats, Floats]:
    """Each row of `unconstrained` is built as weights on (1, u), with one size for both forms."""
    size = len(WETNESS) + 6 * len(_SEASONALITY) + 13
    one, *unit = np.eye(1 + size)
    free = iter(unit)
    term = {name: mean * one + sd * next(free) for name, (mean, sd) in priors.items()}
    waves = np.array([wave(j * _ANGLE) / j for j in (1, 2, 3) for wave in (np.cos, np.sin)]).T
    for name, sd in _SEASONALITY.items():
        if name in term:
            term[name] = term[name] + sd * waves @ np.array([next(free) for _ in range(6)])
    mixing = _OFFSET_SD * (np.eye(12) - 1 / 12) + _LEVEL_SD / np.sqrt(12)
    offset = mixing @ np.array([next(free) for _ in range(12)])
    first_base = np.log(first) * one + _FIRST_BASE_SD * next(free)
    rows = [
        offset,
        term["flood_onset"] + np.outer(_FLOOD_POWER * np.log(means), one),
        term["spread"],
    ]
    if wetness:
        decades = term["drift_years"] + np.log(12) * one
        rows += [term["weather_memory"], term["spread"] + term["wetness"], term["wetness_months"]]
        rows += [term["drift"], decades, *[term["seasonal_drift"], decades] * 2]
    else:
        rows += [0 * one]
    monthly = [np.broadcast_to(row, (12, len(one))) for row in rows]
    both = np.vstack([term["p"], term["r"], first_base, term["loss"], *monthly])
    return both[:, 0].copy(), both[:, 1:].copy()


def _standard_error(anomalies: Floats) -> float:
    """Of the record's mean, from the spread of twelve-month means."""
    yearly = pd.Series(anomalies).rolling(12, min_periods=1).mean()[~np.isnan(anomalies)]
    return float(yearly.std() / np.sqrt(len(yearly) / 12))


def _check_seasons(seasons: list[Floats], place: str) -> None:
    scarce = [calendar.month_name[m + 1] for m in range(12) if len(seasons[m]) < LEAST_PER_MONTH]
    if scarce:
        raise StochhydroError(
            f"{place}: there are fewer than {LEAST_PER_MONTH} values for {', '.join(scarce)}, too "
            "few to learn the seasons. Give a record that covers the whole year; if the stream is "
            "dry in those months, enter zeros."
        )
    if all(np.ptp(season) == 0 for season in seasons):
        raise StochhydroError(
            f"{place}: every year is the same, so there is no variability to fit. "
            "Give the measured flows, not monthly averages or a schedule."
        )
