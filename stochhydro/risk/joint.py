"""Risks that several sites run together.

Each function takes a DataArray with a `site` dimension, or a DataFrame with a column for each site.
"""

from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr
from scipy import ndimage

from stochhydro._types import Floats
from stochhydro.errors import StochhydroError, one_of, strict_options, warn, whole_number
from stochhydro.records.gauges import listed, site_array
from stochhydro.records.units import parse_unit
from stochhydro.risk._balance import year_numbers
from stochhydro.risk._flows import Flows, as_flows, check_comparable
from stochhydro.risk._kernels import apply_kernel
from stochhydro.risk._levels import Level
from stochhydro.risk.estimates import Estimate, average, draw_groups, probability
from stochhydro.risk.storage import sequent_peak
from stochhydro.risk.thresholds import Threshold, threshold_level

Sites: TypeAlias = pd.DataFrame | xr.DataArray
SiteThreshold: TypeAlias = Threshold | Mapping[Any, Any] | pd.Series


@strict_options
def sites_in_drought(
    flow: Sites, threshold: SiteThreshold, *, record: Sites | None = None
) -> pd.Series | xr.DataArray:
    """How many sites are below their threshold in each step; NaN where any has a gap.

    `threshold` is as in `droughts`, or a dict or Series with one for each site. One such as "Q80"
    is read from each site's `record`; without that, from each series itself.

    Parameters
    ----------
    flow : DataFrame or DataArray
        A column for each site, or an ensemble with `site`, in one unit.
    threshold : float, str or array_like
        A flow, bare in the unit of the flows or as "2 m3/s"; twelve from January on; or a quantile,
        as "Q80" or "Q80 by month".
    record : DataFrame, optional
        The sites' observed flows, from which a quantile is read.

    Returns
    -------
    Series or DataArray
        A count for each step.

    References
    ----------
    The theory of runs of Yevjevich (1967).

    Examples
    --------
    >>> import pandas as pd
    >>> import stochhydro as sh
    >>> dates = pd.date_range("2001", periods=4)
    >>> flows = pd.DataFrame({"a": [5.0, 1, 1, 6], "b": [1.0, 1, 4, 6]}, dates)
    >>> sh.risk.sites_in_drought(flows, 2).tolist()
    [1.0, 2.0, 1.0, 0.0]
    """
    counts = _counts(flow, threshold, record)
    return counts.to_series() if isinstance(flow, pd.DataFrame) else counts


@strict_options
def joint_drought_share(
    flow: Sites,
    threshold: SiteThreshold,
    at_least: int | None = None,
    *,
    per: str = "year",
    min_duration: int = 1,
    record: Sites | None = None,
) -> float | pd.Series | xr.DataArray:
    """The share of each series' years in which `at_least` so many sites are in drought together.

    They must be so for `min_duration` steps in a row. `per="step"` counts steps instead, and
    `per="horizon"` gives 1 for a series in which it ever happens. Years begin in the series' first
    month, and one with a gap is left out. Without `at_least` there is a figure for each number.

    Parameters
    ----------
    flow : DataFrame or DataArray
        A column for each site, or an ensemble with `site`, in one unit.
    threshold : float, str or array_like
        A flow, bare in the unit of the flows or as "2 m3/s"; twelve from January on; or a quantile,
        as "Q80" or "Q80 by month".
    at_least : int, optional
        The number of sites.
    per : {"year", "step", "horizon"}
        What is counted.
    min_duration : int
        Droughts of fewer steps are left out.
    record : DataFrame, optional
        The sites' observed flows, from which a quantile is read.

    Returns
    -------
    float, Series or DataArray
        A share from 0 to 1.

    References
    ----------
    The theory of runs of Yevjevich (1967).

    Examples
    --------
    >>> import pandas as pd
    >>> import stochhydro as sh
    >>> dates = pd.date_range("2001", periods=4)
    >>> flows = pd.DataFrame({"a": [5.0, 1, 1, 6], "b": [1.0, 1, 4, 6]}, dates)
    >>> sh.risk.joint_drought_share(flows, 2, 2, per="step")
    0.25
    """
    sites, least = _flows(flow).array.sizes["site"], whole_number("min_duration", min_duration)
    if at_least is not None:
        whole_number("at_least", at_least, 1, sites)
    numbers = pd.Index([at_least] if at_least else range(1, sites + 1), name="at_least")
    counts = as_flows(_counts(flow, threshold, record))
    starts, whole = _periods(counts, one_of("per", per, ("year", "step", "horizon")))

    def kernel(rows: Floats) -> list[Floats]:
        # An opening keeps, for each step, the count that holds throughout some window around it.
        lasting = ndimage.grey_opening(np.nan_to_num(rows), (1, least), mode="constant")
        worst = np.maximum.reduceat(np.where(np.isnan(rows), np.nan, lasting), starts, axis=1)
        hits = np.column_stack([(worst[:, :whole] >= k).sum(axis=1) for k in numbers])
        seen = (~np.isnan(worst[:, :whole])).sum(axis=1, keepdims=True)
        return [hits / np.where(seen > 0, seen, np.nan)]

    shares = apply_kernel(counts, kernel, share=numbers)["share"]
    if at_least is not None:
        shares = shares.isel(at_least=0, drop=True)
    if not isinstance(flow, pd.DataFrame):
        return shares
    return shares.to_series() if shares.ndim else float(shares)


