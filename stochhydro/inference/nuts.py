"""NUTS by nutpie, PyMC's fast sampler, for as long as a posterior needs.

nutpie takes the compiled density as it is, so no graph is built or compiled.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from stochhydro._types import Floats
from stochhydro.checks import convergence
from stochhydro.errors import StochhydroError
from stochhydro.inference import native
from stochhydro.inference.compat import arviz
from stochhydro.inference.posterior import Posterior
from stochhydro.inference.settings import Sampling, cores, one_blas_thread
from stochhydro.inference.whitening import Axes

# What `sample` goes on until. The fit's own checks ask for less, so they pass with room to spare.
ENOUGH_ESS, ENOUGH_R_HAT = 400, 1.015
# Target acceptance rates: the first run's, and those of the runs that replace one that diverged.
ACCEPTS = (0.85, 0.95, 0.99)
# Sampling gives up at this many times the first run's draws, or after this many further runs.
_LONGEST, _FURTHER_RUNS = 8, 6
_SET_ACCEPT = 0.9  # for a set number of draws, which get no second chance after divergences
_JITTER, _ROUNDED = 0.5, 50
_STATISTICS = ("diverging", "energy", "logp", "n_steps", "step_size", "depth")


@dataclass(frozen=True, eq=False)
class Draws:
    """The posterior's points by (chain, draw), the sampler's statistics, and what gave them."""

    points: Floats
    statistics: xr.Dataset
    settings: Sampling

    @property
    def approximate(self) -> bool:
        return bool(self.statistics.attrs.get("approximate"))

    @property
    def rows(self) -> Floats:
        """The points, with the chains end to end."""
        return self.points.reshape(-1, self.points.shape[-1])


def sample(
    posterior: Posterior,
    axes: Axes,
    settings: Sampling,
    *,
    watch: Callable[[Draws], pd.DataFrame] | None = None,
    accept: float = ACCEPTS[0],
) -> Draws:
    """Sample from near the centre of `axes`, at a target acceptance rate of `accept` or more.

    With `settings.extend`, draws are added until the chains agree on every parameter and each has
    `ENOUGH_ESS`. `watch` gives the `convergence.diagnostics` of other variables to judge by.
    Only the draws decide, so a seed always gives the same result.
    """

    def shortfall(draws: Draws) -> float:
        own = {str(i): draws.points[..., i] for i in range(posterior.parameters)}
        return _shortfall((watch(draws) if watch else convergence.diagnostics(own)).dropna())

    accept = accept if settings.extend else _SET_ACCEPT
    with one_blas_thread():
        found, most = _run(posterior, axes, settings, accept), _LONGEST * settings.draws
        for number in range(_FURTHER_RUNS if settings.extend else 0):
            have, careful = found.points.shape[1], [x for x in ACCEPTS[1:] if x > accept]
            # Draws that diverged may have missed a part of the posterior, so they are replaced.
            afresh = careful and found.statistics["diverging"].mean() > convergence.MAX_DIVERGENT
            if afresh:
                accept, count = careful[0], have
            elif have >= most or (factor := shortfall(found)) <= 1:
                break
            else:
                count = _ROUNDED * math.ceil(have * min(1.15 * factor - 1, 2) / _ROUNDED)
                count = min(max(count, settings.tune), most - have)
            axes = axes.stretched(found.rows)
            seed = int(np.random.default_rng([settings.seed, 2, number]).integers(2**63))
            more = _run(posterior, axes, replace(settings, seed=seed, draws=count), accept, found)
            found = _joined([more] if afresh else [found, more], settings)
    return found


def approximated(
    centre: Floats, root: Floats, settings: Sampling, rng: np.random.Generator
) -> Draws:
    """Independent draws from a normal distribution, marked as such."""
    shape = settings.chains, settings.draws
    with one_blas_thread():
        points = centre + rng.standard_normal((*shape, len(centre))) @ root
    diverging = ("chain", "draw"), np.zeros(shape, bool)
    return Draws(points, xr.Dataset({"diverging": diverging}, attrs={"approximate": 1}), settings)


def _shortfall(table: pd.DataFrame) -> float:
    """By what factor the chains are too short; R-hat less 1 falls as their length grows."""
    if table.empty:
        return math.inf
    return float(
        max(ENOUGH_ESS / table["ess"].min(), (table["r_hat"].max() - 1) / (ENOUGH_R_HAT - 1))
    )


def _run(
    posterior: Posterior,
    axes: Axes,
    settings: Sampling,
    accept: float,
    earlier: Draws | None = None,
) -> Draws:
    arviz()  # first, and quietly: nutpie imports it too
    from nutpie.compiled_pyfunc import from_pyfunc

    centre, starts = axes.centre, None if earlier is None else axes.white(earlier.rows)

    def start(seed: int) -> Floats:
        rng = np.random.default_rng(seed)
        return _JITTER * rng.standard_normal(len(centre)) if starts is None else rng.choice(starts)

    if posterior.compiled:
        model = native.nutpie_model(posterior.compiled, axes, start)
    else:
        model = from_pyfunc(
            len(centre),
            lambda: axes.on_white(posterior),
            lambda *_: lambda white: {"white": white},
            [np.dtype(float)],
            [centre.shape],
            ["white"],
            make_initial_point_fn=start,
        )
    found, statistics = run_nutpie(model, settings, accept, cores())
    return Draws(axes.points(found["white"]), statistics, settings)


def run_nutpie(
    model: Any, settings: Sampling, accept: float, threads: int
) -> tuple[dict[str, Floats], xr.Dataset]:
    """One run of a model of nutpie's: each variable's draws, and the sampler's statistics."""
    import nutpie

    # A blocking call would answer Ctrl-C with the draws so far, as if it had finished.
    running = nutpie.sample(
        model,
        **settings.stored(),
        cores=min(settings.chains, threads),
        target_accept=accept,
        save_warmup=False,
        progress_bar=settings.progress,
        blocking=False,
        return_raw_trace=True,  # making ArviZ's own form can take as long as sampling
    )
    try:
        trace = running.wait()
    except RuntimeError as error:
        raise StochhydroError(
            f"The sampler could not run on this record ({error}). Look for values that are far "
            "out of line with the rest, or for priors that rule the record out."
        ) from error
    except KeyboardInterrupt:
        running.cancel()
        raise
    draws, statistics = trace.get_arrow_trace()
    variables = {name: _by_chain(draws, name, settings.draws) for name in draws[0].column_names}
    coords = {"chain": np.arange(settings.chains), "draw": np.arange(settings.draws)}
    own = {x: (tuple(coords), _by_chain(statistics, x, settings.draws)) for x in _STATISTICS}
    return variables, xr.Dataset(own, coords)


def _by_chain(batches: Any, name: str, draws: int) -> Floats:
    """A column of each chain's Arrow batch, without the tuning steps that come first."""
    import pyarrow

    columns = [batch.column(name) for batch in batches]
    shape = [int(x) for x in columns[0].field.metadata.get(b"shape", b"").split(b",") if x]
    arrays = [pyarrow.array(column) for column in columns]
    flat = [(x.flatten() if shape else x).to_numpy(zero_copy_only=False) for x in arrays]
    return np.array([values.reshape(-1, *shape)[-draws:] for values in flat])


def _joined(runs: list[Draws], settings: Sampling) -> Draws:
    points = np.concatenate([run.points for run in runs], axis=1)
    statistics, count = xr.concat([run.statistics for run in runs], "draw"), points.shape[1]
    statistics = statistics.assign_coords(draw=np.arange(count))
    return Draws(points, statistics, replace(settings, draws=count))
