"""Whether a record could be one of an ensemble's members, whoever made the ensemble."""

import itertools
import os
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import stdtrit

from stochhydro.checks.statistics import Rows, of_pair, of_site
from stochhydro.errors import StochhydroError, counted, real_number, strict_options, warn
from stochhydro.records import annual_means, as_record, monthly_means, read
from stochhydro.records.calendar import PER_YEAR, Step
from stochhydro.records.ensembles import as_ensemble
from stochhydro.records.gauges import chosen_columns, gauge_records, side_by_side
from stochhydro.records.series import step_of
from stochhydro.records.units import standard_name
from stochhydro.risk._flows import Flows, as_flows

# Stretches as long as the record: the fewest that give a range, and the most that are used.
_LEAST, _FEW, _MOST = 10, 100, 1000
_LEAST_STEPS = {"day": 730, "month": 24, "year": 8}


@strict_options
def validate(ensemble: Any, record: Any, *, level: float = 0.98) -> pd.DataFrame:
    """Judge an ensemble by whether the record's statistics lie among those of its members.

    Extremes grow with a series' length, so the members are first cut to the record's length and
    season, and given its gaps. Members that are shorter than the record meet its last years.

    Parameters
    ----------
    ensemble : DataArray, DataFrame or path
        `flow(member, time)`, perhaps with a `site`; or a table with dates as its index and a column
        for each member; or a .nc or .csv file of either. Up to 1,000 members are used.
    record : Series, DataFrame or path
        Observed flows in the same unit, with a column for each site if there are several. The
        finer of the two is averaged to the other's step.
    level : float
        The share of the members that lie from `low` to `high`.

    Returns
    -------
    DataFrame
        A row for each statistic, with its `group`, the record's value as `observed`, the members'
        `low`, `median` and `high`, and whether it `passed`. Flows are in the record's unit, volumes
        in that times days, and durations in steps. With sites, the index is `site` and statistic.

    Notes
    -----
    The statistics follow Stedinger and Taylor (1982). In the group "bias", the range is the
    members' median within the record's own standard error. A row fails by chance with a probability
    of about 1 - `level`, so one failure among thirty is no verdict, but a group of them is.

    Examples
    --------
    >>> import stochhydro as sh
    >>> flow = sh.read("example")["1995":]
    >>> ensemble = sh.PRModel().fit(flow, seed=1).simulate(years=30, members=200, seed=1)
    >>> table = sh.checks.validate(2 * ensemble, flow)
    >>> bool(table.loc["mean", "passed"])
    False
    """
    tail, flows = (1 - real_number("level", level, 0, 1)) / 2, as_flows(as_ensemble(ensemble))
    records = _records(record, flows)
    by_site = _side_by_side(flows, records)
    found = {(site, x.name): x for site, rows in by_site.items() for x in of_site(rows)}
    for (a, first), (b, second) in itertools.combinations(by_site.items(), 2):
        found |= {(f"{a} & {b}", x.name): x for x in of_pair(first, second)}
    values = np.array([x.values for x in found.values()], dtype=float)
    low = np.quantile(values[:, 1:], tail, axis=1, method="lower")
    high = np.quantile(values[:, 1:], 1 - tail, axis=1, method="higher")
    median = np.median(values[:, 1:], axis=1)
    for row, statistic in enumerate(found.values()):
        if statistic.error is not None:
            reach = statistic.error * stdtrit(statistic.years - 1, 1 - tail)
            low[row], high[row] = median[row] - reach, median[row] + reach
    seen, near = values[:, 0], 1e-9 * np.abs(values[:, 0])  # sums in another order differ by this
    columns = {
        "group": [x.group for x in found.values()],
        "observed": seen,
        "low": low,
        "median": median,
        "high": high,
        "passed": (low - near <= seen) & (seen <= high + near),
    }
    table = pd.DataFrame(columns, pd.MultiIndex.from_tuples(found, names=["site", "statistic"]))
    table = table if "site" in flows.array.dims else table.droplevel("site")
    units = records.attrs["units"] or flows.units
    table.attrs = {"level": level, "members": values.shape[1] - 1, "units": units}
    return table


def _records(record: Any, flows: Flows) -> pd.DataFrame:
    """A column for each of the ensemble's sites, at no finer a step than the ensemble's."""
    several = "site" in flows.array.dims
    if isinstance(record, str | os.PathLike):
        record = read(record, column="*" if several else None)
    if several:
        sites = flows.array["site"].to_numpy().tolist()
        records = gauge_records(chosen_columns(record, sites, "the record"), "the record")
    else:
        records = {"": as_record(record)}
    assert flows.step is not None
    step, first = step_of(next(iter(records.values()))), int(flows.months[0]) + 1
    if PER_YEAR[step] > PER_YEAR[flows.step]:
        for site, own in records.items():
            by_year = flows.step == "year"
            records[site] = annual_means(own, start_month=first) if by_year else monthly_means(own)
        warn(f"The record was averaged to {flows.step}s, as the ensemble is.")
    table = side_by_side(records)
    ours, theirs = standard_name(table.attrs["units"], table.attrs["step"]), flows.rate_units
    if table.attrs["units"] and flows.units and ours != theirs:
        raise StochhydroError(
            f"The record is in {ours}, but the ensemble in {theirs}. Read the record with "
            f'to_units="{theirs}" (--to-units).'
        )
    return table


