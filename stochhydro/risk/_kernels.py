"""Run a function of (series, time) arrays over flows with any dimensions and chunks."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeAlias, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from stochhydro._types import Floats, Integers
from stochhydro.errors import StochhydroError
from stochhydro.risk._flows import Flows

Axis: TypeAlias = "str | pd.Index[Any] | None"
Labelled = TypeVar("Labelled", xr.DataArray, xr.Dataset)


def apply_kernel(
    flows: Flows, kernel: Callable[..., Sequence[Any]], *levels: xr.DataArray, **along: Axis
) -> xr.Dataset:
    """Run `kernel(rows, *level_rows)` on (series, time) arrays; Dask-backed flows stay lazy.

    The keywords name its results in order. Each has a value for each series (None), each step
    ("time") or each label of a named index.
    """
    new = {x.name: x for x in along.values() if isinstance(x, pd.Index)}
    dims = [[] if x is None else [x if isinstance(x, str) else x.name] for x in along.values()]

    def on_rows(*arrays: Floats) -> Any:
        shape = np.broadcast_shapes(*(array.shape for array in arrays))
        found = kernel(*_as_rows(arrays, shape))
        shaped = [
            np.reshape(x, shape[:-1] + np.shape(x)[1:]).astype(float, copy=False) for x in found
        ]
        return tuple(shaped) if len(shaped) > 1 else shaped[0]

    steps = flows.array.sizes["time"]
    timed = [x if "time" in x.dims else x.expand_dims(time=steps) for x in levels]
    found = xr.apply_ufunc(
        on_rows,
        *(x.chunk({"time": -1}) if x.chunks else x for x in (flows.array, *timed)),
        input_core_dims=[["time"]] * (1 + len(levels)),
        output_core_dims=dims,
        dask="parallelized",
        output_dtypes=[float] * len(dims),
        dask_gufunc_kwargs={"output_sizes": {x: len(new[x]) for x in new}, "allow_rechunk": True},
        keep_attrs=False,
    )
    named = zip(along, found if len(dims) > 1 else [found], strict=True)
    return xr.Dataset(dict(named)).assign_coords({x: y.to_numpy() for x, y in new.items()})


def broadcast(flows: Flows, *levels: xr.DataArray) -> xr.DataArray:
    """The values broadcast against the levels, with members first and time last."""
    adding = [x for x in levels if not set(x.dims) <= set(flows.array.dims)]
    shape = xr.broadcast(flows.array, *adding)[0] if adding else flows.array
    return shape.transpose(*{"member"} & set(shape.dims), ..., "time")


def row_blocks(flows: Flows, *levels: xr.DataArray) -> Iterator[tuple[int, list[Floats]]]:
    """The rows of `broadcast` and of each level, a chunk at a time, after the first's number."""
    shape = broadcast(flows, *levels)
    arrays = [x.variable.set_dims(dict(shape.sizes)) for x in (shape, *levels)]
    sizes = shape.chunks[0] if shape.chunks and shape.ndim > 1 else shape.shape[:1]
    start = first_row = 0
    for size in sizes:
        parts = [array[start : start + size].to_numpy() for array in arrays]
        rows = _as_rows(parts, parts[0].shape)
        yield first_row, rows
        start, first_row = start + size, first_row + len(rows[0])


def one_result(
    flows: Flows, kernel: Callable[..., Floats], *levels: xr.DataArray, along: Axis = None
) -> xr.DataArray:
    """As `apply_kernel`, for a kernel with a single result."""
    found = apply_kernel(flows, lambda *rows: [kernel(*rows)], *levels, result=along)
    return found["result"].rename(None)


def event_table(rows: Integers, shape: xr.DataArray, **columns: Any) -> pd.DataFrame:
    """A table of events; `rows` says which series of `shape` (time last) each belongs to."""
    dims = [dim for dim in shape.dims if dim != "time"]
    where = np.unravel_index(rows, [shape.sizes[dim] for dim in dims]) if dims else ()
    labels = {}
    for dim, position in zip(dims, where, strict=True):
        labels[str(dim)] = shape[dim].to_numpy()[position]
        for name, coordinate in shape.coords.items():
            if coordinate.dims == (dim,):
                labels[str(name)] = coordinate.to_numpy()[position]
    return pd.DataFrame(labels | columns)


def watched(values: Labelled, check: Callable[[Labelled], None]) -> Labelled:
    """Run a check that warns or raises: now, or on each chunk when Dask computes it."""
    if not values.chunks:
        check(values)
        return values

    def checked(chunk: Labelled) -> Labelled:
        check(chunk)
        return chunk

    return values.map_blocks(checked, template=values)


def some(marked: xr.DataArray) -> str:
    """Which series a warning is about."""
    return f"{int(marked.sum()):,} of {marked.size:,} series" if marked.size > 1 else "the series"


def _as_rows(arrays: Sequence[Floats], shape: tuple[int, ...]) -> list[Floats]:
    """The flow and its levels as (series, time); read-only, so that numba compiles few types."""
    if np.isinf(arrays[0]).any():
        raise StochhydroError(
            "The flow holds an infinite value. Correct it, or make it NaN if it marks a gap."
        )
    rows: list[Floats] = []
    for array in (np.broadcast_to(x, shape) for x in arrays):
        # Reshaping may copy, which a level that is the same at all times is spared.
        own = array[..., :1] if array.strides[-1] == 0 else array
        own = own.reshape(-1, own.shape[-1])
        if rows and len(own) == 1:  # with strides, as an ensemble's level has: one type for both
            own = np.repeat(own, 2, axis=1)[:, ::2]
        rows.append(np.broadcast_to(own, (len(own), shape[-1])))
    return rows
