"""The standardized streamflow index."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

from stochhydro._types import Floats, Integers
from stochhydro.errors import StochhydroError, one_of, strict_options, warn, whole_number
from stochhydro.records.calendar import Dates, date_range, step_days
from stochhydro.risk._flows import Flow, Flows, as_flows, check_comparable
from stochhydro.risk._kernels import apply_kernel, one_result, watched

CAP = 5.0
_LEAST_VALUES, _LEAST_WET = 10, 3
_MONTHS = pd.RangeIndex(1, 13, name="month")


@strict_options
def ssi(
    flow: Flow,
    scale: int = 1,
    reference: Flow | None = None,
    *,
    distribution: str = "gamma",
    max_missing_days: int = 0,
) -> pd.Series | xr.DataArray:
    """The mean flow of the last `scale` months, as a normal score among those of its season.

    Each calendar month has its own share of zeros, and its own "gamma" or "lognormal" distribution
    of the other values, by maximum likelihood. All come from `reference`, or else from each series
    itself. A zero takes the middle of the zeros' probability, and the index is capped at -5 and 5.

    Daily flows give a value for each month, and NaN for one that lacks more than
    `max_missing_days`. For annual flows, `scale` counts years.

    Parameters
    ----------
    flow : Series or DataArray
        A record, or an ensemble with `time`, in any unit of flow.
    scale : int
        In months.
    reference : Series, optional
        The record to which the distributions are fitted, in the same unit.
    distribution : {"gamma", "lognormal"}
        Of the flows above zero.
    max_missing_days : int
        How many days may be missing.

    Returns
    -------
    Series or DataArray
        In standard deviations.

    References
    ----------
    The standardized streamflow index of Vicente-Serrano and others (2012).

    Examples
    --------
    >>> import stochhydro as sh
    >>> flow = sh.read("example")["1995":]
    >>> len(sh.risk.ssi(flow, 6))
    360
    """
    flows, scale = as_flows(flow), whole_number("scale", scale)
    base = flows if reference is None else as_flows(reference)
    is_gamma = one_of("distribution", distribution, ("gamma", "lognormal")) == "gamma"
    allowed = whole_number("max_missing_days", max_missing_days, 0, 27)
    _check_reference(flows, base)
    means, months = _running_means(flows, scale, allowed)
    sample, sample_months = (
        (means, months) if base is flows else _running_means(base, scale, allowed)
    )
    along = dict.fromkeys(("zeros", "first", "second"), _MONTHS)
    terms = apply_kernel(sample, lambda rows: _fit(rows, sample_months, is_gamma), **along)
    index = xr.apply_ufunc(
        lambda values, *fitted: _scores(values, months, is_gamma, *fitted),
        means.array,
        *terms.reset_coords(drop=True).data_vars.values(),
        input_core_dims=[["time"], ["month"], ["month"], ["month"]],
        output_core_dims=[["time"]],
        dask="parallelized",
        output_dtypes=[float],
        dask_gufunc_kwargs={"allow_rechunk": True},
    ).transpose(*flows.array.dims, ...)
    found = watched(xr.Dataset({"ssi": index, "mean": means.array}), _explain)[["ssi"]]
    if flows.from_series and len(found.dims) == 1:
        by_month = found["ssi"].to_series().rename_axis("date")
        series = by_month if flows.step == "day" else flows.on_own_dates(found)["ssi"]
        series.attrs = {"units": "1"}
        return series
    return found["ssi"].drop_attrs(deep=False).assign_attrs(units="1")


def _check_reference(flows: Flows, base: Flows) -> None:
    check_comparable(flows, base, "reference")
    annual = flows.step == "year"
    if annual != (base.step == "year") or (annual and flows.months[0] != base.months[0]):
        raise StochhydroError(
            "reference and the flow do not cover the same periods. Give both as daily or monthly "
            "flows, or both as years that start in one month, as from records.annual_means."
        )
    try:
        xr.align(flows.array, base.array, join="exact", exclude=["time"], copy=False)
    except ValueError as error:
        raise StochhydroError(
            f"reference does not line up with the flow ({error}). Give one record, or an array "
            "with the flow's coordinates apart from time."
        ) from error


def _running_means(flows: Flows, scale: int, allowed: int) -> tuple[Flows, Integers]:
    """Means over `scale` months or years, and the calendar month of each."""
    dates, daily = flows.dates, flows.step == "day"
    count = int(np.ptp(dates.astype("datetime64[M]")).astype(int)) + 1
    steps = date_range(dates[0], count, "month") if daily else dates
    if scale > len(steps):
        raise StochhydroError(
            f"scale is {scale}, but a series has {len(steps)} steps to average. Lower scale, or "
            "give a longer series."
        )

    def kernel(rows: Floats) -> Floats:
        if (rows < 0).any():
            raise StochhydroError(
                f"The flow {np.nanmin(rows):g} is negative, and the index has no score for that. "
                "Correct such values, or make them NaN."
            )
        values = _monthly_means(rows, dates, steps, allowed) if daily else rows
        means = np.full(values.shape, np.nan)
        # Each window is summed afresh, so that a dry one is exactly 0.
        windows = np.lib.stride_tricks.sliding_window_view(values, scale, axis=1)
        means[:, scale - 1 :] = windows.mean(axis=2)
        return means

    found = one_result(flows, kernel, along=pd.Index(steps, name="period") if daily else "time")
    step = "month" if daily else flows.step
    means = Flows(found.rename(period="time") if daily else found, step, from_series=False)
    return means, means.months


def _monthly_means(rows: Floats, dates: Dates, months: Dates, allowed: int) -> Floats:
    starts, present = np.searchsorted(dates, months), ~np.isnan(rows)
    seen = np.add.reduceat(present, starts, axis=1, dtype=np.int64)
    total = np.add.reduceat(np.where(present, rows, 0), starts, axis=1)
    whole = seen >= step_days(months[0], len(months), "month") - allowed
    return np.where(whole, total / np.maximum(seen, 1), np.nan)


def _fit(rows: Floats, months: Integers, is_gamma: bool) -> list[Floats]:
    """By row and month: the share of zeros, and the shape and scale, or the logs' mean and sd."""
    zeros, first, second = np.full((3, len(rows), 12), np.nan)
    for month in np.unique(months):
        values = rows.compress(months == month, axis=1)  # by rows, so any chunk sums alike
        wet = values > 0
        count, known = wet.sum(axis=1), np.sum(values >= 0, axis=1)
        with np.errstate(divide="ignore", invalid="ignore"):
            logs = np.log(np.where(wet, values, 1))
            log_mean, mean = logs.sum(axis=1) / count, np.sum(values, axis=1, where=wet) / count
            spread = np.sqrt(np.sum((logs - log_mean[:, None]) ** 2, axis=1, where=wet) / count)
            zeros[:, month] = np.where(known >= _LEAST_VALUES, 1 - count / known, np.nan)
        fitted = (count >= _LEAST_WET) & (spread > 1e-6)
        if is_gamma:
            shape = _gamma_shape(np.log(mean[fitted]) - log_mean[fitted])
            first[fitted, month], second[fitted, month] = shape, mean[fitted] / shape
        else:
            first[fitted, month], second[fitted, month] = log_mean[fitted], spread[fitted]
    return [zeros, first, second]


