"""A saved fit that was cut with xarray: fewer chains or draws serve, and any other cut does not.

The compiled loops check no bounds, so they must never get an array of another size.
"""

from collections.abc import Mapping
from dataclasses import replace

import xarray as xr

from stochhydro.errors import StochhydroError
from stochhydro.inference.settings import LEAST_DRAWS, Sampling

_SAMPLE = ("chain", "draw")


def check_sizes(groups: Mapping[str, xr.Dataset], saved: Mapping[str, Mapping[str, int]]) -> None:
    """Refuse groups that have lost part of any dimension but `chain` and `draw`."""
    for name, group in groups.items():
        for dim, size in saved.get(name, {}).items():
            if dim not in _SAMPLE and group.sizes.get(dim) != size:
                raise StochhydroError(
                    f'{name} was saved with {size} values of "{dim}" and has '
                    f"{group.sizes.get(dim, 'none')}; only chains and draws may be left out"
                )


def draws_left(groups: Mapping[str, xr.Dataset], saved: Sampling) -> tuple[Sampling, list[str]]:
    """The settings with the posterior's own chains and draws, and a note if those differ."""
    posterior = groups["posterior"]
    sampled = [x.dims for x in posterior.data_vars.values() if set(x.dims) & set(_SAMPLE)]
    if not sampled or any(dims[:2] != _SAMPLE for dims in sampled):
        raise StochhydroError(
            "the posterior must begin with the dimensions chain and draw; to keep one chain, "
            "select it in a list, as in isel(chain=[0])"
        )
    chains, draws = (posterior.sizes[dim] for dim in _SAMPLE)
    if (chains, draws) == (saved.chains, saved.draws):
        return saved, []
    if not chains or draws < LEAST_DRAWS:
        raise StochhydroError(f"thinning must leave a chain of at least {LEAST_DRAWS} draws")
    note = (
        f"The file holds {chains * draws:,} draws, where {saved.chains * saved.draws:,} were "
        "sampled. Only those in the file are used."
    )
    return replace(saved, chains=chains, draws=draws), [note]
