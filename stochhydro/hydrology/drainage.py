"""Schwat and Furbish (2016): one linear reservoir, its two timescales, and its stationary law.

Times are in days, and flow is in the rain's unit, such as mm/d.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from stochhydro._types import Floats, Seed
from stochhydro.errors import StochhydroError, one_of, real_number, whole_number
from stochhydro.hydrology._values import bounded, checked_seed
from stochhydro.records.series import regular

_SECONDS_PER_DAY = 86_400


class GammaLaw(NamedTuple):
    """The stationary flow under Poisson storms, and its spells below a threshold."""

    shape: Floats
    scale: Floats
    mean: Floats
    variance: Floats
    dry_share: Floats
    spells_per_year: Floats
    spell_length: Floats


def drain(rain: ArrayLike, tau_d: float, *, form: str = "end", initial: float = 0.0) -> Floats:
    """Daily flow from daily rain, with time as the last axis; `initial` is the flow before it.

    `form` is "end" for the flow at each day's end, "mean" for the day's mean, as a gauge reports
    it, or "printed" for equation 13, which creates water: see `printed_gain`.
    """
    from scipy.signal import lfilter  # slow to import

    depths, tau = _daily("rain", rain, gaps=False), real_number("tau_d", tau_d, 0)
    keep, form = np.exp(-1 / tau), one_of("form", form, ("end", "mean", "printed"))
    before = np.full((*depths.shape[:-1], 1), bounded("initial", initial, 0, closed="low"))
    weight = 1 / tau if form == "printed" else 1 - keep
    flow: Floats = lfilter([weight], [1, -keep], depths, zi=keep * before)[0]
    if form == "mean":
        carried = tau * (1 - keep)
        flow = carried * np.concatenate([before, flow[..., :-1]], axis=-1) + (1 - carried) * depths
    return flow


def printed_gain(tau_d: ArrayLike) -> Floats:
    """The water that comes out of equation 13 over the water that goes in."""
    tau = bounded("tau_d", tau_d, 0)
    return -1 / (tau * np.expm1(-1 / tau))


def discharge(depth: ArrayLike, *, area: ArrayLike) -> Floats:
    """Flow in mm/d over an area in km², as m³/s."""
    return bounded("depth", depth, gaps=depth) * bounded("area", area, 0) * 1000 / _SECONDS_PER_DAY


def basin_tau_d(
    *,
    area: ArrayLike,
    porosity: ArrayLike,
    conductivity: ArrayLike,
    distance: ArrayLike | None = None,
    wetted_area: ArrayLike | None = None,
) -> Floats:
    """Equation 15 in days, from km², a share and m/s. It is a scaling and no prediction.

    The mean `distance` to the stream (m) is by default a quarter of the basin's side, and the bed's
    `wetted_area` (m²) 4 m times that side.
    """
    surface = 1e6 * bounded("area", area, 0)
    path = np.sqrt(surface) / 4 if distance is None else bounded("distance", distance, 0)
    bed = 4 * np.sqrt(surface) if wetted_area is None else bounded("wetted_area", wetted_area, 0)
    stored = surface * bounded("porosity", porosity, 0, 1, closed="high")
    return stored * path / (bed * bounded("conductivity", conductivity, 0) * _SECONDS_PER_DAY)


def tau_d_factor(fitted: ArrayLike, physical: ArrayLike) -> Floats:
    """The paper's c (equation 18), with both timescales in one unit."""
    return bounded("fitted", fitted, 0) / bounded("physical", physical, 0)


def falling_runs(flow: ArrayLike, *, least: int = 4, skip: int = 0) -> pd.DataFrame:
    """A row per strictly falling run of at least `least` positive values, its peak included.

    `slope` is that of ln Q by least squares, without the first `skip` values, and `tau_d` is
    -1 / slope. `start` is the peak's position. A gap or a zero ends a run.
    """
    values = _daily("flow", flow, gaps=True)
    if values.ndim != 1:
        raise StochhydroError(f"flow has {values.ndim} dimensions. Give one series.")
    skip = whole_number("skip", skip, 0)
    falls = np.concatenate([[0], (values[1:] < values[:-1]) & (values[1:] > 0), [0]])
    start, last = np.flatnonzero(np.diff(falls)).reshape(-1, 2).T
    long_enough = last - start + 1 >= whole_number("least", least, skip + 2)
    start, length = start[long_enough], (last - start + 1)[long_enough]
    used = length - skip
    run = np.repeat(np.arange(len(start)), used)
    day = np.arange(used.sum()) - (np.cumsum(used) - used)[run]
    moments = np.bincount(
        run, (day - (used[run] - 1) / 2) * np.log(values[start[run] + skip + day])
    )
    slope = moments / (used * (used**2 - 1) / 12)
    return pd.DataFrame({"start": start, "length": length, "slope": slope, "tau_d": -1 / slope})


