"""Averaging a record to a longer step."""

import numpy as np
import pandas as pd

from stochhydro.errors import StochhydroError, strict_options, whole_number
from stochhydro.records.calendar import ADJECTIVE, PER_YEAR, Step, date_range, step_days
from stochhydro.records.quantities import rate_factors
from stochhydro.records.series import as_record, name_of, step_of
from stochhydro.records.units import standard_name

MAX_MISSING_DAYS = 3


@strict_options
def monthly_means(flow: pd.Series, *, max_missing_days: int = MAX_MISSING_DAYS) -> pd.Series:
    """Calendar-month means of a daily record; a monthly record comes back as it is.

    A month that lacks more than `max_missing_days` days is a gap. `attrs["notes"]` says how many.

    Parameters
    ----------
    flow : Series
        A record, in any unit.
    max_missing_days : int
        How many days may be missing.

    Returns
    -------
    Series
        In the same unit, on each month's first day.

    Examples
    --------
    >>> import pandas as pd
    >>> import stochhydro as sh
    >>> flow = pd.Series([1.0] * 31 + [3.0] * 28, pd.date_range("2001", periods=59))
    >>> sh.records.monthly_means(flow).tolist()
    [1.0, 3.0]
    """
    allowed = whole_number("max_missing_days", max_missing_days, 0, 27)
    record = as_record(flow)
    if step_of(record) == "year":
        raise StochhydroError(
            f"{name_of(record)}: the record is annual, and months cannot be made from years. "
            "Give a daily or monthly record, or use CarryoverModel."
        )
    return record if step_of(record) == "month" else _average(record, "month", 1, allowed)


@strict_options
def annual_means(flow: pd.Series, *, start_month: int = 1) -> pd.Series:
    """Means over years that begin in `start_month`, each labelled with its first day.

    A year needs all twelve of its `monthly_means`, weighted by their days unless they are totals;
    any other year is a gap. An annual record comes back as it is.

    Parameters
    ----------
    flow : Series
        A record, in any unit.
    start_month : int
        The first month of a year, from 1 for January.

    Returns
    -------
    Series
        In the same unit.

    Examples
    --------
    >>> import stochhydro as sh
    >>> flow = sh.read("example")["1995":]
    >>> len(sh.records.annual_means(flow))
    30
    """
    first_month = whole_number("start_month", start_month, 1, 12)
    record = as_record(flow)
    if step_of(record) == "year":
        return record
    return _average(monthly_means(record), "year", first_month, allowed=0)


def _average(record: pd.Series, step: Step, first_month: int, allowed: int) -> pd.Series:
    """Day-weighted means over months or years, of which `allowed` days may be missing."""
    dates, months = record.index.to_numpy(), 12 if step == "year" else 1
    own = step_of(record)
    since_origin = dates.astype("datetime64[M]").astype(int) - (first_month - 1)
    group = since_origin // months - since_origin[0] // months
    first = np.datetime64(int(since_origin[0] // months * months + first_month - 1), "M")
    weight = np.where(record.notna(), step_days(dates[0], len(dates), own), 0)
    covered = np.bincount(group, weight)
    lacking = step_days(first, len(covered), step) - covered
    kept = lacking <= allowed
    rule = f"more than {allowed} days" if step == "month" else "any month"
    if not kept.any():
        years = len(record) / PER_YEAR[step_of(record)]
        raise StochhydroError(
            f"{name_of(record)}: there is no complete {step} in these {years:.1f} years; a {step} "
            f"that lacks {rule} is not used. Give a longer record, or one with fewer gaps."
        )
    means = np.full(len(covered), np.nan)
    # Monthly totals, such as acre-feet, hold their month's length already.
    weight = weight * rate_factors(standard_name(record.attrs["units"], own), dates, own)
    totals = np.bincount(group, weight * record.fillna(0).to_numpy())
    means[kept] = totals[kept] / np.bincount(group, weight)[kept]
    index = pd.DatetimeIndex(date_range(first, len(means), step), name="date")
    averaged = pd.Series(means, index=index, name=record.name)
    beginning = f" that start in {index[0].month_name()}" if step == "year" else ""
    note = f"Averaged {ADJECTIVE[step_of(record)]} values to {kept.sum()} {step}s{beginning}."
    if partial := int((kept & (lacking > 0)).sum()):
        note += f" Averaged over the days present, with 1 to {allowed} missing: {partial}."
    if not kept.all():
        note += f" Left out for lacking {rule}: {(~kept).sum()}."
    averaged.attrs = {**record.attrs, "step": step, "notes": (*record.attrs.get("notes", ()), note)}
    present = np.flatnonzero(kept)
    return averaged.iloc[present[0] : present[-1] + 1]
