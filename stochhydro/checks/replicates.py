"""A record beside synthetic copies of it."""

from functools import cached_property

import numpy as np
import pandas as pd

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
        self.flows: Floats = np.vstack([record.to_numpy(), synthetic])
        self.flows[:, record.isna().to_numpy()] = np.nan
        self.flows.flags.writeable = False
        self.lags = max(1, min(10 if self.step == "year" else 24, int(record.count()) // 4))

    @cached_property
    def anomalies(self) -> Floats:
        """Each row without its seasons: annual flows, or else log flows, standardized by month."""
        values = self.flows / np.nanmean(self.flows[0])
        if self.step != "year":
            values = np.log(values + _LOG_OFFSET)
        for month in np.unique(self.months[~np.isnan(values[0])]):
            season = values[:, self.months == month]
            spread = np.nanstd(season, axis=1, keepdims=True)
            centred = season - np.nanmean(season, axis=1, keepdims=True)
            values[:, self.months == month] = centred / np.where(spread > 1e-12, spread, np.inf)
        return values

    def correlations(self, lags: int) -> Floats:
        """Each row's autocorrelation of `anomalies` at lags 0 to `lags`; a gap adds no product."""
        values = np.nan_to_num(self.anomalies)
        power = np.abs(np.fft.rfft(values, 2 * values.shape[1])) ** 2
        sums = np.fft.irfft(power)[:, : lags + 1]
        correlations: Floats = sums / np.where(sums[:, :1] > 0, sums[:, :1], np.inf)
        return correlations