def _side_by_side(flows: Flows, records: pd.DataFrame) -> dict[Any, Rows]:
    step: Step = records.attrs["step"]
    array = flows.array if "site" in flows.array.dims else flows.array.expand_dims("site", -1)
    array = array[:: -(-array.sizes["member"] // _MOST)]
    made, dates = _at_step(array, flows, step, pd.Timestamp(records.index[0]).month)
    records, first = _overlap(records, dates, step)
    count, year = len(records), PER_YEAR[step]
    # Few members that are long give several stretches each, a whole number of years apart.
    stride = np.ceil(count / year - 0.01) * year
    starts = np.arange(first, len(dates) - count + 1, stride).round().astype(int)
    starts = starts[: max(1, _MOST // len(made))].clip(max=len(dates) - count)
    pieces = np.concatenate([made[:, start : start + count] for start in starts])
    if len(pieces) < _FEW:
        text = f"The ensemble holds only {len(pieces)} series as long as the record"
        if len(pieces) < _LEAST:
            raise StochhydroError(f"{text}. Give {_LEAST} members at the least, and better 1,000.")
        warn(f"{text}, so its ranges are too narrow and rows fail by chance. Give more members.")
    by_site = {}
    for number, (site, record) in enumerate(records.items()):
        if record.count() < _LEAST_STEPS[step] or record.nunique() < 2:
            raise StochhydroError(
                f"{site or 'The record'} has {counted(record.count(), step)} with "
                f"{counted(record.nunique(), 'value')} to compare with the members. Give both "
                f"{_LEAST_STEPS[step]} {step}s or more, of flows that vary."
            )
        rows = np.vstack([record.to_numpy(), pieces[..., number]])
        rows[:, record.isna().to_numpy()] = np.nan
        by_site[site] = Rows(rows, pd.DatetimeIndex(records.index), step)
    return by_site


def _at_step(
    array: xr.DataArray, flows: Flows, step: Step, start_month: int
) -> tuple[np.ndarray, pd.DatetimeIndex]:
    """(member, time, site) at the record's step, and the dates."""
    values, dates = array.to_numpy(), pd.DatetimeIndex(flows.dates)
    if not np.isfinite(values).all():
        member, time, _ = np.argwhere(~np.isfinite(values))[0]
        raise StochhydroError(
            f"The ensemble has a gap or an infinite value, in member "
            f"{array['member'][member].item()} at {flows.dates[time].astype('datetime64[D]')}. "
            "Give members that are complete."
        )
    if step == flows.step:
        return values, dates
    assert flows.step is not None
    warn(f"The ensemble was averaged to {step}s, as the record is.")
    first = int(np.argmax((dates.day == 1) & ((dates.month == start_month) | (step == "month"))))
    rows = np.moveaxis(values[:, first:], -1, 1).reshape(-1, len(dates) - first)
    means = Rows(rows, dates[first:], flows.step).averaged(step)
    whole = np.isfinite(means.flows[0])
    return np.moveaxis(means.seen.reshape(len(values), -1, whole.sum()), 1, -1), means.dates[whole]


def _overlap(
    records: pd.DataFrame, dates: pd.DatetimeIndex, step: Step
) -> tuple[pd.DataFrame, int]:
    """The longest end of the record that the members hold in its season, and where they begin."""
    if step == "year":
        own, theirs = np.zeros(len(records), int), np.zeros(len(dates), int)
    else:
        index = pd.DatetimeIndex(records.index)
        own, theirs = (np.asarray(32 * x.month + x.day) for x in (index, dates))
    seasons, firsts = np.unique(theirs, return_index=True)
    begins = pd.Series(firsts, seasons).reindex(own).to_numpy()
    fits = begins + len(own) - np.arange(len(own)) <= len(dates)
    skipped = int(fits.argmax()) if fits.any() else len(own) - 1
    # A leap day more or less is not worth a word.
    if skipped > PER_YEAR[step] / 12:
        warn(
            f"The members are too short for all of the record's {len(own):,} {step}s, so they are "
            f"compared with its last {len(own) - skipped:,}. Simulate a year more than the record."
        )
    return records.iloc[skipped:], int(np.nan_to_num(begins[skipped]))
