"""The PR model's priors, and how they and a record set up the arrays that `density` takes."""

import calendar
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtri

from stochhydro._types import Floats
from stochhydro.checks.low_flows import hard_floor
from stochhydro.errors import StochhydroError
from stochhydro.inference.priors import CORRELATION, POSITIVE, SHARE, Parameter, Prior
from stochhydro.models.change import Candidates
from stochhydro.models.generator import in_mean_flows
from stochhydro.models.pr import density
from stochhydro.models.pr.density import (
    FIRST_MONTH,
    FLOOR,
    HAS_LOSS,
    KNEE,
    KNEE_WIDTH,
    MEAN_WEIGHT,
    SETTINGS,
)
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
    "tail": Parameter(
        POSITIVE, Prior(0.7, 5), "how much less the lowest flows fall than in proportion"
    ),
    "tail_drift": Parameter(
        POSITIVE, Prior(0.25, 0.6), "how far, in logs, the tail of 16 years is from the long run's"
    ),
}

# The exponent of the floor that base flow puts under flow; the paper's floor is nearly hard.
SHARPNESS = {True: 2.0, False: 40.0}
COMPONENTS = ("weather", "wetness", "drift", "drift_cosine", "drift_sine")
LEAST_PER_MONTH = 3
# `tail_drift` holds for a record of this length; a longer one averages over more decades.
TAIL_YEARS = 16

# The prior sd of a term's first harmonic over the year; the j-th of three has 1/j of it.
_SEASONALITY = {"spread": 0.3, "flood_onset": 0.45, "weather_memory": 0.3}
# Prior sds of the monthly offsets (in spreads), their mean, and the log of the first base flow.
_OFFSET_SD, _LEVEL_SD, _FIRST_BASE_SD = 0.7, 0.7, 0.7
# The water balance allows the log mean flow this much error, and this share of the record's
# standard error. With more, flashy rivers come out too wet, and unseen decades too uncertain.
_BALANCE_SD, _ERROR_SHARE = 0.015, 0.3
_LEAST_MEAN = 0.01
# The flood scale follows this power of the month's mean: a dry month can still have a large flood.
_FLOOD_POWER = 0.5
# The tail bends below this quantile, over this share of the way from there to the median, in logs.
_KNEE, _KNEE_WIDTH, _LEAST_WIDTH = 0.15, 0.5, 0.025
# The prior sd of the log mean level of a river that has changed; the density narrows it.
_MEAN_LEVEL_SD = 0.3
_ANGLE = 2 * np.pi * np.arange(12) / 12


@dataclass(frozen=True)
class Problem:
    """A record and priors as arrays. The sampled parameters are independent standard normal values
    u, the first of which are the priors', in order, and the last sets the long-run tail apart from
    the record's. `unconstrained` is `centre + design @ u`."""

    centre: Floats
    design: Floats
    flow: Floats
    profile: Floats
    settings: Floats
    path: Floats  # see `pr.change`; empty for a river that has not changed

    @property
    def data(self) -> tuple[Floats, ...]:
        """What the density takes after `unconstrained` and the latent values."""
        return (self.flow, self.profile, self.settings, self.path)[: 4 if self.path.size else 3]

    @property
    def latents(self) -> int:
        """The number of gaps and zeros."""
        return int(np.count_nonzero(~(self.flow > 0)))


def set_up(
    record: pd.Series,
    priors: Mapping[str, tuple[float, float]],
    wetness: bool,
    change: str | None = None,
) -> Problem:
    """Set up a monthly record; `priors` holds means and standard deviations on the real line."""
    relative, first_month = in_mean_flows(record), pd.DatetimeIndex(record.index).month[0] - 1
    month, seen = (first_month + np.arange(len(record))) % 12, record.notna().to_numpy()

    def by_month(values: Floats) -> list[Floats]:
        return [values[(month == m) & seen] for m in range(12)]

    _check_seasons(by_month(relative), name_of(record))
    on_floor = record.to_numpy() <= floor_of(record, wetness)[1]
    floor, flow = np.nanmin(relative) * on_floor.any(), np.where(on_floor, 0, relative)
    guess, path = np.ones(len(flow)), np.empty((0, 0))
    if change:
        found = Candidates.of(record, change)
        guess, path = found.guess, np.array([found.guess, *found.rows])
    # The seasons and the tail are those of the river with its change taken out.
    steady, seasons = relative / guess, by_month(flow / guess)
    means = np.array([season.mean() for season in by_month(steady)])
    centre, design = _linear_map(
        priors, np.maximum(means, _LEAST_MEAN), first_flow(relative), wetness, guess
    )
    error = _ERROR_SHARE * _standard_error(steady - means[month])
    knee, median = np.quantile(np.concatenate(seasons), [_KNEE, 0.5])
    settings = np.zeros(SETTINGS)
    settings[FIRST_MONTH], settings[density.SHARPNESS] = first_month, SHARPNESS[wetness]
    settings[HAS_LOSS], settings[FLOOR] = (relative == 0).any(), floor
    settings[KNEE_WIDTH] = max(_KNEE_WIDTH * np.log(median / knee), _LEAST_WIDTH) if knee else 1
    if wetness:
        settings[MEAN_WEIGHT], settings[KNEE] = 1 / (error**2 + _BALANCE_SD**2), knee
    return Problem(centre, design, flow, profile(seasons, means, floor, wetness), settings, path)


def floor_of(record: pd.Series, wetness: bool) -> tuple[float, float]:
    """The least flow that the gauge sees, and the greatest that counts as that. Mostly both 0."""
    return (wetness and hard_floor(record)) or (0.0, 0.0)


def first_flow(flow: Floats) -> float:
    """The flow with which the reservoir is taken to be in balance when a record begins."""
    year = flow[~np.isnan(flow)][:12]
    return float(max(min(year[0], year.mean()), _LEAST_MEAN))


def profile(seasons: list[Floats], means: Floats, floor: float, wetness: bool) -> Floats:
    """By month: the median flow of those above zero, its normal score among all, a typical flow
    that feeds the reservoir, and each wetness component's pattern over the year."""
    anchor = np.array([np.median(x[x > 0]) if x.any() else floor for x in seasons])
    dry = np.array([min((x == 0).mean(), 1 - 1 / len(x)) for x in seasons])
    typical = (anchor + np.maximum(means, _LEAST_MEAN)) / 2
    level, waves = np.ones(12), np.sqrt(2) * np.array([np.cos(_ANGLE), np.sin(_ANGLE)])
    patterns = [level, level, level, *waves] if wetness else [level]
    return np.array([anchor, ndtri((1 + dry) / 2), typical, *patterns])


def _linear_map(
    priors: Mapping[str, tuple[float, float]],
    means: Floats,
    first: float,
    wetness: bool,
    guess: Floats,
) -> tuple[Floats, Floats]:
    """Each row of `unconstrained` is built as weights on (1, u), with one size for all forms."""
    # Beyond the harmonics: the offsets, the first base flow, a change, its level and the tail.
    size = len(WETNESS) + 6 * len(_SEASONALITY) + 12 + 4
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
    scalars = term["p"], term["r"], first_base, term["loss"], term.get("tail", 0 * one)
    levels = [0 * one] * 2
    if "change" in term:
        # The two levels turn about the guess's middle, which leaves the mean level nearly alone.
        share = (guess.mean() - guess[0]) / (guess[-1] - guess[0]) if np.ptp(guess) else 0.5
        middle = _MEAN_LEVEL_SD * next(free)
        levels = [middle - share * term["change"], middle + (1 - share) * term["change"]]
    both = np.vstack([*scalars, *monthly, *levels])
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
