"""The sample correlogram, Anderson's limits, and Matalas's two estimates of the carryover."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtri

from stochhydro._types import Floats
from stochhydro.errors import StochhydroError, one_of, real_number, strict_options, whole_number
from stochhydro.hydrology._values import bounded, unbroken

_METHODS = ("matalas", "pearson", "acf")


@strict_options
def sample_correlogram(flow: ArrayLike, lags: int, *, method: str = "matalas") -> pd.Series:
    """The serial correlation R_k of an unbroken record, for k from 1 to `lags`.

    "matalas" is the paper's equation 27, "pearson" correlates the lagged pairs, which is what its
    Table 2 prints, and "acf" is the usual estimator.
    """
    values = unbroken("flow", flow)
    count = whole_number("lags", lags, 1, len(values) - 2)
    method, centred = one_of("method", method, _METHODS), values - values.mean()

    def correlation(lag: int) -> float:
        early, late = centred[:-lag], centred[lag:]
        if method == "pearson":
            return float(np.corrcoef(early, late)[0, 1])
        return float(early @ late / (early @ early if method == "matalas" else centred @ centred))

    index = pd.RangeIndex(1, count + 1, name="lag")
    return pd.Series([correlation(lag) for lag in index], index, name="correlation")


@strict_options
def anderson_limits(n: int, lag: ArrayLike, *, level: float = 0.95) -> tuple[Floats, Floats]:
    """The lower and upper limits of R_k for `n` independent values."""
    lags = bounded("lag", lag, 1, whole_number("n", n, 3) - 2, closed="both")
    reach = ndtri((1 + real_number("level", level, 0, 1)) / 2) * np.sqrt(n - lags - 1)
    return (-1 - reach) / (n - lags), (-1 + reach) / (n - lags)


def carryover_from_lag1(correlation: float) -> float:
    """The carryover m whose linear weights have this R_1 (equation 32); not a whole number."""
    if not 0 <= real_number("correlation", correlation) < 1:
        raise StochhydroError(
            f"correlation is {correlation:g}, but positive weights give only a lag-1 correlation "
            "from 0 to below 1. For a negative one, take the carryover as 0."
        )
    return 3 * correlation / (2 * (1 - correlation))


@strict_options
def carryover_from_correlogram(
    flow: ArrayLike, *, level: float = 0.95, method: str = "matalas"
) -> int:
    """The carryover m as the last lag of the first unbroken run above Anderson's upper limit."""
    values = unbroken("flow", flow)
    correlations = sample_correlogram(values, len(values) // 2, method=method)
    upper = anderson_limits(len(values), correlations.index, level=level)[1]
    return int(np.cumprod(correlations.to_numpy() > upper).sum())
