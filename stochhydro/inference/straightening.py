"""Axes that follow a posterior's curved ridges, around its bulk and not its mode.

Where two variances share a known total, the draws lie on an arc, along which NUTS creeps and at
whose ends it diverges. Axes only set the sampler's pace: the posterior stays exactly as it is.
"""

from dataclasses import replace

import numpy as np

from stochhydro._types import Floats
from stochhydro.inference.approximation import mean_pull
from stochhydro.inference.posterior import Posterior
from stochhydro.inference.settings import one_blas_thread
from stochhydro.inference.whitening import Axes, Bends

_ROUNDS, _MOVES, _PAIRS = 3, 2, 25
# A bend is measured this many standard deviations to each side, and mended by the first of these
# shares that does good. A curve that is nearly straight over that reach is left alone.
_REACH, _SHARES, _LEAST_CURVE = 1.3, (0.7, 0.2), 1e-4
_SECOND_DIFFERENCE = np.array([1, -2, 1])
_GENTLE = 0.5  # of softplus's argument in a standard deviation, which makes it nearly a parabola
# Later axes are kept unless their misfit is greater than earlier ones' by more than this.
_CHANCE = 2.0
# Up to this many values, the latent ones get axes too; the cost grows with the square.
_MOST_VALUES = 300


def straightened(
    posterior: Posterior, axes: Axes, curves: Floats, rng: np.random.Generator
) -> Axes:
    """From `axes` at the mode. `curves` are as for `Bends.about`."""
    size = posterior.size if posterior.size <= _MOST_VALUES else posterior.parameters
    bends = Bends.about(axes.centre, curves, np.zeros((len(curves), posterior.size)))
    # Threads would change the last digits, and a trial that goes astray only loses.
    with one_blas_thread(), np.errstate(all="ignore"):
        tried = [axes := _laid(posterior, axes.centre, bends, size)]
        for _ in range(_ROUNDS):
            for _ in range(_MOVES):
                for number in range(len(curves)):
                    axes = _bent(posterior, axes, number)
                axes = _moved(posterior, axes, rng)
            centre = axes.points(np.zeros(posterior.size))
            axes = _laid(posterior, centre, Bends.about(centre, curves, axes.bends.shifts), size)
            tried.append(axes)
        white = rng.standard_normal((_PAIRS, posterior.size))
        misfits = [_misfit(posterior, own, white) for own in tried]
    return tried[np.flatnonzero(np.array(misfits) <= min(misfits) + _CHANCE)[-1]]


def likely_curves(posterior: Posterior, axes: Axes, count: int) -> Floats:
    """Gentle ones, for the `count` parameters along which the gradient is least linear."""
    cost, spreads = _on(posterior, axes).cost, np.linalg.norm(axes.root, axis=1)
    misses = [
        np.linalg.norm(_SECOND_DIFFERENCE @ [cost(step)[1] for step in _steps_along(axes, driver)])
        for driver in range(posterior.parameters)
    ]
    drivers = np.argsort(misses)[::-1][:count]
    scales = _GENTLE / spreads[drivers]
    return np.column_stack([drivers, -scales * axes.centre[drivers], scales])


def _steps_along(axes: Axes, driver: int) -> Floats:
    """Three white points across the driver's own direction."""
    own, steps = axes.root[driver], np.zeros((3, len(axes.centre)))
    steps[:, : len(own)] = np.outer([-_REACH, 0, _REACH], own / np.linalg.norm(own))
    return steps


def _on(posterior: Posterior, axes: Axes) -> Posterior:
    return Posterior(axes.on_white(posterior), posterior.parameters, posterior.latents)


def _laid(posterior: Posterior, centre: Floats, bends: Bends, size: int) -> Axes:
    """By the curvature that is left with these bends."""
    straight = _on(posterior, Axes(np.zeros(len(centre)), np.empty((0, 0)), bends))
    return replace(Axes.at(straight, centre, size), bends=bends)


def _misfit(posterior: Posterior, axes: Axes, white: Floats) -> float:
    """The Kullback-Leibler divergence of the axes' normal distribution, but for a constant."""
    cost = _on(posterior, axes).cost
    mean = np.mean([cost(point)[0] for point in (*white, *-white)])
    return float(mean - np.linalg.slogdet(axes.root)[1])


def _bent(posterior: Posterior, axes: Axes, number: int) -> Axes:
    """Newton's step towards a gradient that is linear along one driver's own direction."""
    size, drivers = len(axes.root), axes.bends.table[:, 0].astype(int)
    steps = _steps_along(axes, drivers[number])
    # The drivers stay put, so only the rest of the gradient counts.
    free = np.eye(size) - np.linalg.pinv(axes.root[drivers]) @ axes.root[drivers]

    def missed_by(trial: Axes) -> Floats:
        gradients = [_on(posterior, trial).cost(step)[1][:size] for step in steps]
        return np.asarray(free @ (_SECOND_DIFFERENCE @ gradients))

    miss = missed_by(axes)
    curve = _SECOND_DIFFERENCE @ axes.bends.sizes(axes.points(steps))[:, number]
    for share in _SHARES if curve > _LEAST_CURVE else ():
        shifts = axes.bends.shifts.copy()
        shifts[number, :size] -= share * axes.root @ miss / curve
        shifts[:, drivers] = 0  # they are, but for rounding
        trial = replace(axes, bends=replace(axes.bends, shifts=shifts))
        if np.linalg.norm(missed_by(trial)) < np.linalg.norm(miss):
            return trial
    return axes


def _moved(posterior: Posterior, axes: Axes, rng: np.random.Generator) -> Axes:
    """Towards where the gradient averages zero."""
    cost, size = _on(posterior, axes).cost, len(axes.root)
    offsets = rng.standard_normal((_PAIRS, posterior.size))
    pull = mean_pull(np.array([cost(x)[1] + cost(-x)[1] for x in offsets]) / 2)[:size]
    if not np.isfinite(pull).all():
        return axes
    centre = axes.centre.copy()
    centre[:size] -= axes.root @ pull / max(1.5, float(np.linalg.norm(pull)))
    return replace(axes, centre=centre)