@strict_options
def chance_joint_drought(
    flow: xr.DataArray,
    threshold: SiteThreshold,
    at_least: int | None = None,
    *,
    per: str = "year",
    min_duration: int = 1,
    record: Sites | None = None,
    level: float = 0.9,
) -> Estimate:
    """The chance that `at_least` so many sites are in drought together: in a "year", in a "step",
    or at some time in the "horizon". The options are those of `joint_drought_share`.

    Parameters
    ----------
    flow : DataFrame or DataArray
        A column for each site, or an ensemble with `site`, in one unit.
    threshold : float, str or array_like
        A flow, bare in the unit of the flows or as "2 m3/s"; twelve from January on; or a quantile,
        as "Q80" or "Q80 by month".
    at_least : int, optional
        The number of sites.
    per : {"year", "step", "horizon"}
        What is counted.
    min_duration : int
        Droughts of fewer steps are left out.
    record : DataFrame, optional
        The sites' observed flows, from which a quantile is read.
    level : float
        The share of the parameter uncertainty that a credible interval holds.

    Returns
    -------
    Estimate
        A share from 0 to 1.

    References
    ----------
    The theory of runs of Yevjevich (1967).

    Examples
    --------
    >>> import stochhydro as sh
    >>> flows = sh.read("example:delaware", column="*")["2015":]
    >>> fit = sh.MultisiteModel().fit(flows, seed=1, draws=50)
    >>> ensemble = fit.simulate(years=10, members=100, seed=1)
    >>> chance = sh.risk.chance_joint_drought(ensemble, "Q80", 3, record=flows)
    """
    _check_members(flow, "Use joint_drought_share for a record.")
    shares = joint_drought_share(
        flow, threshold, at_least, per=per, min_duration=min_duration, record=record
    )
    return (probability if per == "horizon" else average)(shares, level=level)


@strict_options
def total_flow(flow: Sites, sites: Iterable[Any] | None = None) -> pd.Series | xr.DataArray:
    """The sum of these sites' flows, by default of all; NaN where any has a gap.

    A gauge's flow includes that of the gauges upstream of it, so leave those out.

    Parameters
    ----------
    flow : DataFrame or DataArray
        A column for each site, or an ensemble with `site`, in one unit.
    sites : list, optional
        The names of the sites; by default all.

    Returns
    -------
    Series or DataArray
        In the unit of the flows.

    Examples
    --------
    >>> import pandas as pd
    >>> import stochhydro as sh
    >>> dates = pd.date_range("2001", periods=4)
    >>> flows = pd.DataFrame({"a": [5.0, 1, 1, 6], "b": [1.0, 1, 4, 6]}, dates)
    >>> sh.risk.total_flow(flows).tolist()
    [6.0, 2.0, 5.0, 12.0]
    """
    flows = _flows(flow)
    array = flows.array
    if sites is not None:
        array = _chosen(array, [sites] if isinstance(sites, str | int) else list(sites), "The flow")
    if (unit := parse_unit(flows.units)) and unit.is_depth and array.sizes["site"] > 1:
        raise StochhydroError(
            f"The flows are depths, in {flows.units}, which do not add up over catchments. Convert "
            'each with its own area, as with read(..., to_units="m3/s", area=...).'
        )
    total = array.sum("site", skipna=False, keep_attrs=True)
    if not isinstance(flow, pd.DataFrame):
        return total
    series = total.to_series()
    series.attrs = dict(total.attrs)
    return series


@strict_options
def joint_storage(
    flow: Sites, demand: Level, sites: Iterable[Any] | None = None, *, units: str | None = None
) -> float | xr.DataArray:
    """The `sequent_peak` of one reservoir that the `total_flow` of these sites feeds.

    Parameters
    ----------
    flow : DataFrame or DataArray
        A column for each site, or an ensemble with `site`, in one unit.
    demand : float, str or array_like
        A flow, bare in the unit of the flows or as "300 ML/d"; or twelve from January on.
    sites : list, optional
        The names of the sites; by default all.
    units : str, optional
        The unit of the result, such as "GL".

    Returns
    -------
    float or DataArray
        In `units`, or the unit of the flows times days.

    References
    ----------
    The sequent peak method, after Rippl (1883) and Thomas and Burden (1963).

    Examples
    --------
    >>> import pandas as pd
    >>> import stochhydro as sh
    >>> dates = pd.date_range("2001", periods=4)
    >>> flows = pd.DataFrame({"a": [5.0, 1, 1, 6], "b": [1.0, 1, 4, 6]}, dates)
    >>> sh.risk.joint_storage(flows, 6)
    5.0
    """
    return sequent_peak(total_flow(flow, sites), demand, units=units)


