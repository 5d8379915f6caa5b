"""Droughts as runs of flow below a threshold."""

import pandas as pd
import xarray as xr

from stochhydro.errors import one_of, strict_options
from stochhydro.risk._events import drought_rule
from stochhydro.risk._flows import Flow, Flows, as_flows
from stochhydro.risk._kernels import broadcast, event_table
from stochhydro.risk.thresholds import Threshold

MEASURES = ("duration", "deficit")


@strict_options
def droughts(
    flow: Flow,
    threshold: Threshold,
    *,
    end_threshold: Threshold | None = None,
    pooling: int = 0,
    min_duration: int = 1,
) -> pd.DataFrame:
    """A row for each run of steps whose flow is below the threshold.

    Parameters
    ----------
    flow : Series or DataArray
        A record, or an ensemble with `time`, in any unit of flow.
    threshold : float, str, array_like or DataArray
        A flow; one for each month or day of the year; or a quantile of each series, as "Q80"
        (exceeded 80% of the time), "Q80 by month" or "Q80 by day".
    end_threshold : optional
        A higher flow, which a drought must reach to end.
    pooling : int
        Droughts with at most this many steps between them are one.
    min_duration : int
        Droughts of fewer steps, after pooling, are left out.

    Returns
    -------
    DataFrame
        `start` and `end` date the first and last step. `duration` is in steps. `deficit` sums what
        the flow lacks of `threshold`, times days. Then come `lowest_flow`, and `censored` for an
        event that a gap or an end of the series may have cut. Other dimensions are columns too.
        For an index such as `ssi`, `severity` is minus the sum of the index over the event.

    References
    ----------
    The theory of runs of Yevjevich (1967).

    Examples
    --------
    >>> import pandas as pd
    >>> import stochhydro as sh
    >>> flow = pd.Series([5.0, 1, 2, 6, 1, 9], pd.date_range("2001", periods=6))
    >>> sh.risk.droughts(flow, 4)["deficit"].tolist()
    [5.0, 3.0]
    """
    flows = as_flows(flow)
    rule = drought_rule(flows, threshold, end_threshold, pooling, min_duration)
    events, dates = rule.events(), flows.dates
    table = event_table(
        events.rows,
        broadcast(flows, rule.start, rule.end),
        start=dates[events.values["first"]],
        end=dates[events.values["last"]],
        duration=events.durations.astype(int),
        deficit=events.values["deficit"],
        lowest_flow=events.values["lowest"],
        censored=events.censored,
    )
    table.attrs = {"units": measure_units(flows) | {"lowest_flow": flows.units}}
    # An index that has been through a file has lost its unit, but not its negative threshold.
    if flows.units == "1" or (not flows.units and (rule.start < 0).all()):
        table["severity"] = 0 - events.values["total"]
        table.attrs["units"]["severity"] = "1"
    return table


@strict_options
def worst_drought(
    flow: Flow,
    threshold: Threshold,
    *,
    by: str = "deficit",
    end_threshold: Threshold | None = None,
    pooling: int = 0,
    min_duration: int = 1,
) -> float | xr.DataArray:
    """The largest "deficit" or "duration" among each series' `droughts`; 0 if it has none.

    Parameters
    ----------
    flow : Series or DataArray
        A record, or an ensemble with `time`, in any unit of flow.
    threshold : float, str or array_like
        A flow, bare in the unit of the flows or as "2 m3/s"; twelve from January on; or a quantile,
        as "Q80" or "Q80 by month".
    by : {"deficit", "duration"}
        What makes a drought the worst.
    end_threshold : float, str or array_like, optional
        A higher flow, which a drought must reach to end.
    pooling : int
        Droughts with at most this many steps between them are one.
    min_duration : int
        Droughts of fewer steps are left out.

    Returns
    -------
    float or DataArray
        In steps, or in the unit of the flows times days.

    References
    ----------
    The theory of runs of Yevjevich (1967).

    Examples
    --------
    >>> import pandas as pd
    >>> import stochhydro as sh
    >>> flow = pd.Series([5.0, 1, 2, 6, 1, 9], pd.date_range("2001", periods=6))
    >>> sh.risk.worst_drought(flow, 4)
    5.0
    """
    flows, measure = as_flows(flow), one_of("by", by, MEASURES)
    rule = drought_rule(flows, threshold, end_threshold, pooling, min_duration)
    found = rule.summary(xr.DataArray(0.0), xr.DataArray(0.0))
    worst = found[measure].where(found["years"] > 0)
    return flows.figure(worst, measure_units(flows)[measure])


def measure_units(flows: Flows) -> dict[str, str]:
    """The unit of each measure of a drought."""
    return {"duration": f"{flows.step}s", "deficit": flows.volume_units}
