"""The kernels, run over every posterior draw."""

import numpy as np

from stochhydro._jit import jit
from stochhydro._types import Floats
from stochhydro.models.pr.density import expand
from stochhydro.models.pr.kernels import Terms
from stochhydro.models.pr.likelihood import replay


def expand_draws(linked: Floats, profile: Floats, settings: Floats) -> Terms:
    """The terms for each row of `linked`, stacked."""
    rows = (expand(row, profile, settings)[0] for row in linked)
    return Terms(*(np.array(part) for part in zip(*rows, strict=True)))


@jit
def replay_draws(
    terms: Terms, latent: Floats, flow: Floats, first_month: int, sharpness: float
) -> tuple[Floats, Floats]:
    """Each draw's base flows (with the one after the record) and innovations."""
    base, shocks = np.empty((len(latent), len(flow) + 1)), np.empty((len(latent), len(flow)))
    for k in range(len(latent)):
        one = Terms(terms[0][k], terms[1][k], terms[2][k], terms[3][k], terms[4][k])
        past = replay(one, latent[k], flow, first_month, sharpness)
        for t in range(len(flow)):
            base[k, t], shocks[k, t] = past.base[t], past.shock[t]
        base[k, -1] = past.base[-1]
    return base, shocks
