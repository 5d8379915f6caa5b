"""The catchment model in PyMC, and where its chains start."""

from collections.abc import Mapping
from dataclasses import replace

from stochhydro._types import Floats
from stochhydro.inference import sampler
from stochhydro.inference.ops import LogDensity
from stochhydro.inference.settings import Sampling
from stochhydro.models.catchment.density import Problem, flow_density

import pymc as pm  # isort: skip

_JITTER = 0.7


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
    along which the posterior is nearly round."""
    found = sampler.sample(
        build,
        (len(centre),),
        {"centre": centre, "root": root, **problem._asdict()},
        settings,
        start=lambda rng: _JITTER * rng.standard_normal(len(centre)),
    )
    return replace(found, variables={"standard": centre + found.variables["white"] @ root.T})
