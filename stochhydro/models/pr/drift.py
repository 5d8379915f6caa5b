"""The slow drift that lay behind a record, and the mean flow that goes with it."""

import math
from dataclasses import replace

import numpy as np

from stochhydro._jit import jit
from stochhydro._types import Floats
from stochhydro.models.pr.kernels import Terms
from stochhydro.models.pr.lanes import SIZE, WIDTH
from stochhydro.models.pr.parameters import COMPONENTS
from stochhydro.models.pr.runs import Run
from stochhydro.models.pr.wetness import filter_gains

_DRIFT, _YEARS = COMPONENTS.index("drift"), 80


def mean_flows(run: Run, innovations: Floats, rng: np.random.Generator) -> Floats:
    """(draw, month): the mean flow under a sampled drift, given the record's `innovations`."""
    terms = run.terms
    if terms.loading.shape[2] <= _DRIFT:
        return np.broadcast_to(_mean_at(run, terms, rng)[:, None], innovations.shape)
    held = terms.loading.copy()
    held[..., _DRIFT] = 0
    seed, shift = rng.integers(2**63), terms.loading[..., _DRIFT]
    shifted = (
        terms._replace(location=terms.location + z * shift, loading=held) for z in (-1, 0, 1)
    )
    dry, usual, wet = (
        np.log(_mean_at(run, x, np.random.default_rng(seed)))[:, None] for x in shifted
    )
    drift = _sampled(terms, innovations, run.first_month, rng)
    means: Floats = np.exp(usual + drift * (wet - dry) / 2 + drift**2 * ((wet + dry) / 2 - usual))
    return means


def _mean_at(run: Run, terms: Terms, rng: np.random.Generator) -> Floats:
    """Each draw's mean flow, over a weather and its mirror image."""
    draw, flow = np.arange(len(terms.p)), np.empty((2, len(terms.p), 12 * _YEARS))
    weather = rng.standard_normal((len(draw), run.warm_up + flow.shape[2]))
    for sign, out in zip((1, -1), flow, strict=True):
        replace(run, terms=terms).drive(draw, run.start(draw, rng), sign * weather, out)
    means: Floats = np.maximum(flow.mean(axis=(0, 2)), 1e-9)
    return means


@jit
def _sampled(
    terms: Terms, innovations: Floats, first_month: int, rng: np.random.Generator
) -> Floats:
    """The simulation smoother of Durbin and Koopman (2002), for the drift alone."""
    months, n = innovations.shape[1], terms.loading.shape[2]
    spread, gain, cov = np.empty(months), np.empty((months, WIDTH)), np.empty((months, SIZE, WIDTH))
    drift, residual = np.empty(innovations.shape), np.empty(months)
    for k in range(len(innovations)):
        loading, memory = terms.loading[k], terms.memory[k]
        filter_gains(loading, memory, first_month, spread, gain, cov)
        # A made-up wetness less the filter's estimate of it, and the estimate for the record.
        error, expected, later = np.empty(n), 0.0, np.zeros(n)
        for i in range(n):
            error[i] = rng.standard_normal()
        for t in range(months):
            m, following, made = (first_month + t) % 12, (first_month + t + 1) % 12, 0.0
            for i in range(n):
                made += loading[m, i] * error[i] / spread[t]
            drift[k, t], residual[t] = expected + error[_DRIFT], innovations[k, t] - made
            expected = memory[following, _DRIFT] * (expected + gain[t, _DRIFT] * innovations[k, t])
            for i in range(n):
                keep = memory[following, i]
                error[i] = keep * (error[i] - gain[t, i] * made)
                error[i] += math.sqrt(1 - keep**2) * rng.standard_normal()
        for t in range(months - 1, -1, -1):
            m, following, pull = (first_month + t) % 12, (first_month + t + 1) % 12, residual[t]
            for i in range(n):
                later[i] *= memory[following, i]
                pull -= gain[t, i] * later[i]
            for i in range(n):
                later[i] += loading[m, i] * pull / spread[t]
                drift[k, t] += cov[t, _DRIFT, i] * later[i]
    return drift
