"""Matalas's annual runoff: a moving average of independent effective precipitation.

Q[j] is the sum of b[i] p[j - i] for i from 0 to the carryover m.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from stochhydro._types import Floats
from stochhydro.errors import StochhydroError, real_number, strict_init, whole_number
from stochhydro.hydrology._values import bounded, unbroken
from stochhydro.hydrology.correlogram import sample_correlogram


@strict_init
@dataclass(frozen=True)
class Moments:
    """A mean and the central moments of order 2 to 4."""

    mean: float
    variance: float
    third: float
    fourth: float

    def __post_init__(self) -> None:
        real_number("variance", self.variance, 0)

    @property
    def skewness(self) -> float:
        return float(self.third / self.variance**1.5)

    @property
    def beta1(self) -> float:
        """The paper's measure of skew: the squared skewness, which loses the sign."""
        return self.skewness**2

    @property
    def kurtosis(self) -> float:
        """The paper's beta2; 3 for a normal distribution."""
        return self.fourth / self.variance**2


def check_weights(weights: ArrayLike) -> Floats:
    """The weights as an array, if they are positive, fall strictly and sum to 1."""
    b = bounded("weights", weights, 0)
    if b.ndim != 1 or not len(b):
        raise StochhydroError(f"weights has the shape {b.shape}. Give one list, b[0] first.")
    if (rises := np.flatnonzero(np.diff(b) >= 0)).size:
        i = rises[0]
        raise StochhydroError(
            f"weights are not in falling order: b[{i + 1}] = {b[i + 1]:g} is not below "
            f"b[{i}] = {b[i]:g}. Give each earlier year a smaller weight, this year's first."
        )
    if abs(b.sum() - 1) > 1e-9:
        raise StochhydroError(f"weights sum to {b.sum():.10g}, not 1. Divide them by their sum.")
    return b


def linear_weights(lags: int) -> Floats:
    """The weights that fall in equal steps to zero (equation 30)."""
    m = whole_number("lags", lags, 0)
    return 2.0 * np.arange(m + 1, 0, -1) / ((m + 1) * (m + 2))


def linear_variance_ratio(lags: int) -> float:
    """Runoff's variance over precipitation's for linear weights, in closed form."""
    m = whole_number("lags", lags, 0)
    return 2 * (2 * m + 3) / (3 * (m + 1) * (m + 2))


def linear_correlogram(lags: int, lag: ArrayLike) -> Floats:
    """R_k for linear weights in closed form (equation 31), cut off beyond the carryover."""
    m, k = whole_number("lags", lags, 0), _lag(lag)
    formula = 1 - k / (m + 1) * (1 + ((m + 1) ** 2 - k**2) / ((2 * m + 3) * (m + 2)))
    return np.where(k <= m, formula, 0.0)


def runoff(precipitation: ArrayLike, weights: ArrayLike) -> Floats:
    """Runoff from effective precipitation, with time as the last axis.

    The first m years of precipitation only prime the basin, so the result is m years shorter.
    """
    b, rain = check_weights(weights), bounded("precipitation", precipitation, gaps=precipitation)
    if rain.ndim == 0 or rain.shape[-1] < len(b):
        raise StochhydroError(f"precipitation needs at least {len(b)} years, one for each weight.")
    flow: Floats = np.lib.stride_tricks.sliding_window_view(rain, len(b), axis=-1) @ b[::-1]
    return flow


def runoff_moments(precipitation: Moments, weights: ArrayLike) -> Moments:
    """The moments of runoff from those of effective precipitation (equations 5 and 10 to 12)."""
    b = check_weights(weights)
    s2, s3, s4 = (float((b**power).sum()) for power in (2, 3, 4))
    fourth = precipitation.fourth * s4 + 3 * precipitation.variance**2 * (s2**2 - s4)
    return Moments(
        precipitation.mean, precipitation.variance * s2, precipitation.third * s3, fourth
    )


def runoff_correlogram(weights: ArrayLike, lag: ArrayLike) -> Floats:
    """R_k of runoff for any weights (equation 29); 0 beyond the carryover."""
    b = check_weights(weights)
    products = np.append(np.correlate(b, b, "full")[len(b) - 1 :], 0.0)
    correlations: Floats = products[np.minimum(_lag(lag), len(b)).astype(int)] / products[0]
    return correlations


def effective_precipitation(flow: ArrayLike, storage: ArrayLike) -> Floats:
    """Runoff plus the gain in storage (equations 33 and 34), both as volumes a year.

    `storage` has one value more than `flow`: that at the start of each year and at the last's end.
    """
    discharge, stored = bounded("flow", flow, gaps=flow), bounded("storage", storage, gaps=storage)
    if discharge.ndim != 1 or stored.shape != (len(discharge) + 1,):
        raise StochhydroError(
            f"storage has {stored.size} values for {discharge.size} years of flow. Give one more "
            "than the years: the storage at each year's start, and at the end of the last."
        )
    return discharge + np.diff(stored)


def invert_runoff(flow: ArrayLike, weights: ArrayLike, initial: ArrayLike | None = None) -> Floats:
    """Effective precipitation by undoing the moving average; it can come out negative.

    `initial` is the precipitation of the m years before the record, oldest first; by default the
    mean flow. An error in it fades, because falling weights make the inverse stable.
    """
    from scipy.signal import lfilter, lfiltic  # slow to import

    b, discharge = check_weights(weights), unbroken("flow", flow)
    m = len(b) - 1
    before = np.full(m, discharge.mean()) if initial is None else bounded("initial", initial)
    if before.shape != (m,):
        raise StochhydroError(f"initial has {before.size} values. Give {m}, one for each lag.")
    if m == 0:
        return discharge
    rain: Floats = lfilter(
        [1 / b[0]], b / b[0], discharge, zi=lfiltic([1], b / b[0], before[::-1])
    )[0]
    return rain


def record_statistics(flow: ArrayLike, precipitation: ArrayLike | None = None) -> pd.DataFrame:
    """The paper's Table 2: `mean`, `sd` (over N - 1), `skewness`, `beta1` and Pearson's `r1`."""
    rows = {}
    for name, series in (("flow", flow), ("precipitation", precipitation)):
        if series is not None:
            values = unbroken(name, series)
            skewness = np.mean((values - values.mean()) ** 3) / values.std() ** 3
            rows[name] = {
                "mean": values.mean(),
                "sd": values.std(ddof=1),
                "skewness": skewness,
                "beta1": skewness**2,
                "r1": sample_correlogram(values, 1, method="pearson").iloc[0],
            }
    return pd.DataFrame.from_dict(rows, orient="index")


def _lag(lag: ArrayLike) -> Floats:
    lags = bounded("lag", lag, 0, closed="low")
    if np.any(lags != np.round(lags)):
        raise StochhydroError(f"lag is {lags}. Give whole numbers of years.")
    return lags