def recession_tau_d(flow: ArrayLike, *, least: int = 4, skip: int = 0) -> float:
    """-1 over the mean slope of the `falling_runs` (equations 16 and 17)."""
    slopes = falling_runs(flow, least=least, skip=skip)["slope"]
    if slopes.empty:
        raise StochhydroError(
            f"flow never falls through {least} positive values in a row. Lower least=, or give a "
            "longer record."
        )
    return float(-1 / slopes.mean())


def wet_day_share(rain: ArrayLike, *, threshold: float = 0.0) -> float:
    """The paper's alpha: the share of days with more rain than `threshold`, gaps left out."""
    depths = _daily("rain", rain, gaps=True)
    if np.isnan(depths).all():
        raise StochhydroError("rain has no values. Give daily depths.")
    return float(np.mean(depths[~np.isnan(depths)] > real_number("threshold", threshold)))


def rain_timescale(alpha: ArrayLike, *, poisson: bool = False) -> Floats:
    """tau_R = 1 / alpha (equation 20); with `poisson`, the spacing of Poisson storms that wet that
    share of days."""
    share = bounded("alpha", alpha, 0, 1, closed="neither" if poisson else "high")
    return -1 / np.log1p(-share) if poisson else 1 / share


def timescale_ratio(tau_d: ArrayLike, tau_r: ArrayLike) -> Floats:
    """tau_D / tau_R. The paper reads a stream above 1 as perennial, and below as intermittent."""
    return bounded("tau_d", tau_d, 0) / bounded("tau_r", tau_r, 0)


def minimum_share(flow: ArrayLike, *, warm_up: int = 0) -> Floats:
    """The least flow over the mean flow, after the first `warm_up` days; NaN for a gap."""
    values = _daily("flow", flow, gaps=True)
    kept = values[..., whole_number("warm_up", warm_up, 0, values.shape[-1] - 1) :]
    if np.any(kept.max(axis=-1) == 0):
        raise StochhydroError("flow is always zero, so it has no mean to compare with.")
    share: Floats = kept.min(axis=-1) / kept.mean(axis=-1)
    return share


def time_to_threshold(flow: ArrayLike, threshold: ArrayLike, tau_d: ArrayLike) -> Floats:
    """The days without rain in which `flow` falls to `threshold`; 0 if it is there already."""
    level = bounded("threshold", threshold, 0)
    above = np.maximum(bounded("flow", flow, 0, closed="low"), level) / level
    return bounded("tau_d", tau_d, 0) * np.log(above)


def drying_ratio(
    flow: ArrayLike, threshold: ArrayLike, tau_d: ArrayLike, tau_r: ArrayLike
) -> Floats:
    """`time_to_threshold` over tau_R. Poisson storms stay away so long with chance e^-ratio."""
    return time_to_threshold(flow, threshold, tau_d) / bounded("tau_r", tau_r, 0)


def wet_dry_days(rain: ArrayLike, alpha: float, *, seed: Seed) -> Floats:
    """The paper's third scenario: dry days wetted at random until the share `alpha` is wet.

    The new depths are drawn from the wet days', so the total rain grows.
    """
    depths = _daily("rain", rain, gaps=False)
    if depths.ndim != 1 or not depths.any():
        raise StochhydroError("rain must be one series with some wet days.")
    share = float(bounded("alpha", alpha, float(np.mean(depths > 0)), 1, closed="both"))
    rng, dry = np.random.default_rng(checked_seed(seed)), np.flatnonzero(depths == 0)
    chosen = rng.choice(dry, len(dry) - round((1 - share) * len(depths)), replace=False)
    depths[chosen] = rng.choice(depths[depths > 0], len(chosen))
    return depths


def gamma_law(
    *, tau_d: ArrayLike, tau_r: ArrayLike, depth: ArrayLike, threshold: ArrayLike
) -> GammaLaw:
    """The exact law in continuous time, for storms with exponential depths of this mean."""
    tau, spacing = bounded("tau_d", tau_d, 0), bounded("tau_r", tau_r, 0)
    shape, scale = tau / spacing, bounded("depth", depth, 0) / tau
    x = bounded("threshold", threshold, 0, closed="low") / scale
    rate = np.exp(special.xlogy(shape, x) - x - special.gammaln(shape)) / tau
    return GammaLaw(
        shape,
        scale,
        shape * scale,
        shape * scale**2,
        special.gammainc(shape, x),
        365.25 * rate,
        spacing * special.hyp1f1(1, shape + 1, x),
    )


def _daily(name: str, values: ArrayLike, *, gaps: bool) -> Floats:
    """Values that are not negative, with absent dates as gaps."""
    if isinstance(values, pd.Series) and isinstance(values.index, pd.DatetimeIndex):
        values = series = regular(values, name)
        if series.attrs["step"] != "day":
            raise StochhydroError(f"{name} has a step of a {series.attrs['step']}. Give days.")
    array = bounded(name, values, 0, closed="low", gaps=values if gaps else None)
    if not array.ndim or not array.size:
        raise StochhydroError(f"{name} is no series. Give a value for each day.")
    return array
