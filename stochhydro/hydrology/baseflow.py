"""Wemelsfelder's PR reservoir: base flow and storage from flow alone.

Each step a share p of the flow above the base flow G recharges the ground, and a share r of the
result is carried into the next step. Storage is in flow times steps.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from stochhydro._jit import jit
from stochhydro._types import Floats
from stochhydro.errors import StochhydroError, one_of, strict_options, warn, whole_number
from stochhydro.hydrology._values import bounded, flow_series, place_of

SECONDS_PER_MONTH = 2.63e6

Coefficient = ArrayLike | Callable[[float], float]


def rhine_p(flow: ArrayLike) -> Floats:
    """The paper's p for the Rhine: 1/p is 3 up to 3000 m³/s, then 0.5 more per 1000, up to 6."""
    bands = np.clip(np.ceil((np.asarray(flow, dtype=float) - 3000) / 1000), 0, 6)
    p: Floats = 1 / (3 + bands / 2)
    return p


@strict_options
def separate(
    flow: ArrayLike, *, p: Coefficient, r: Coefficient, initial: float | None = None
) -> pd.DataFrame:
    """Split flow into base flow and direct runoff, and follow the storage behind it.

    Parameters
    ----------
    flow : Series or array
        The paper's A, at the step that `p` and `r` belong to.
    p, r : number, array or function of one step's flow
    initial : float
        The first step's G; by default the equilibrium for that step's flow.

    Returns
    -------
    DataFrame
        `flow` (A), `p`, `base_flow` (G), `direct_runoff` (A - G), `recharge` (R),
        `recharged_base_flow` (G'), `storage` (V_next), `replenishment` (D), `infiltration` (P_g),
        `net_precipitation` (P) and `flagged` (G > A; nothing is clipped). A gap is NaN, and after
        it the base flow starts anew from the equilibrium, with a warning.

    References
    ----------
    Wemelsfelder (1963).

    Examples
    --------
    >>> import stochhydro as sh
    >>> sh.hydrology.separate([4.0, 4.0], p=0.5, r=0.5, initial=2)["base_flow"].tolist()
    [2.0, 1.5]
    """
    series = flow_series(flow)
    discharge = series.to_numpy()
    p_values = bounded("p", _per_step("p", p, discharge), 0, 1, closed="both", gaps=discharge)
    r_values = bounded("r", _per_step("r", r, discharge), 0, 1, closed="low", gaps=discharge)
    starts = discharge * baseflow_share(np.nan_to_num(p_values), np.nan_to_num(r_values))
    if initial is not None:
        starts[0] = bounded("initial", initial, 0, closed="low")
    if series.hasnans:
        warn(
            f"The flow has a gap at {place_of(series, int(series.isna().argmax()))}. After each "
            "gap the base flow starts anew from the equilibrium for that step's flow, an error "
            "that shrinks by the factor r (1 - p) a step. PRModel().fit(flow).storage() infers it."
        )
    base = _carry(discharge, p_values, r_values, starts)
    recharge = p_values * (discharge - base)
    storage = r_values * (base + recharge) / (1 - r_values)
    replenishment = storage - base / (1 - r_values)
    columns = {
        "flow": discharge,
        "p": p_values,
        "base_flow": base,
        "direct_runoff": discharge - base,
        "recharge": recharge,
        "recharged_base_flow": base + recharge,
        "storage": storage,
        "replenishment": replenishment,
        "infiltration": r_values * recharge / (1 - r_values),
        "net_precipitation": discharge + replenishment,
        "flagged": base > discharge,
    }
    table = pd.DataFrame(columns, index=series.index)
    table.attrs = {"units": series.attrs.get("units", "")}
    return table


def route(net_precipitation: ArrayLike, *, p: float, r: float, initial: float) -> Floats:
    """Flow from net precipitation, the inverse of `separate` for constant p and r.

    Time is the last axis, and `initial` is the first step's G.
    """
    from scipy.signal import lfilter  # slow to import

    share, rain = float(baseflow_share(p, r)), np.asarray(net_precipitation, dtype=float)
    first = np.full((*rain.shape[:-1], 1), bounded("initial", initial, 0, closed="low"))
    base, _ = lfilter([0, (1 - r) * share], [1, -r], rain, zi=first)
    flow: Floats = base + (1 - share) * rain
    return flow


def baseflow_share(p: ArrayLike, r: ArrayLike) -> Floats:
    """Beta: base flow over flow at equilibrium, and the share of net rain that soaks in."""
    p, r = bounded("p", p, 0, 1, closed="both"), bounded("r", r, 0, 1, closed="low")
    return p * r / (1 - r + p * r)


def equilibrium(flow: float, *, p: float, r: float) -> dict[str, float]:
    """The steady state under a constant flow, with the names that `separate` uses."""
    steady = float(bounded("flow", flow, 0, closed="low"))
    base = float(baseflow_share(p, r)) * steady
    return {
        "base_flow": base,
        "direct_runoff": steady - base,
        "storage": base / (1 - r),
        "replenishment": 0.0,
        "infiltration": base,
        "net_precipitation": steady,
    }


