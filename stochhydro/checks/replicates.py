"""A record beside synthetic copies of it."""

from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from stochhydro._types import Floats
from stochhydro.records.series import step_of

# Lets the logarithm take zeros; a share of the record's mean flow.
_LOG_OFFSET = 0.01


class Replicates:
    """The record in row 0 of `flows`, and below it synthetic records with the same gaps."""

    def __init__(self, record: pd.Series, synthetic: Floats) -> None:
        self.step = step_of(record)
        self.units: str = record.attrs["units"]
        self.months = pd.DatetimeIndex(record.index).month.to_numpy()
        self.years = pd.DatetimeIndex(record.index).year.to_numpy()
        self.flows: Floats = np.vstack([record.to_numpy(), synthetic])
        self._without_gaps = self.flows[1:].copy()
        self.flows[:, record.isna().to_numpy()] = np.nan
        self.flows.flags.writeable = False
        self.lags = max(1, min(10 if self.step == "year" else 24, int(record.count()) // 4))

    @cached_property
    def anomalies(self) -> Floats:
        """Each row without its seasons: annual flows, or else log flows, standardized by month."""
        return self._anomalies(self.flows)

    def correlations(self, lags: int) -> Floats:
        """Each row's autocorrelation of `anomalies` at lags 0 to `lags`; a gap adds no product."""
        return _correlations(self.anomalies, lags)

    @cached_property
    def autoregression(self) -> tuple[float, Floats]:
        """The innovation variance and coefficients of the process with the model's correlogram.

        That is taken without the record's gaps, which would shrink it by the pairs that they break.
        """
        from statsmodels.tsa.stattools import levinson_durbin  # slow to import

        correlogram = _correlations(self._anomalies(self._without_gaps), self.lags).mean(axis=0)
        variance, coefficients, *_ = levinson_durbin(correlogram, self.lags, isacov=True)
        return variance, coefficients

    def _anomalies(self, flows: Floats) -> Floats:
        values = flows / np.nanmean(self.flows[0])
        if self.step != "year":
            values = np.log(values + _LOG_OFFSET)
        for month in np.unique(self.months[~np.isnan(values[0])]):
            season = values[:, self.months == month]
            spread = np.nanstd(season, axis=1, keepdims=True)
            centred = season - np.nanmean(season, axis=1, keepdims=True)
            values[:, self.months == month] = centred / np.where(spread > 1e-12, spread, np.inf)
        return values


def lagged_sums(values: ArrayLike, lags: int) -> Floats:
    """The sums of products along the last axis, at lags 0 to `lags`."""
    size = 2 * np.shape(values)[-1]
    return np.fft.irfft(np.abs(np.fft.rfft(values, size)) ** 2)[..., : lags + 1]


def _correlations(anomalies: Floats, lags: int) -> Floats:
    sums = lagged_sums(np.nan_to_num(anomalies), lags)
    correlations: Floats = sums / np.where(sums[:, :1] > 0, sums[:, :1], np.inf)
    return correlations
