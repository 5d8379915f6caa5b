"""The record's innovations as whole years, with those that no gauge saw drawn from the rest.

Leaving them at zero would weaken a pair's correlation by the share of years that it lacks.
"""

import numpy as np
import pandas as pd
from scipy import linalg

from stochhydro._types import Booleans, Floats
from stochhydro.models.multisite.innovations import pooled_correlation, square_root

_COMPLETIONS, _BURN_IN, _BETWEEN = 8, 16, 2
# Added to variances before a matrix is inverted, since two sites may be one and the same.
NUGGET = 1e-4
# The weight of same-month correlation in a prediction, in years for each value that a year holds.
_SHRINKAGE = 0.5


def yearly_scores(innovations: pd.DataFrame) -> tuple[Floats, Floats]:
    """The calendar years that two sites share, and standardized `scores(year, site, month)`."""
    dates = pd.DatetimeIndex(innovations.index)
    years = np.arange(dates.year[0], dates.year[-1] + 1)
    scores = np.full((len(years), innovations.shape[1], 12), np.nan)
    scores[dates.year - years[0], :, dates.month - 1] = innovations.to_numpy()
    scores -= np.nanmean(scores, axis=0)
    spread = np.nanstd(scores, axis=0)
    scores /= np.where(spread > 0, spread, 1)
    shared = ((~np.isnan(scores)).sum(axis=1) > 1).any(axis=1)
    return years[shared], scores[shared]


def completions(scores: Floats, rng: np.random.Generator) -> Floats:
    """Several copies of `scores` with other draws in the gaps, or one if it has no gap.

    A Gibbs sampler draws each year's gaps given its other values. The covariance is that of the
    other years, shrunk towards same-month correlation: there are fewer years than values in one.
    """
    missing = np.isnan(scores).reshape(len(scores), -1)
    if not missing.any():
        return scores[None]
    filled, kept = np.nan_to_num(scores), []
    rows, same_month = filled.reshape(missing.shape), _pairwise_correlation(scores)
    weight = _SHRINKAGE * rows.shape[1]
    for sweep in range(-1, _BURN_IN + _COMPLETIONS * _BETWEEN):
        prior = weight * np.kron(same_month + NUGGET * np.eye(len(same_month)), np.eye(12))
        # The first sweep has no completed years to learn from.
        learning = sweep >= 0
        precision = linalg.inv(prior + rows.T @ rows if learning else prior)
        years = weight + len(rows) if learning else weight
        for year in np.flatnonzero(missing.any(axis=1)):
            if learning:
                _update(precision, rows[year], -1)
            _draw_gaps(rows[year], missing[year], precision, years, rng)
            if learning:
                _update(precision, rows[year], 1)
        same_month = pooled_correlation(filled)
        if sweep >= _BURN_IN and (sweep - _BURN_IN) % _BETWEEN == 0:
            kept.append(filled.copy())
    return np.array(kept)


def _pairwise_correlation(scores: Floats) -> Floats:
    """Each pair's correlation over its own overlap, made into a valid matrix."""
    table = pd.DataFrame(scores.transpose(0, 2, 1).reshape(-1, scores.shape[1]))
    root = square_root(table.corr().fillna(0).to_numpy())
    root /= np.linalg.norm(root, axis=1, keepdims=True)
    return root @ root.T


def _update(precision: Floats, row: Floats, sign: int) -> None:
    """Add a year to the matrix whose inverse is `precision`, or remove it (Sherman-Morrison)."""
    pulled = precision @ row
    precision -= np.outer(pulled, pulled / (sign + pulled @ row))


def _draw_gaps(
    row: Floats, gaps: Booleans, precision: Floats, years: float, rng: np.random.Generator
) -> None:
    """Draw in place from the inverse Wishart's prediction, in its normal approximation."""
    row[gaps] = 0.0
    factor = linalg.cholesky(precision[np.ix_(gaps, gaps)], check_finite=False)
    row[gaps] = -linalg.cho_solve((factor, False), precision[gaps] @ row, check_finite=False)
    variance = (1 + row @ precision @ row) / (years + np.count_nonzero(~gaps))
    noise = rng.standard_normal(len(factor))
    row[gaps] += np.sqrt(variance) * linalg.solve_triangular(factor, noise, check_finite=False)
