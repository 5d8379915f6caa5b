"""The emulated likelihood in PyMC."""

import dataclasses
from collections.abc import Mapping

import numpy as np

from stochhydro._types import Floats
from stochhydro.inference import sampler
from stochhydro.inference.ops import LogDensity
from stochhydro.inference.settings import Sampling
from stochhydro.models.drainage.emulator import Emulator, log_likelihood

import pymc as pm  # isort: skip


def build(data: Mapping[str, Floats], size: int) -> pm.Model:
    """The posterior of z is about round; the prior is on the parameters that z maps to."""
    with pm.Model(check_bounds=False) as model:
        shared = {name: pm.Data(name, values) for name, values in data.items()}
        z = pm.Flat("z", shape=size)
        standard = shared["centre"] + pm.math.dot(shared["root"], z)
        pm.Potential("prior", pm.logp(pm.Normal.dist(), standard).sum())
        emulator = (shared[name] for name in ("intercept", "slope", "curvature"))
        pm.Potential("signatures", LogDensity(log_likelihood, 1)(z, *emulator))
    return model


def sample(emulator: Emulator, size: int, settings: Sampling) -> sampler.Draws:
    """Draws of z. Spare values fill it up to `size`, so that all forms share one compiled model."""
    used = len(emulator.centre)
    root = np.eye(size)
    root[:used, :used] = emulator.root
    data = {
        "centre": np.pad(emulator.centre, (0, size - used)),
        "root": root,
        "intercept": emulator.intercept,
        "slope": emulator.slope,
        "curvature": emulator.curvature,
    }
    draws = sampler.sample(
        build, (size,), data, settings, start=lambda rng: 0.3 * rng.standard_normal(size)
    )
    return dataclasses.replace(draws, variables={"z": draws.variables["z"][..., :used]})
