"""Axes that follow a posterior's curved ridges, around its bulk and not its mode.

Where two variances share a known total, the draws lie on an arc, along which NUTS creeps and at
whose ends it diverges. Axes only set the sampler's pace: the posterior stays exactly as it is.
"""

from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from stochhydro._types import Floats
from stochhydro.inference.approximation import mean_pull
from stochhydro.inference.posterior import Posterior
from stochhydro.inference.whitening import Axes, Bends

_ROUNDS, _MOVES, _PAIRS = 3, 2, 25
# A bend is measured this many standard deviations to each side, and mended by this share at a time.
_REACH, _SHARE = 1.3, 0.7
# Up to this many values, the latent ones get axes too; the cost grows with the square.
_MOST_VALUES = 300


def straightened(
    posterior: Posterior, axes: Axes, curves: Floats, rng: np.random.Generator
) -> Axes:
    """From `axes` at the mode. `curves` are as for `Bends.about`."""
    size = posterior.size if posterior.size <= _MOST_VALUES else posterior.parameters
    bends = Bends.about(axes.centre, curves, np.zeros((len(curves), posterior.size)))
    with threadpool_limits(1, "blas"):  # threads would change the last digits
        axes = _laid(posterior, axes.centre, bends, size)
        for _ in range(_ROUNDS):
            for _ in range(_MOVES):
                axes = _moved(posterior, _bent(posterior, axes), rng)
            centre = axes.points(np.zeros(posterior.size))
            axes = _laid(posterior, centre, Bends.about(centre, curves, axes.bends.shifts), size)
    return axes


def _on(posterior: Posterior, axes: Axes) -> Posterior:
    return Posterior(axes.on_white(posterior), posterior.parameters, posterior.latents)


def _laid(posterior: Posterior, centre: Floats, bends: Bends, size: int) -> Axes:
    """By the curvature that is left with these bends."""
    straight = _on(posterior, Axes(np.zeros(len(centre)), np.empty((0, 0)), bends))
    return replace(Axes.at(straight, centre, size), bends=bends)


def _bent(posterior: Posterior, axes: Axes) -> Axes:
    """Newton's step towards a gradient that is linear along each driver's own direction."""
    cost, size, shifts = _on(posterior, axes).cost, len(axes.root), axes.bends.shifts.copy()
    drivers = axes.bends.table[:, 0].astype(int)
    free = np.eye(size) - np.linalg.pinv(axes.root[drivers]) @ axes.root[drivers]
    for k, driver in enumerate(drivers):
        steps, weights = np.zeros((3, posterior.size)), np.array([1, -2, 1])
        steps[:, :size] = np.outer([-_REACH, 0, _REACH], axes.root[driver])
        steps /= np.linalg.norm(axes.root[driver])
        miss = free @ (weights @ [cost(step)[1][:size] for step in steps])
        curve = weights @ axes.bends.sizes(axes.points(steps))[:, k]
        shifts[k, :size] -= _SHARE * axes.root @ miss / curve
    shifts[:, drivers] = 0  # they are, but for rounding
    return replace(axes, bends=replace(axes.bends, shifts=shifts))


def _moved(posterior: Posterior, axes: Axes, rng: np.random.Generator) -> Axes:
    """Towards where the gradient averages zero."""
    cost, size = _on(posterior, axes).cost, len(axes.root)
    offsets = rng.standard_normal((_PAIRS, posterior.size))
    pull = mean_pull(np.array([cost(x)[1] + cost(-x)[1] for x in offsets]) / 2)[:size]
    centre = axes.centre.copy()
    centre[:size] -= axes.root @ pull / max(1.5, float(np.linalg.norm(pull)))
    return replace(axes, centre=centre)