def rainless_flow(base_flow: ArrayLike, steps: ArrayLike, *, r: ArrayLike) -> Floats:
    """The flow `steps` later with no net precipitation: G r^n."""
    later = bounded("r", r, 0, 1, closed="low") ** bounded("steps", steps, 0, closed="low")
    return bounded("base_flow", base_flow, 0, closed="low") * later


def months_of_supply(storage: ArrayLike, draft: ArrayLike) -> Floats:
    """How many months `storage` (flow times months) could sustain the flow `draft`."""
    return bounded("storage", storage, 0, closed="low") / bounded("draft", draft, 0)


def inherited_share(separation: pd.DataFrame, lag: int, *, r: float) -> pd.Series:
    """The share of each month's flow that stems from `lag` months before it *and earlier*.

    This is the paper's equation 17. It is cumulative, so its sum over lags means nothing.
    """
    carried = separation["recharged_base_flow"].shift(whole_number("lag", lag))
    remaining = float(bounded("r", r, 0, 1, closed="low")) ** lag
    return (remaining * carried / separation["flow"]).rename("inherited_share")


def breaches(flow: ArrayLike, *, p: Coefficient, r: Coefficient, initial: float) -> int:
    """The number of steps with G > A. The paper chooses p and r so that there are hardly any."""
    return int(separate(flow, p=p, r=r, initial=initial)["flagged"].sum())


def falling_ratios(flow: ArrayLike) -> pd.Series:
    """A[n] / A[n-1] for each step in the second or later place of an unbroken fall.

    With no rain the ratio is r, and with some it is higher, so the lower ratios point to r. The
    first fall is left out because it also sheds the direct runoff of the step before.
    """
    series = flow_series(flow)
    ratio = series / series.shift()
    return ratio[(ratio < 1) & (ratio.shift() < 1)].rename("falling_ratio")


def separation_summary(separation: pd.DataFrame) -> pd.DataFrame:
    """The paper's Table 4: each column's mean, least and greatest value, and when those occur."""
    table = separation.drop(columns="flagged").dropna()
    statistics = {
        "mean": table.mean(),
        "minimum": table.min(),
        "minimum_at": table.idxmin(),
        "maximum": table.max(),
        "maximum_at": table.idxmax(),
    }
    return pd.DataFrame(statistics)


def change_step(p: float, r: float, factor: float, *, rule: str = "share") -> tuple[float, float]:
    """The p and r for a step `factor` times as long.

    `rule="share"` keeps the baseflow share; `rule="paper"` is the paper's p times the factor,
    which does not.
    """
    bounded("p", p, 0, 1, closed="both")
    new_r = float(bounded("r", r, 0, 1) ** bounded("factor", factor, 0))
    by_share = one_of("rule", rule, ("share", "paper")) == "share"
    new_p = p * r * (1 - new_r) / (new_r * (1 - r)) if by_share else p * factor
    if new_p > 1:
        raise StochhydroError(
            f"factor is {factor:g}, which makes p {new_p:.3g}, above 1. Choose a shorter step."
        )
    return new_p, new_r


def storage_volume(storage: ArrayLike, *, step_seconds: float = SECONDS_PER_MONTH) -> Floats:
    """Storage in m³/s times steps, as m³."""
    return np.asarray(storage, dtype=float) * bounded("step_seconds", step_seconds, 0)


def water_sheet(volume: ArrayLike, *, area: ArrayLike) -> Floats:
    """The depth in m of a volume in m³ over an area in km²."""
    return np.asarray(volume, dtype=float) / (1e6 * bounded("area", area, 0))


def groundwater_thickness(sheet: ArrayLike, *, storativity: ArrayLike) -> Floats:
    """The thickness of saturated ground that holds a sheet of water."""
    return np.asarray(sheet, dtype=float) / bounded("storativity", storativity, 0, 1, closed="high")


def _per_step(name: str, coefficient: Coefficient, flow: Floats) -> ArrayLike:
    if callable(coefficient):
        values, known = np.full(len(flow), np.nan), ~np.isnan(flow)
        values[known] = np.vectorize(coefficient, otypes=[float])(flow[known])
        return values
    if np.shape(coefficient) not in ((), flow.shape):
        raise StochhydroError(
            f"{name} has {np.size(coefficient)} values for {len(flow)} steps of flow. "
            "Give one number, one per step, or a function of flow."
        )
    return np.broadcast_to(coefficient, flow.shape)


@jit
def _carry(flow: Floats, p: Floats, r: Floats, starts: Floats) -> Floats:
    base, carried = np.empty(len(flow)), np.nan
    for t in range(len(flow)):
        base[t] = starts[t] if np.isnan(carried) else carried
        carried = r[t] * (base[t] + p[t] * (flow[t] - base[t]))
    return base
