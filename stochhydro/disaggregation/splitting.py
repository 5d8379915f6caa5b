"""`disaggregate`: its arguments, and the labels of its result."""

from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from stochhydro._memory import empty
from stochhydro._types import Floats, Seed
from stochhydro.disaggregation.kernels import split
from stochhydro.disaggregation.patterns import Patterns, find_patterns, part_dates
from stochhydro.errors import StochhydroError, one_of, strict_options, warn
from stochhydro.inference.settings import chosen_seed, cores
from stochhydro.records import as_record, monthly_means
from stochhydro.records.calendar import ADJECTIVE, Step, label
from stochhydro.records.gauges import chosen_columns, gauge_records, side_by_side, site_array
from stochhydro.records.series import name_of
from stochhydro.records.units import standard_name
from stochhydro.risk._flows import Flows, as_flows

Ensemble = TypeVar("Ensemble", xr.DataArray, pd.Series, pd.DataFrame)

_FINER: dict[Step, Step] = {"year": "month", "month": "day"}
_SERIES_AT_ONCE = 32
_TOO_LARGE = (
    "Give fewer members, or a lazy ensemble, as from simulate(chunks=64) or "
    "ensemble.chunk(member=64)."
)
# An ensemble whose mean is this many times the record's, or less by as much, earns a warning.
_FAR = 10


@strict_options
def disaggregate(
    ensemble: Ensemble, record: Any, *, seed: Seed | None = None, step: str | None = None
) -> Ensemble:
    """Monthly flows as days, or annual flows as months, whose means are the flows given.

    Parameters
    ----------
    ensemble : DataArray, Series or DataFrame
        Flows along `time`. All other dimensions and coordinates are kept, a gap stays a gap, and a
        Dask array stays lazy. The sites of a `site` dimension, or a table's columns, share each
        pattern's dates, and so their storms.
    record : Series or DataFrame
        Observed flows with the finer step; for several sites, a column under each one's name.
    seed : int or Generator, optional
        The same seed gives the same result; by default a fresh one, which is recorded.
    step : {"month", "day"}, optional
        The result's step. By default it is the next finer one; "day" takes years through both.

    Returns
    -------
    DataArray, Series or DataFrame
        As `ensemble`, in its unit, at the finer step.

    References
    ----------
    A method of fragments that chooses among nearest neighbours, after Nowak and others (2010).

    Examples
    --------
    >>> import stochhydro as sh
    >>> flow = sh.read("example:flat_brook_daily")["2015":]
    >>> months = sh.records.monthly_means(flow)["2023":"2023"]
    >>> len(sh.disaggregate(months, flow, seed=1))
    365
    """
    seed = chosen_seed(seed)
    flows = as_flows(site_array(ensemble) if isinstance(ensemble, pd.DataFrame) else ensemble)
    flows.dates  # noqa: B018  (refuses a series without them)
    if flows.step not in _FINER:
        raise StochhydroError("The ensemble is daily already. Give monthly or annual flows.")
    steps = [_FINER[flows.step]]
    if step is not None and one_of("step", step, {steps[0], "day"}) != steps[0]:
        steps.append("day")
    records, array = _records(record, flows), flows.array
    for finer in steps:
        array = _one_step_finer(as_flows(array), records, finer, seed)
    array.attrs = ensemble.attrs | {"step": steps[-1], "disaggregation_seed": str(seed)}
    if isinstance(ensemble, xr.DataArray):
        return array.rename(ensemble.name)
    index = pd.DatetimeIndex(array["time"].to_numpy(), name="date")
    if isinstance(ensemble, pd.DataFrame):
        result = pd.DataFrame(array.to_numpy(), index, ensemble.columns)
    else:
        result = pd.Series(array.to_numpy(), index, name=ensemble.name)
    result.attrs = {"units": flows.units, "step": steps[-1], "disaggregation_seed": str(seed)}
    return result


def _records(record: Any, flows: Flows) -> dict[Any, pd.Series]:
    """A checked record for each of the ensemble's sites."""
    array = flows.array
    several = isinstance(record, dict) or getattr(record, "ndim", 1) > 1
    if array.sizes.get("site", 1) > 1 or (several and "site" in array.coords):
        names = np.atleast_1d(array["site"]).tolist()
        records = gauge_records(chosen_columns(record, names, "record"), "record")
    else:
        alone = as_record(record)
        records = {alone.name or "flow": alone}
    for own in records.values():
        if flows.units and own.attrs["units"] and not _same_unit(flows, own):
            raise StochhydroError(
                f"record is in {own.attrs['units']}, but the ensemble is in {flows.units}. Read "
                f'the record with to_units="{flows.units}".'
            )
    return records