@strict_options
def independent_sites(ensemble: xr.DataArray) -> xr.DataArray:
    """The ensemble with each site taken from another member, as if each were generated alone.

    Every site keeps its own series, so a risk that changes does so by the dependence alone.

    Parameters
    ----------
    ensemble : DataArray
        `flow(member, time, site)`.

    Returns
    -------
    DataArray
        With the same dimensions and unit.

    Examples
    --------
    >>> import stochhydro as sh
    >>> flows = sh.read("example:delaware", column="*")["2015":]
    >>> fit = sh.MultisiteModel().fit(flows, seed=1, draws=50)
    >>> ensemble = fit.simulate(years=10, members=100, seed=1)
    >>> sh.risk.independent_sites(ensemble).shape
    (100, 120, 3)
    """
    _check_members(ensemble, "A record has no other members to take sites from.")
    array = _flows(ensemble).array
    members, sites = array.sizes["member"], array.sizes["site"]
    if members < sites:
        raise StochhydroError(
            f"{members} members are too few to give each of {sites} sites another. Simulate more."
        )
    # Moving by whole draws keeps the members of a draw together, and with them the interval.
    group = members // (draw_groups(array).max() + 1)
    shift = members // sites // group * group or members // sites
    moved = [array.isel(site=[n]).roll(member=n * shift) for n in range(sites)]
    return xr.concat(moved, "site", coords="minimal", compat="override").transpose(*array.dims)


def _flows(flow: Sites) -> Flows:
    array = site_array(flow) if isinstance(flow, pd.DataFrame) else flow
    flows = as_flows(array)
    if "site" not in flows.array.dims:
        raise StochhydroError(
            "The flow has no site dimension. Give an ensemble from MultisiteModel, or a DataFrame "
            "with a column for each site."
        )
    return flows


def _counts(flow: Sites, threshold: SiteThreshold, record: Sites | None) -> xr.DataArray:
    flows, source = _flows(flow), None
    names = flows.array["site"].to_numpy().tolist()
    if record is not None:
        source = as_flows(_chosen(_flows(record).array, names, "record"))
        check_comparable(flows, source, "record")
        if source.step != flows.step:
            raise StochhydroError(
                f"record has {source.step}s, but the flow has {flows.step}s, whose quantiles "
                "differ. Average the record first, or pass fit.record."
            )
    if isinstance(threshold, pd.Series) and threshold.index.isin(names).any():
        threshold = threshold.to_dict()
    if isinstance(threshold, Mapping):
        if lacking := [name for name in names if name not in threshold]:
            raise StochhydroError(f"threshold lacks the sites {listed(lacking)}. Give each one.")
        levels = []
        for name in names:
            own, past = (x and as_flows(x.array.sel(site=name, drop=True)) for x in (flows, source))
            assert own is not None
            levels.append(threshold_level(own, f'threshold["{name}"]', threshold[name], past))
        level = xr.concat(xr.broadcast(*levels), flows.array["site"])
    else:
        level = threshold_level(flows, "threshold", threshold, source)
    if not level.chunks and "site" in level.dims:
        never = (level <= 0).all([dim for dim in level.dims if dim != "site"])
        if never.any():
            warn(
                f"The threshold is 0 at {listed(level['site'][never].to_numpy())}, so no drought "
                "counts there. On a stream that dries up, give a higher one."
            )
    counts = (flows.array < level).sum("site").where(flows.array.notnull().all("site"))
    counts.attrs = {"step": flows.step}
    return counts.rename("sites_in_drought")


def _periods(counts: Flows, per: str) -> tuple[np.ndarray[Any, Any], int]:
    """The first step of each period, and how many of the periods are whole."""
    steps = counts.array.sizes["time"]
    if per != "year":
        return (np.arange(steps), steps) if per == "step" else (np.array([0]), 1)
    starts = np.flatnonzero(np.diff(year_numbers(counts), prepend=-1))
    after = counts.dates[-1] + np.timedelta64(int(counts.days[-1]), "D")
    whole = (after.astype("datetime64[M]") - counts.dates[0].astype("datetime64[M]")).astype(int)
    if whole < 12:
        raise StochhydroError('The flow is shorter than a year. Give per="horizon" or per="step".')
    return starts, int(whole) // 12


def _chosen(array: xr.DataArray, names: list[Any], place: str) -> xr.DataArray:
    known = {str(name): n for n, name in enumerate(array["site"].to_numpy())}
    if lacking := [name for name in names if str(name) not in known]:
        raise StochhydroError(
            f"{place} lacks the sites {listed(lacking)}. Its sites are {listed(known)}."
        )
    if not names or len(set(names)) < len(names):
        raise StochhydroError(f"sites is {names}. Name at least one site, and each only once.")
    return array.isel(site=[known[str(name)] for name in names]).assign_coords(site=names)


def _check_members(flow: object, fix: str) -> None:
    if "member" not in getattr(flow, "dims", ()):
        raise StochhydroError(
            f"The flow has no members. Pass an ensemble from simulate() or forecast(). {fix}"
        )
