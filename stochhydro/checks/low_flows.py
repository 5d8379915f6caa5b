"""Whether the model's lowest flows are the river's, and whether the river sits on a floor."""

import numpy as np
import pandas as pd

from stochhydro._types import Floats
from stochhydro.checks import predictive
from stochhydro.checks.replicates import Replicates
from stochhydro.checks.result import FALSE_ALARM, Check, short

# A floor holds this share of the record and this many values, within this ratio of one another.
_LEAST_SHARE, _LEAST_VALUES, _BAND = 0.04, 6, 1.06
# A floor with this share of the synthetic flows below it, beyond the record's own, is breached.
_HARMLESS = 0.01


def checks(replicates: Replicates) -> list[Check]:
    """The lowest step, the 10-year low and Q95 against the synthetic records', and any floor."""
    present = np.isfinite(replicates.flows[0])
    flows, step = replicates.flows[:, present], replicates.step
    new_year = np.flatnonzero(np.diff(replicates.years[present], prepend=-np.inf))
    yearly = np.minimum.reduceat(flows, new_year, axis=1)
    statistics = {
        f"lowest_{step}": (f"lowest {step}", flows.min(axis=1)),
        "low_10_years": (f"10-year low {step}", np.quantile(yearly, 0.1, axis=1)),
        "q95": ("Q95", np.quantile(flows, 0.05, axis=1)),
    }
    rows = [
        predictive.check(name, words, values, replicates.units)
        for name, (words, values) in statistics.items()
    ]
    return [*rows, _floor_check(flows, step, replicates.units)]


def hard_floor(record: pd.Series) -> tuple[float, float] | None:
    """The least and the greatest of the values that pile up at a record's minimum, if any do."""
    flow = np.sort(record.dropna().to_numpy())
    for band in (1.005, 1.02, _BAND):
        piled = np.count_nonzero(flow <= flow[0] * band)
        if flow[0] > 0 and max(_LEAST_VALUES, _LEAST_SHARE * len(flow)) <= piled < 0.8 * len(flow):
            # Rounding also repeats the minimum, but then it repeats the next value as well.
            next_up = flow[piled : np.searchsorted(flow, flow[piled] * band**2, "right")]
            if piled >= 3 * len(next_up):
                return float(flow[0]), float(flow[piled - 1])
    return None


def _floor_check(flows: Floats, step: str, units: str) -> Check:
    """The narrow band of low flows that holds the most values, against the synthetic records'."""
    ranked = np.sort(flows, axis=1)
    lows = ranked[0, : len(ranked[0]) // 5 + 1]
    lows = lows[lows > 0]
    held = np.searchsorted(ranked[0], lows * _BAND, "right") - np.searchsorted(ranked[0], lows)
    count = int(held.max(initial=0))
    none = Check("floor", 0.0, _HARMLESS, True, "The record does not sit on a floor.")
    if count < max(_LEAST_VALUES, _LEAST_SHARE * flows.shape[1]):
        return none
    level = float(lows[held.argmax()])
    below = (flows < level * (1 - 1e-6)).mean(axis=1)
    # A floor has far fewer values just under it than on it; rounding and chance do not do that.
    if below[0] * flows.shape[1] > count / 3:
        return none
    excess, where = below[1:].mean() - below[0], f"{short(level)} {units}".rstrip()
    found = f"{count / flows.shape[1]:.0%} of the record's {step}s sit on a floor near {where}"
    if excess <= _HARMLESS:
        on_it = (ranked[1:, 0] >= level * (1 - 1e-6)).all()
        kept = Check("floor", excess, _HARMLESS, True, f"{found}, and the model keeps above it.")
        return kept if on_it else none
    as_tight = ranked[1:, count - 1 :] <= _BAND * ranked[1:, : ranked.shape[1] - count + 1]
    if (as_tight & (ranked[1:, count - 1 :] > 0))[:, : len(lows)].any(axis=1).mean() >= FALSE_ALARM:
        return none
    message = (
        f"{found}, as below a dam with a minimum release or with coarse rounding, but "
        f"{below[1:].mean():.0%} of the synthetic ones fall below it. The model's lowest flows are "
        "too low. Fit the naturalised flow and apply the release to it, or raise the synthetic "
        f"flows to the floor with flows.clip(min={short(level)})."
    )
    return Check("floor", excess, _HARMLESS, False, message)
