"""A model with its data, ready for our sampler or for the user's own."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Generic, TypeVar

import pandas as pd

from stochhydro.inference import nuts
from stochhydro.inference.nuts import Draws
from stochhydro.inference.posterior import Posterior
from stochhydro.inference.settings import Sampling
from stochhydro.inference.whitening import Axes

if TYPE_CHECKING:
    from stochhydro.models.base import Fit

Fitted = TypeVar("Fitted", bound="Fit", covariant=True)


@dataclass(frozen=True, eq=False)
class Setup(Generic[Fitted]):
    """`locate` does the work of finding the posterior, and `finish` makes a fit of its draws.

    `names` label the first of the standard values, and `priors` has the mean and standard
    deviation, on the real line, of those that are among the model's `parameters`.
    """

    names: tuple[str, ...]
    priors: Mapping[str, tuple[float, float]]
    parameters: int
    latents: int
    locate: Callable[[], tuple[Posterior, Axes]]
    finish: Callable[[Draws], Fitted]


def sampled_fit(
    posterior: Posterior,
    axes: Axes,
    settings: Sampling,
    finish: Callable[[Draws], Fitted],
    accept: float = nuts.ACCEPTS[0],
) -> Fitted:
    """Sample until the fit's own headline variables, derived ones too, have converged."""
    made: dict[Draws, Fitted] = {}

    def watch(draws: Draws) -> pd.DataFrame:
        made.clear()
        made[draws] = finish(draws)
        return made[draws]._diagnostics

    found = nuts.sample(posterior, axes, settings, watch=watch, accept=accept)
    return made[found] if found in made else finish(found)