def _same_unit(flows: Flows, record: pd.Series) -> bool:
    assert flows.step is not None
    own = standard_name(record.attrs["units"], record.attrs["step"])
    return own == standard_name(flows.units, flows.step)


def _one_step_finer(
    flows: Flows, records: dict[Any, pd.Series], step: Step, seed: int
) -> xr.DataArray:
    first = next(iter(records.values()))
    if first.attrs["step"] not in (step, "day"):
        raise StochhydroError(
            f"{name_of(first)}: the record is {ADJECTIVE[first.attrs['step']]}, so it shows no "
            f"pattern of {step}s. Give a {ADJECTIVE[step]} record."
        )
    if first.attrs["step"] != step:
        records = {site: monthly_means(record) for site, record in records.items()}
    record = side_by_side(records)
    for site in record.columns[record.max() == 0]:
        raise StochhydroError(
            f'{name_of(first)}: "{site}" never flows, so it shows no pattern. Give another record.'
        )
    patterns = find_patterns(record, step, flows.dates, name_of(first))
    array, dates = flows.array, flows.dates
    others = [dim for dim in array.dims if dim not in ("time", "site")]
    others.sort(key=lambda dim: dim != "member")
    sited = array.variable.set_dims([*others, "time", "site"]).data
    # Each series' number decides its random numbers, whatever chunk it is in.
    numbers = np.arange(np.prod(sited.shape[:-2], dtype=int)).reshape(*sited.shape[:-2], 1, 1)
    stream = np.random.SeedSequence(seed, spawn_key=(3, int(step == "day")))

    def fill(totals: Floats, numbers: Any) -> Floats:
        _check_values(totals, dates, flows.step)
        return _split_all(totals, numbers.ravel(), patterns, stream)

    if array.chunks:
        import dask.array as da

        sited = sited.rechunk(dict.fromkeys(range(1 if others else 0, sited.ndim), -1))
        rows = da.from_array(numbers, (*sited.chunks[:-2], 1, 1))
        chunks = (*sited.chunks[:-2], (len(patterns.days),), sited.chunks[-1])
        parts = da.map_blocks(fill, sited, rows, chunks=chunks, meta=np.empty((0,) * sited.ndim))
    else:
        parts = fill(sited, numbers)
        _warn_if_far(sited, patterns.mean, record.columns)
    coords = {name: x.variable for name, x in array.coords.items() if "time" not in x.dims}
    result = xr.Variable([*others, "time", "site"], parts, {"units": flows.units, "step": step})
    if "site" not in array.dims:
        result = result.isel(site=0)
    coords["time"] = xr.Variable("time", part_dates(dates, step)[0])
    return xr.DataArray(result.transpose(*array.dims), coords)


def _split_all(
    totals: Floats, numbers: Any, patterns: Patterns, stream: np.random.SeedSequence
) -> Floats:
    """The parts of (..., period, site), whose series have these consecutive `numbers`."""
    periods, sites = totals.shape[-2:]
    rows = np.array(totals.reshape(-1, periods, sites), order="C")
    parts = empty((len(rows), len(patterns.days), sites), "The result needs", _TOO_LARGE)

    def run(first: int) -> None:
        some = slice(first, first + _SERIES_AT_ONCE)
        bits = np.random.PCG64(stream).advance(int(numbers[first]) * periods)
        uniform = np.random.Generator(bits).random(rows[some].shape[:2])
        split(rows[some], uniform, patterns, parts[some])

    with ThreadPoolExecutor(cores()) as pool:
        list(pool.map(run, range(0, len(rows), _SERIES_AT_ONCE)))
    return parts.reshape(*totals.shape[:-2], *parts.shape[1:])


def _check_values(totals: Floats, dates: Any, step: Any) -> None:
    if (wrong := (totals < 0) | np.isinf(totals)).any():
        where = np.unravel_index(wrong.argmax(), wrong.shape)
        raise StochhydroError(
            f"The ensemble's flow in {label(dates[where[-2]], step)} is {totals[where]:g}, which "
            f"is no mean of real flows ({wrong.sum():,} such values). Correct them; "
            "ensemble.clip(min=0) makes negative ones dry."
        )


def _warn_if_far(totals: Floats, means: Floats, sites: Any) -> None:
    """A month may be far from the record's mean, so only a year or more can tell."""
    if totals.shape[-2] < 12:
        return
    own = pd.DataFrame(totals.reshape(-1, len(means))).mean().to_numpy()
    for site in np.flatnonzero((own > _FAR * means) | ((own > 0) & (own < means / _FAR))):
        warn(
            f"The ensemble's mean at \"{sites[site]}\" is {own[site]:.3g}, and the record's is "
            f"{means[site]:.3g}. Check that they are the same gauge, in the same unit."
        )
