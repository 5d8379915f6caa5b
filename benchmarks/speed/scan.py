"""Effective samples a second: the PR model's numba Op against the same model on pytensor.scan.

python benchmarks/speed/scan.py [YEARS]     the example record's last 30 by default

Both run on nutpie with numba, from the same starts. Compiling is timed apart. The scan model takes
no gaps or zeros, and the script stops if the two log densities differ.
"""

import sys
import time

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt

import stochhydro as sh
from stochhydro.checks import convergence
from stochhydro.inference import sampler
from stochhydro.inference.settings import Sampling
from stochhydro.models.pr import density, graph, modes
from stochhydro.models.pr.parameters import Problem, set_up

TARGET = 5
SETTINGS = Sampling(seed=1, draws=500, tune=500, chains=2)


def forcing_of(flow, base, flood_scale):
    """The forcing, and the log of its derivative by flow."""
    both = pt.sqrt(flow**2 + base**2)
    runoff = flow**2 / ((both + base) * flood_scale)
    rise = -pt.expm1(-runoff)
    return runoff + pt.log(rise), pt.log(flow / (both * rise * flood_scale))


def straightened(flow, tail, settings):
    """The straight flow, and the log of its derivative by flow."""
    depth, width = (
        np.log(np.maximum(settings[density.KNEE] / flow, 1)),
        settings[density.KNEE_WIDTH],
    )
    extra = (tail - 1) * depth**2 / (depth + width)
    return flow * pt.exp(-extra), pt.log1p(
        (tail - 1) * (1 - (width / (depth + width)) ** 2)
    ) - extra


def log_density(unconstrained, problem: Problem):
    """The equations of docs/pr-model.md, in PyTensor."""
    flow, (anchor, anchor_score, typical), pattern = (
        problem.flow,
        problem.profile[:3],
        problem.profile[3:].T,
    )
    month, n = (int(problem.settings[0]) + np.arange(len(flow))) % 12, pattern.shape[1]
    p, r, rows = (
        pt.sigmoid(unconstrained[0]),
        pt.sigmoid(unconstrained[1]),
        unconstrained[density.SCALARS : -2].reshape((-1, 12)),
    )
    tail = pt.exp(unconstrained[density.TAIL])
    anchor = straightened(anchor, tail, problem.settings)[0]
    fade, flood_scale, lags = r * (1 - p), pt.exp(rows[1]), np.arange(12)
    earlier = typical[(lags[:, None] + 11 - lags) % 12]
    usual_base = p * r * (earlier * fade**lags).sum(axis=1) / (1 - fade**12)
    centre, log_slope = forcing_of(anchor, usual_base, flood_scale)
    loading = (anchor * pt.exp(log_slope + rows[2::2])).T * pattern
    memory = pt.concatenate([pt.tanh(rows[3:4]), pt.exp(-pt.exp(-rows[5::2]))]).T
    location = centre + loading[:, 0] * (rows[0] - anchor_score)

    first = pt.exp(unconstrained[2]) * p * r / (1 - fade)
    later = pytensor.scan(
        lambda seen, base, p, r: r * (base + p * (seen - base)),
        sequences=[pt.as_tensor(flow[:-1])],
        outputs_info=[first],
        non_sequences=[p, r],
        return_updates=False,
    )
    straight, log_stretch = straightened(flow, tail, problem.settings)
    base = pt.concatenate([first[None], later])
    forcing, log_slopes = forcing_of(straight, base, flood_scale[month])

    def kalman(anomaly, weights, keep, state, cov):
        pull = (cov * weights).sum(axis=1)
        variance, residual = (pull * weights).sum(), anomaly - (weights * state).sum()
        left = cov - pull[:, None] * pull / variance
        return (
            keep * (state + pull * residual / variance),
            keep[:, None] * keep * left + np.eye(n) * (1 - keep**2),
            -(pt.log(2 * np.pi * variance) + residual**2 / variance) / 2,
        )

    *_, densities = pytensor.scan(
        kalman,
        sequences=[forcing - location[month], loading[month], memory[(month + 1) % 12]],
        outputs_info=[np.zeros(n), np.eye(n), None],
        return_updates=False,
    )
    scores = np.arange(-8, 13) / 2
    nodes = location[:, None] + pt.sqrt((loading**2).sum(axis=1))[:, None] * scores
    means = (pt.softplus(nodes) * np.exp(-(scores**2) / 2)).sum(axis=1) / np.sqrt(8 * np.pi)
    expected = (np.bincount(month) * flood_scale * means).sum()
    imbalance = pt.log(expected / (flood_scale[month] * pt.softplus(forcing)).sum())
    return (
        (densities + log_slopes + log_stretch).sum()
        + rows[2].sum()
        - problem.settings[density.MEAN_WEIGHT] * imbalance**2 / 2
    )


def main(years: int) -> int:
    problem = set_up(sh.read("example")[-12 * years :], sh.PRModel().normal_priors(), wetness=True)
    mode = modes.best_mode(problem)
    root = modes.whitening(problem, mode)

    def on_scan(_: object) -> pm.Model:
        with pm.Model() as model:
            standard = mode + pm.math.dot(root, pm.Flat("whitened", shape=len(mode)))
            pm.Potential("prior", -(standard**2).sum() / 2)
            unconstrained = problem.centre + (problem.design * standard).sum(axis=1)
            pm.Potential("record", log_density(unconstrained, problem))
        return model

    def start(rng: np.random.Generator) -> np.ndarray:
        return 0.3 * rng.standard_normal(len(mode))

    point = problem.centre + problem.design @ (mode + root @ start(np.random.default_rng(1)))
    ours = density.log_density(point, np.empty(0), *problem.data)[0]
    symbol = pt.dvector()
    theirs = log_density(symbol, problem).eval({symbol: point}, mode="FAST_COMPILE")
    np.testing.assert_allclose(theirs, ours, rtol=1e-9)

    def by_scan(settings: Sampling) -> np.ndarray:
        found = sampler.sample(on_scan, (), {}, settings, start=start)
        return mode + found.variables["whitened"] @ root.T

    runs = {
        "Op": lambda settings: graph.sample(problem, settings).variables["standard"],
        "scan": by_scan,
    }
    rates = {}
    for name, run in runs.items():
        began = time.perf_counter()
        run(Sampling(seed=1, draws=10, tune=10, chains=1))
        compiled = time.perf_counter()
        standard = run(SETTINGS)
        seconds = time.perf_counter() - compiled
        ess = convergence.diagnostics({"p": standard[..., 0], "r": standard[..., 1]})["ess"].mean()
        rates[name] = ess / seconds
        print(
            f"{name}: {compiled - began:.0f} s to compile; {ess:.0f} effective samples of p and r "
            f"in {seconds:.1f} s, or {rates[name]:.1f} a second"
        )
    print(f"ratio: {rates['Op'] / rates['scan']:.1f} (target {TARGET})")
    return int(rates["Op"] < TARGET * rates["scan"])


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if sys.argv[1:] else 30))
