"""Which of the sites' posterior draws go together.

Neighbours saw the same wet and dry decades, so a record that flatters one flatters the other.
Paired at random, those errors would cancel in a sum of sites, and its interval would be too narrow.
"""

from collections.abc import Sequence

import numpy as np

from stochhydro._types import Floats, Integers
from stochhydro.models.pr import PRFit

_YEARS = 200


def paired_draws(
    fits: Sequence[PRFit], scores: Floats, shape: tuple[int, int], rng: np.random.Generator
) -> Integers:
    """Each site's own draw, counted through its chains, for each joint (chain, draw).

    The draws' mean flows are put in the order of a normal vector with the correlation of the
    sites' summed innovations. Only the order changes, so each site keeps its posterior.
    """
    chains, draws = shape
    # A year that a site lacks adds nothing: records share errors only where they overlap.
    targets = rng.standard_normal((*shape, len(scores))) @ np.nansum(scores, axis=2)
    ranks, paired = targets.argsort(axis=1).argsort(axis=1), []
    weather = rng.standard_normal(12 * _YEARS)
    for site, fit in enumerate(fits):
        own = fit.sampling.draws
        kept = own * np.arange(chains)[:, None] + np.arange(draws) * own // draws
        order = _mean_flows(fit, kept.ravel(), weather, rng).reshape(shape).argsort(axis=1)
        ascending = np.take_along_axis(kept, order, axis=1)
        paired.append(np.take_along_axis(ascending, ranks[..., site], axis=1))
    return np.stack(paired, axis=-1)


def _mean_flows(
    fit: PRFit, draw: Integers, innovations: Floats, rng: np.random.Generator
) -> Floats:
    """Each draw's mean flow under one weather, which all sites share so that twins pair alike.

    Its mirror image cancels that weather's own wet and dry decades, which would swamp the draws.
    """
    run = fit._stationary_run(fit.record.index.to_numpy())
    flow, means = np.empty((len(draw), len(innovations))), np.zeros(len(draw))
    for sign in (1, -1):
        start = run.start(draw, rng)
        start[:, 1:] = 0  # the wetness
        run.drive(draw, start, np.tile(sign * innovations, (len(draw), 1)), flow)
        means += flow.mean(axis=1) / 2
    return means
