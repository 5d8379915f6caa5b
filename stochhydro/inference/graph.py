"""A posterior as a PyMC model."""

from collections.abc import Mapping, Sequence

import numpy as np

from stochhydro.inference.compat import arviz
from stochhydro.inference.posterior import Posterior
from stochhydro.inference.priors import POSITIVE, REAL, SHARE, Scale
from stochhydro.inference.whitening import Axes

arviz()  # first, and quietly: PyMC imports it too

import pymc as pm  # noqa: E402

from stochhydro.inference.ops import PythonDensity, Smooth  # noqa: E402

_FROM_LINE = {REAL: lambda x: x, POSITIVE: pm.math.exp, SHARE: pm.math.sigmoid}


def build(
    posterior: Posterior,
    axes: Axes,
    names: Sequence[str],
    priors: Mapping[str, tuple[Scale, float, float]],
) -> pm.Model:
    """`names` label the first standard values. `priors` has the scale, and the mean and standard
    deviation on the real line, of those that become variables of their own."""
    size, inverse = posterior.parameters, np.linalg.inv(axes.root)
    labels = [*names, *(f"term_{number}" for number in range(len(names), size))]
    with pm.Model(coords={"parameter": labels}) as model:
        # This prior makes `standard` standard normal, and the posterior of `white` nearly round.
        prior = {"mu": -inverse @ axes.centre[:size], "cov": inverse @ inverse.T}
        white = pm.MvNormal("white", **prior, initval=np.zeros(size))
        point = standard = pm.Deterministic(
            "standard", axes.centre[:size] + pm.math.dot(axes.root, white), dims="parameter"
        )
        if posterior.latents:
            latent = pm.Normal("latent", shape=posterior.latents, initval=axes.centre[size:])
            point = pm.math.concatenate([standard, latent])
        for name, (scale, mean, sd) in priors.items():
            from_line = _FROM_LINE.get(scale) or Smooth(scale.from_line)
            pm.Deterministic(name, from_line(mean + sd * standard[labels.index(name)]))
        # The density holds the priors too, which the variables above have counted already.
        density = PythonDensity(posterior.log_density, 1)(point)
        pm.Potential("likelihood", density + (point**2).sum() / 2)
    return model
