"""The weather generator: its calibration, and the weather that it makes.

Precipitation is a mean for each month times the persistent noise of `noise`. The standardized
anomalies of temperature and evaporation are regressions on that of precipitation and on their own
last value; that of evaporation on the temperature's too.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from stochhydro._jit import jit
from stochhydro._types import Floats, Integers
from stochhydro.inference import approximation
from stochhydro.inference.posterior import Posterior
from stochhydro.models.catchment import density, noise
from stochhydro.models.catchment.forcing import Weather
from stochhydro.models.catchment.parameters import RAIN, prior_rows
from stochhydro.models.catchment.seasons import COS1, SIN1
from stochhydro.models.catchment.terms import NOISE, as_records

COMPANIONS = ("temp", "pet")
REGRESSION = ("intercept", "on_rain", "on_last", "on_temp", "spread")
# Precipitation has no use for these terms of the noise.
_FIXED = {"error_rise": 0.0, "error_rain": 0.0, "slow_power": 0.0, "low_flow": 0.02}
_MEAN_SD, _LEAST_MEAN = 0.5, 0.002
_LONGEST_MEMORY = 0.98


class WeatherGenerator(NamedTuple):
    """The weather that was fitted, and each draw's terms."""

    fitted: Weather
    monthly_precip: Floats  # in mm, by draw and month
    swings: Any  # a record of NOISE for each draw
    regression: Floats  # by draw, COMPANIONS, REGRESSION and month

    def generate(
        self, draw: Integers, rng: np.random.Generator, known: Weather, months: int
    ) -> Weather:
        """Each member's weather for so many `months`, the first of which are the `known` ones."""
        seen, month = len(known.precip), (known.first_month + np.arange(months)) % 12
        precip, mean = np.empty((len(draw), months)), float(self.fitted.precip.mean())
        precip[:, :seen] = known.precip
        if months > seen:
            normals = rng.standard_normal((len(draw), months - seen, noise.COMPONENTS))
            usual, limit = self.monthly_precip / mean, _trace(self.fitted.precip) / mean
            made = _rain(self.swings, usual, draw, known.precip / mean, month, limit, normals)
            precip[:, seen:] = mean * made
        centre, spread = _seasons(np.sqrt(self.fitted.precip), self.fitted.first_month)
        rain, companions = _standardized(np.sqrt(precip), centre[month], spread[month]), []
        temp = np.zeros_like(precip)
        for i, name in enumerate(COMPANIONS):
            if not len(fitted := getattr(self.fitted, name)):
                companions.append(np.empty((len(draw), 0)))
                continue
            centre, spread = (x[month] for x in _seasons(fitted, self.fitted.first_month))
            anomaly = rng.standard_normal(precip.shape)
            anomaly[:, :seen] = _standardized(getattr(known, name), centre[:seen], spread[:seen])
            _regress(self.regression[draw, i], month, seen, rain, temp, anomaly)
            values, temp = centre + spread * anomaly, anomaly
            values[:, :seen] = getattr(known, name)
            companions.append(np.maximum(values, 0) if name == "pet" else values)
        return Weather(precip, companions[0], companions[1], known.first_month)


def rain_noise(values: Mapping[str, Floats]) -> Any:
    """The records of NOISE for draws of the `RAIN` parameters."""
    own = {name.removeprefix("rain_"): values[name] for name in RAIN}
    return as_records(NOISE, own | {x: np.full_like(own["drift"], y) for x, y in _FIXED.items()})


def calibrate(
    weather: Weather,
    priors: Mapping[str, tuple[float, float]],
    count: int,
    rng: np.random.Generator,
) -> dict[str, Floats]:
    """Draws of the `RAIN` parameters, of `monthly_precip` and of `regression`."""
    mean, first_month = float(weather.precip.mean()), weather.first_month
    usual = _seasons(weather.precip, first_month)[0]
    medians = np.log(np.maximum(usual / mean, _LEAST_MEAN))
    columns: list[Any] = [(x, _MEAN_SD, density.POSITIVE) for x in medians]
    columns += [
        (_FIXED[name], 0, density.REAL)
        if name in _FIXED
        else prior_rows([f"rain_{name}"], priors)[:, 0]
        for name in NOISE.names or ()
    ]
    rows = np.array(columns, dtype=float).T.copy()
    record = weather.precip / mean, first_month, _trace(weather.precip) / mean
    target = Posterior.of_standard(density.rain_likelihood, len(columns), (rows, *record))
    centre, root = approximation.normal(target, np.zeros((1, len(columns))), rng)
    standard = centre + rng.standard_normal((count, len(centre))) @ root
    values = np.array([density.natural(row, rows)[0] for row in standard])
    draws = {f"rain_{name}": values[:, 12 + i] for i, name in enumerate(NOISE.names or ())}
    # A bias of 1% would be one of 3% in the flow, so the means are centred on the record's own.
    monthly = values[:, :12] * usual / values[:, :12].mean(axis=0)
    return {name: draws[name] for name in RAIN} | {
        "monthly_precip": monthly,
        "regression": _regressions(weather, count, rng),
    }


