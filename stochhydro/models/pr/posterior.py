"""The kernels, run over every posterior draw."""

import numpy as np

from stochhydro._jit import jit
from stochhydro._types import Floats
from stochhydro.models.pr.density import expand
from stochhydro.models.pr.kernels import Terms, of_draw
from stochhydro.models.pr.likelihood import filter_record


def expand_draws(unconstrained: Floats, profile: Floats, settings: Floats) -> Terms:
    """The terms for each row of `unconstrained`, stacked."""
    rows = (expand(row, profile, settings)[0] for row in unconstrained)
    return Terms(*(np.array(part) for part in zip(*rows, strict=True)))


@jit
def filter_draws(
    terms: Terms, latent: Floats, flow: Floats, first_month: int, sharpness: float
) -> tuple[Floats, Floats]:
    """Each draw's base flows (with the one after the record) and innovations."""
    base, innovations = np.empty((len(latent), len(flow) + 1)), np.empty((len(latent), len(flow)))
    for k in range(len(latent)):
        past = filter_record(of_draw(terms, k), latent[k], flow, first_month, sharpness)
        for t in range(len(flow)):
            base[k, t], innovations[k, t] = past.base[t], past.innovation[t]
        base[k, -1] = past.base[-1]
    return base, innovations
