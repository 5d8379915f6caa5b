"""Between a model and the user's own PyMC and ArviZ."""

import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from stochhydro.errors import StochhydroError, StochhydroWarning
from stochhydro.inference.nuts import Draws
from stochhydro.inference.priors import Scale
from stochhydro.inference.settings import LEAST_DRAWS, Sampling
from stochhydro.models.setup import Fitted, Setup

if TYPE_CHECKING:
    from stochhydro.models.base import Model

_SAMPLE = ("chain", "draw")
_AGAIN = "Give the model, the record and the options that to_pymc had."


def pymc_model(model: "Model", setup: Setup[Any]) -> Any:
    """See `Model.to_pymc`."""
    from stochhydro.inference import graph  # imports PyMC

    return graph.build(*setup.locate(), setup.names, _named(model, setup))


def fit_from(model: "Model", setup: Setup[Fitted], idata: Any, seed: int) -> Fitted:
    """See `Model.from_arviz`."""
    posterior, stats = _group(idata, "posterior"), _group(idata, "sample_stats")
    if posterior is None:
        raise StochhydroError(
            f"from_arviz: got a {type(idata).__name__} with no posterior group. Give what "
            "pm.sample returned, and then the record."
        )
    sizes = {"standard": setup.parameters, "latent": setup.latents}
    if "standard" not in posterior:
        raise StochhydroError(
            'from_arviz: the posterior lacks the variable "standard". Sample the model that '
            "to_pymc gives, and keep all of its variables."
        )
    parts = [posterior[x].transpose(*_SAMPLE, ...).to_numpy() for x in sizes if x in posterior]
    if [x.shape[2:] for x in parts] != [(size,) for size in sizes.values() if size]:
        raise StochhydroError(
            f"from_arviz: the draws have {' and '.join(str(x.shape[-1]) for x in parts)} values, "
            f"where this fit has {setup.parameters} parameters and {setup.latents} latent values "
            f"for gaps and zeros. {_AGAIN}"
        )
    points = np.concatenate(parts, axis=-1, dtype=float)
    chains, draws = points.shape[:2]
    if draws < LEAST_DRAWS or not np.isfinite(points).all():
        raise StochhydroError(
            f"from_arviz: each chain needs {LEAST_DRAWS} draws or more, all finite. Sample again."
        )
    for name, (scale, mean, sd) in _named(model, setup).items():
        own = scale.from_line(mean + sd * points[..., setup.names.index(name)])
        if name in posterior and not np.allclose(posterior[name].transpose(*_SAMPLE), own, 1e-5):
            raise StochhydroError(
                f"from_arviz: {name} was sampled under another prior than this fit has. {_AGAIN}"
            )
    diverging = np.zeros((chains, draws), bool)
    if stats is not None and "diverging" in stats:
        diverging = stats["diverging"].transpose(*_SAMPLE).to_numpy().astype(bool)
    coords = {"chain": np.arange(chains), "draw": np.arange(draws)}
    settings = Sampling(seed, draws, int(posterior.attrs.get("tuning_steps", 0)), chains)
    statistics = xr.Dataset({"diverging": (_SAMPLE, diverging)}, coords)
    return setup.finish(Draws(points, statistics, settings))


def prior_fit(
    model: "Model", record: Any, data: Mapping[str, Any], count: int, rng: np.random.Generator
) -> Any:
    """A fit whose draws come from the priors."""
    # The fit has said all that there is to say of the record, and priors reach absurd rivers.
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", StochhydroWarning)
        setup = model._setup(record, seed := int(rng.integers(2**63)), **data)
        points = rng.standard_normal((1, count, setup.parameters + setup.latents))
        calm = xr.Dataset({"diverging": (_SAMPLE, np.zeros((1, count), bool))})
        return setup.finish(Draws(points, calm, Sampling(seed, count, 0, 1)))


def _named(model: "Model", setup: Setup[Any]) -> dict[str, tuple[Scale, float, float]]:
    return {name: (model.parameters[name].scale, *prior) for name, prior in setup.priors.items()}


def _group(idata: Any, name: str) -> Any:
    try:
        return idata[name]
    except (KeyError, TypeError, IndexError):
        return None