def _gamma_shape(gap: Floats) -> Floats:
    """Solve log(shape) - digamma(shape) = gap for all series at once, by Newton's method."""
    shape: Floats = (3 - gap + np.sqrt((gap - 3) ** 2 + 24 * gap)) / (12 * gap)  # within 1.5%
    for _ in range(3):
        residual = np.log(shape) - special.digamma(shape) - gap
        shape = shape - residual / (1 / shape - special.polygamma(1, shape))
    return shape


def _scores(values: Floats, months: Integers, is_gamma: bool, *terms: Floats) -> Floats:
    zeros, first, second = (term[..., months] for term in terms)
    with np.errstate(divide="ignore"):
        below = (
            special.gammainc(first, values / second)
            if is_gamma
            else special.ndtr((np.log(values) - first) / second)
        )
    chance = np.where(values == 0, zeros / 2, zeros + (1 - zeros) * below)
    scores: Floats = np.clip(special.ndtri(np.minimum(chance, 1)), -CAP, CAP)
    return scores


def _explain(part: xr.Dataset) -> None:
    if capped := int((abs(part["ssi"]) == CAP).sum()):
        warn(
            f"The index is at its cap of ±{CAP:g} for {capped:,} of {part['ssi'].size:,} values: "
            "they lie beyond what the fit of their month can score, as a zero does where the "
            "reference has none. Read them as bounds, or give a longer reference=."
        )
    unscored = part["ssi"].isnull() & part["mean"].notnull()
    if unscored.any():
        when = unscored.any(set(unscored.dims) - {"time"}).to_numpy()
        months = ", ".join(map(str, np.unique(part["time"].dt.month[when])))
        warn(
            f"The index is NaN for {int(unscored.sum()):,} values, in the months {months}: a fit "
            f"needs {_LEAST_VALUES} values of its month, with {_LEAST_WET} above 0 that are not "
            "all equal. Give a longer reference=, or a larger scale= for a dry season."
        )
    elif part["mean"].isnull().all():
        warn(
            "The index is NaN throughout: no window of whole months is free of gaps. Lower scale=, "
            "or raise max_missing_days=."
        )
