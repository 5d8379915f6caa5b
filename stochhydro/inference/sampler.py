"""NUTS on a PyMC graph of your own, compiled once and reused for other data.

The package's models need no graph; they go through `nuts`.
"""

import dataclasses
import threading
import warnings
from collections.abc import Callable, Hashable, Mapping
from pickle import UnpicklingError
from typing import Any

import numpy as np
import xarray as xr

from stochhydro._progress import working
from stochhydro._types import Floats
from stochhydro.checks import convergence
from stochhydro.errors import warn
from stochhydro.inference.compat import arviz
from stochhydro.inference.nuts import run_nutpie
from stochhydro.inference.settings import Sampling, cores

arviz()  # first, and quietly: PyMC imports it too

import nutpie  # noqa: E402
import pytensor  # noqa: E402

# Multiples of the draws, and target acceptance rates, for a run and its repeats.
_ATTEMPTS = ((1, 0.9), (2, 0.96), (4, 0.99))
_compiled: dict[Hashable, Any] = {}
_compiling = threading.Lock()


@dataclasses.dataclass(frozen=True)
class Draws:
    """Each variable's (chain, draw, ...) values, the sampler's statistics, and what gave them."""

    variables: dict[str, Floats]
    statistics: xr.Dataset
    settings: Sampling


def sample(
    build: Callable[..., Any],
    shape: tuple[Hashable, ...],
    data: Mapping[str, Floats],
    settings: Sampling,
    *,
    start: Callable[[np.random.Generator], Floats] | None = None,
    least_accept: float = 0.0,
) -> Draws:
    """Sample the PyMC model `build(data, *shape)`.

    `data` holds the values of the model's `pm.Data`, and `shape` whatever else changes its graph.
    `start` gives a chain's first point: the free variables, unconstrained, end to end.
    `least_accept` raises the target acceptance rate, for a posterior known to diverge.
    """
    model = _compile(build, shape, data, settings.progress).with_data(**data)
    if start is not None:
        model = dataclasses.replace(
            model, initial_point_func=lambda seed: start(np.random.default_rng(seed))
        )
    for longer, target_accept in _ATTEMPTS:
        attempt = dataclasses.replace(
            settings, draws=settings.draws * longer, tune=settings.tune * min(longer, 2)
        )
        found = run_nutpie(model, attempt, max(target_accept, least_accept), cores())
        draws = Draws(*found, attempt)
        if not settings.extend or converged(draws):
            break
    return draws


def converged(draws: Draws) -> bool:
    """Whether all but the latent variables pass the convergence checks with room to spare."""
    scalars = {
        f"{name}{index}": values[(..., *index)]
        for name, values in draws.variables.items()
        if name != "latent"
        for index in np.ndindex(values.shape[2:])
    }
    table = convergence.diagnostics(scalars)
    return bool(
        table["r_hat"].max() <= 1 + 0.75 * (convergence.MAX_R_HAT - 1)
        and table["ess"].min() >= 1.5 * convergence.MIN_ESS
        and draws.statistics["diverging"].mean() <= convergence.MAX_DIVERGENT
    )


def padded(latents: int) -> int:
    """A size that holds this many latent values, and that similar records share.

    A model is compiled for one size. The spare values keep their prior and cost little.
    """
    size = 16
    while size < latents:
        size *= 4 if size < 64 else 2
    return size


def _compile(
    build: Callable[..., Any], shape: tuple[Hashable, ...], data: Mapping[str, Floats], show: bool
) -> Any:
    with _compiling:
        if (build, shape) not in _compiled:
            status = working("Compiling the model", show)
            # The helper functions run once, so building them in C would only cost time.
            with status, pytensor.config.change_flags(cxx=""), warnings.catch_warnings():
                warnings.filterwarnings("ignore", message=".*(BLAS|contiguous|Cannot cache).*")
                # pm.Data refuses NaN, which the compiled model takes without complaint.
                example = {name: np.nan_to_num(values) for name, values in data.items()}
                model = _despite_the_cache(build(example, *shape))
            _compiled[build, shape] = model
        return _compiled[build, shape]


def _despite_the_cache(graph: Any) -> Any:
    try:
        return nutpie.compile_pymc_model(graph, freeze_model=False)
    except (EOFError, UnpicklingError, OSError) as error:
        warn(
            f"{pytensor.config.base_compiledir / 'numba'}: PyTensor's cache is damaged or full "
            f"({error}), so the model is compiled without it. Delete that folder."
        )
        with pytensor.config.change_flags(numba__cache=False):
            return nutpie.compile_pymc_model(graph, freeze_model=False)
