"""Innovations for all sites at once, as random sums of the record's years.

A *basis* holds `scores(year, site, month)`, the record's standardized innovations, and `root`, a
square root of their same-month correlation matrix. docs/multisite-model.md has the equations.
"""

import numpy as np

from stochhydro._jit import jit
from stochhydro._types import Floats, Integers

# Same-month correlation alone is the prior, worth this many years. It also keeps a site's twelve
# months apart when the record has fewer than twelve years.
PRIOR_YEARS = 3.0
_DRAWS_AT_ONCE = 32


def loadings(scores: Floats, weights: Floats, draw: Integers) -> tuple[Floats, Floats]:
    """What each year of the record, and each month of the prior, adds to each site's months.

    The results are (draw, site, year, month) and (draw, site, month, month). Together they are
    orthonormal within a site, so that its twelve innovations are independent and standard normal.
    The draws take turns at the bases.
    """
    prior = PRIOR_YEARS / (PRIOR_YEARS + scores.shape[1])
    own = np.ascontiguousarray(scores[draw % len(scores)].transpose(0, 2, 1, 3))
    own *= np.sqrt((1 - prior) * weights[draw])[:, None, :, None]
    values, vectors = np.linalg.eigh(own.mT @ own + prior * np.eye(12))
    # Of all whitenings, the symmetric one changes each month least.
    whitening = (vectors / np.sqrt(values)[..., None, :]) @ vectors.mT
    return own @ whitening, np.sqrt(prior) * whitening


def same_month_correlations(scores: Floats, root: Floats, weights: Floats) -> Floats:
    """For each draw, the correlations of the sites' innovations, averaged over the months."""
    found, pooled = [], root @ root
    for draw in np.array_split(np.arange(len(weights)), -(-len(weights) // _DRAWS_AT_ONCE)):
        own, prior = (x.reshape(*x.shape[:2], -1) for x in loadings(scores, weights, draw))
        found.append((own @ own.mT + pooled[draw % len(root)] * (prior @ prior.mT)) / 12)
    return np.concatenate(found)


def joined_innovations(
    scores: Floats,
    root: Floats,
    weights: Floats,
    draw: Integers,
    first_month: int,
    steps: int,
    rng: np.random.Generator,
) -> Floats:
    """Innovations by site, member and step, from `first_month` (January is 0)."""
    distinct, which = np.unique(draw, return_inverse=True)
    by_year, by_prior = loadings(scores, weights, distinct)
    by_year = np.ascontiguousarray(by_year.transpose(0, 2, 1, 3)).reshape(
        *weights[distinct].shape, -1
    )
    innovations = np.empty((scores.shape[2], len(draw), steps))
    _sum_years(by_year, by_prior, root[distinct % len(root)], which, first_month, rng, innovations)
    return innovations


def pooled_correlation(scores: Floats) -> Floats:
    """The same-month correlation matrix of `scores(year, site, month)`, over all months."""
    products = np.einsum("yam,ybm->ab", scores, scores)
    size = np.sqrt(np.diag(products))
    correlation: Floats = products / np.outer(size, size)
    return correlation


def square_root(covariance: Floats) -> Floats:
    """The symmetric root, which unlike Cholesky's exists for collinear sites."""
    values, vectors = np.linalg.eigh(covariance)
    root: Floats = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
    return root


@jit
def _sum_years(
    by_year: Floats,
    by_prior: Floats,
    root: Floats,
    which: Integers,
    first_month: int,
    rng: np.random.Generator,
    innovations: Floats,
) -> None:
    sites, members, steps = innovations.shape
    total, shared, noise = np.empty(sites * 12), np.empty(sites * 12), np.empty(12)
    for member in range(members):
        k = which[member]
        for january in range(-first_month, steps, 12):
            for i in range(len(total)):
                total[i] = shared[i] = 0.0
            for year in range(by_year.shape[1]):
                size, values = rng.standard_normal(), by_year[k, year]
                for i in range(len(total)):
                    total[i] += size * values[i]
            for source in range(sites):
                for month in range(12):
                    noise[month] = rng.standard_normal()
                for site in range(sites):
                    size = root[k, source, site]
                    for month in range(12):
                        shared[12 * site + month] += size * noise[month]
            for site in range(sites):
                for month in range(max(0, -january), min(12, steps - january)):
                    innovation = total[12 * site + month]
                    for other in range(12):
                        innovation += by_prior[k, site, month, other] * shared[12 * site + other]
                    innovations[site, member, january + month] = innovation
