"""Predictions as mixtures of normal distributions, one for each posterior draw."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from stochhydro._types import Floats
from stochhydro.inference.compat import smoothed_log_weights
from stochhydro.models.spring_flood.formulas import AREA, LAKES, MELT, mean_lag, median_peak

_MAX_PARETO_K = 0.7
_HALVINGS = 24


@dataclass(frozen=True)
class Mixture:
    """`mean` is (basin, draw), and `sd` has a value for each draw."""

    mean: Floats
    sd: Floats

    def below(self, values: Floats, weights: Floats | None = None) -> Floats:
        """For each basin, the probability of less than its value."""
        shares: Floats = np.average(ndtr((values[:, None] - self.mean) / self.sd), 1, weights)
        return shares

    def quantile(self, share: float, weights: Floats | None = None) -> Floats:
        """For each basin, by bisection between the components' own quantiles."""
        each = self.mean + ndtri(share) * self.sd
        low, high = each.min(axis=1), each.max(axis=1)
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            short = self.below(middle, weights) < share
            low, high = np.where(short, middle, low), np.where(short, high, middle)
        found: Floats = (low + high) / 2
        return found


def log_peaks(draws: Mapping[Any, Any], basins: pd.DataFrame, small_basins: bool) -> Mixture:
    """The logarithm of each basin's peak."""
    area, lakes, melt = (basins[name].to_numpy()[:, None] for name in (AREA, LAKES, MELT))
    flat = _flat(draws)
    return Mixture(np.log(median_peak(flat, area, lakes, melt, small_basins)), flat["error"])


def lags(draws: Mapping[Any, Any], basins: pd.DataFrame) -> Mixture:
    """The days from bare fields to each basin's peak."""
    area, lakes = (basins[name].to_numpy()[:, None] for name in (AREA, LAKES))
    flat = _flat(draws)
    return Mixture(mean_lag(flat, area, lakes), flat["lag_error"])


def leave_one_out(
    mixture: Mixture, observed: Floats, without: Callable[[int], Mixture]
) -> dict[str, Floats]:
    """Each basin's median, 90% interval and `rank`, the chance of less than it had, from the rest.

    The draws are reweighted by Pareto-smoothed importance sampling. Where that is unreliable,
    `without(row)` fits the others afresh and predicts that one basin.
    """
    log_ratios = np.log(mixture.sd) + ((observed[:, None] - mixture.mean) / mixture.sd) ** 2 / 2
    rows = []
    for row, ratios in enumerate(log_ratios):
        smoothed, shape = smoothed_log_weights(ratios)
        reliable = shape <= _MAX_PARETO_K
        alone = Mixture(mixture.mean[[row]], mixture.sd) if reliable else without(row)
        weights = np.exp(smoothed) if reliable else None
        ends = [alone.quantile(share, weights) for share in (0.5, 0.05, 0.95)]
        rows.append(np.concatenate([*ends, alone.below(observed[[row]], weights)]))
    return dict(zip(("predicted", "low", "high", "rank"), np.transpose(rows), strict=True))


def _flat(draws: Mapping[Any, Any]) -> dict[str, Floats]:
    return {name: np.asarray(values).ravel() for name, values in draws.items()}
