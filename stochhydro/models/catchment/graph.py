"""The catchment model in PyMC, and where its chains start."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import xarray as xr

from stochhydro._types import Floats
from stochhydro.checks.convergence import MAX_DIVERGENT
from stochhydro.inference import sampler
from stochhydro.inference.ops import LogDensity
from stochhydro.inference.settings import Sampling
from stochhydro.models.catchment.density import Problem, flow_density

import pymc as pm  # isort: skip

_JITTER, _WIDER, _CAREFUL = 0.7, 1.4, 0.97
_FURTHER_DRAWS = (300, 500, 700)


def build(data: Mapping[str, Floats], parameters: int) -> pm.Model:
    """One graph for any record and priors, which arrive as data."""
    with pm.Model(check_bounds=False) as model:
        shared = {name: pm.Data(name, values) for name, values in data.items()}
        white = pm.Flat("white", shape=parameters)
        standard = shared["centre"] + pm.math.dot(shared["root"], white)
        record = (shared[name] for name in Problem._fields)
        pm.Potential("posterior", LogDensity(flow_density, 1)(standard, *record))
    return model


def sample(problem: Problem, centre: Floats, root: Floats, settings: Sampling) -> sampler.Draws:
    """Draws of `standard`. The normal approximation, `centre` and `root`, only sets the axes,
    along which the posterior is nearly round.

    A gradient is dear here, so a run that has not converged is added to, and not repeated.
    """
    found, accept = _run(problem, centre, root, replace(settings, extend=False), 0.0), 0.0
    for number, draws in enumerate(_FURTHER_DRAWS if settings.extend else (), 1):
        if sampler.converged(found):
            break
        rows = found.variables["standard"].reshape(-1, len(centre))
        centre, root = _stretched(rows, root)
        # Draws that diverged may have missed a part of the posterior, so they are replaced.
        afresh = not accept and found.statistics["diverging"].mean() > MAX_DIVERGENT
        accept, draws = (_CAREFUL, max(draws, settings.draws)) if afresh else (accept, draws)
        seed = int(np.random.default_rng([settings.seed, 2, number]).integers(2**63))
        further = replace(settings, seed=seed, draws=draws, extend=False)
        more = _run(problem, centre, root, further, accept, rows)
        found = more if afresh else _joined(found, more)
    return replace(found, settings=replace(settings, draws=found.statistics.sizes["draw"]))


def _run(
    problem: Problem,
    centre: Floats,
    root: Floats,
    settings: Sampling,
    accept: float,
    earlier: Floats | None = None,
) -> sampler.Draws:
    def start(rng: np.random.Generator) -> Floats:
        if earlier is None:
            return _JITTER * rng.standard_normal(len(centre))
        return np.linalg.solve(root, rng.choice(earlier) - centre)

    data = {"centre": centre, "root": root, **problem._asdict()}
    found = sampler.sample(build, (len(centre),), data, settings, start=start, least_accept=accept)
    return replace(found, variables={"standard": centre + found.variables["white"] @ root.T})


def _stretched(rows: Floats, root: Floats) -> tuple[Floats, Floats]:
    """New axes, longer where the draws spread further than chance explains."""
    variances, axes = np.linalg.eigh(np.cov(np.linalg.solve(root, rows.T)))
    spreads = np.where(variances > _WIDER**2, np.sqrt(np.abs(variances)), 1.0)
    return rows.mean(axis=0), root @ (axes * spreads) @ axes.T


def _joined(first: sampler.Draws, second: sampler.Draws) -> sampler.Draws:
    standard = np.concatenate([x.variables["standard"] for x in (first, second)], axis=1)
    statistics = xr.concat([first.statistics, second.statistics], "draw")
    statistics = statistics.assign_coords(draw=np.arange(standard.shape[1]))
    return sampler.Draws({"standard": standard}, statistics, first.settings)