def _regressions(weather: Weather, count: int, rng: np.random.Generator) -> Floats:
    """Bayesian linear regressions with standard normal priors, and a spread for each month."""
    month = (weather.first_month + np.arange(len(weather.precip))) % 12

    def anomalies(values: Floats) -> Floats:
        centre, spread = _seasons(values, weather.first_month)
        return _standardized(values, centre[month], spread[month])

    waves, months = np.array([np.ones(12), COS1, SIN1]), np.eye(12)[month[1:]]
    rain, temp = anomalies(np.sqrt(weather.precip)), np.zeros(len(month))
    draws = np.zeros((count, len(COMPANIONS), len(REGRESSION), 12))
    for i, name in enumerate(COMPANIONS):
        if not len(getattr(weather, name)):
            continue
        y = anomalies(getattr(weather, name))
        x = np.column_stack([months, (waves[:, month] * rain).T[1:], y[:-1], temp[1:]])
        residuals = y[1:] - x @ np.linalg.lstsq(x, y[1:])[0]
        variance = max(residuals @ residuals / (len(x) - x.shape[1]), 1e-6)
        cov = np.linalg.inv(x.T @ x / variance + np.eye(x.shape[1]))
        slopes = rng.multivariate_normal(
            cov @ x.T @ y[1:] / variance, cov, count, method="cholesky"
        )
        intercept, on_rain, on_last, on_temp = np.split(slopes, [12, 15, 16], axis=1)
        chance = rng.chisquare(months.sum(axis=0) - 1, (count, 12))
        stable = np.clip(on_last, -_LONGEST_MEMORY, _LONGEST_MEMORY)
        terms = intercept, on_rain @ waves, stable, on_temp, np.sqrt(residuals**2 @ months / chance)
        draws[:, i], temp = np.stack(np.broadcast_arrays(*terms), axis=1), y
    return draws


def _seasons(values: Floats, first_month: int) -> tuple[Floats, Floats]:
    """The mean and the standard deviation of each calendar month."""
    month = (first_month + np.arange(len(values))) % 12
    counts = np.bincount(month)
    mean = np.bincount(month, values) / counts
    return mean, np.sqrt(np.bincount(month, (values - mean[month]) ** 2) / (counts - 1))


def _standardized(values: Floats, centre: Floats, spread: Floats) -> Floats:
    """Zero for a month that never varies, as in a table of long-term means."""
    return np.asarray((values - centre) / np.where(spread > 1e-9, spread, np.inf))


def _trace(precip: Floats) -> float:
    """The most that a month without precipitation can hide, in mm."""
    return min(float(precip[precip > 0].min()) / 2, 0.5)


@jit
def _rain(
    swings: Any,
    usual: Floats,
    draw: Integers,
    history: Floats,
    month: Integers,
    limit: float,
    normals: Floats,
) -> Floats:
    precip, expected = np.empty(normals.shape[:2]), np.empty(len(month))
    unused, power = np.zeros(len(month)), noise.RAIN_POWER
    for member in range(len(draw)):
        k = draw[member]
        for t in range(len(month)):
            expected[t] = usual[k, month[t]]
        made = noise.perturb(
            swings[k], expected, unused, history, month[0], limit, power, normals[member]
        )
        for t in range(len(made)):
            precip[member, t] = made[t]
    return precip


@jit
def _regress(
    terms: Floats, month: Integers, seen: int, rain: Floats, temp: Floats, anomaly: Floats
) -> None:
    """Turn the standard normal values in `anomaly`, after those `seen`, into anomalies."""
    for member in range(len(anomaly)):
        for t in range(seen, len(month)):
            intercept, on_rain, on_last, on_temp, spread = terms[member, :, month[t]]
            last = anomaly[member, t - 1] if t else 0.0
            explained = on_rain * rain[member, t] + on_last * last + on_temp * temp[member, t]
            anomaly[member, t] = intercept + explained + spread * anomaly[member, t]
