"""Whether the record looks like one of the model's own synthetic records."""

import numpy as np
import pandas as pd

from stochhydro._types import Floats
from stochhydro.checks.replicates import Replicates
from stochhydro.checks.result import FALSE_ALARM, Check
from stochhydro.risk.runs import longest_marked

WORDS = {
    "mean": "mean flow",
    "spread": "standard deviation",
    "skew": "skew",
    "hurst": "Hurst coefficient",
    "longest_low_run": "longest run below the usual flow",
    "zero_share": "share of zero flows",
}


def statistics(replicates: Replicates) -> pd.DataFrame:
    """A column per statistic; row 0 is the record, and the other rows are synthetic."""
    present = np.isfinite(replicates.flows[0])
    flows, anomalies = replicates.flows[:, present], replicates.anomalies
    centred = flows - flows.mean(axis=1, keepdims=True)
    spread = centred.std(axis=1)
    columns = {
        "mean": flows.mean(axis=1),
        "spread": flows.std(axis=1, ddof=1),
        "skew": (centred**3).mean(axis=1) / np.where(spread > 0, spread**3, np.inf),
        "hurst": hurst(anomalies[:, present]),
        "longest_low_run": longest_marked(anomalies < 0),
    }
    if (flows[0] == 0).any():
        columns["zero_share"] = (flows == 0).mean(axis=1)
    return pd.DataFrame(columns)


def hurst(values: Floats) -> Floats:
    """Hurst's K of each row: log(range of the summed departures / sd) / log(n / 2)."""
    summed = np.cumsum(values - values.mean(axis=1, keepdims=True), axis=1)
    spread = values.std(axis=1)
    rescaled = np.divide(np.ptp(summed, axis=1), spread, np.ones(len(values)), where=spread > 0)
    coefficient: Floats = np.log(rescaled) / np.log(values.shape[1] / 2)
    return coefficient


def checks(replicates: Replicates) -> list[Check]:
    """For each statistic, the two-sided share of synthetic records as extreme as the real one."""
    units = {
        "mean": f" {replicates.units}".rstrip(),
        "spread": f" {replicates.units}".rstrip(),
        "longest_low_run": f" {replicates.step}s",
    }
    rows = []
    for name, column in statistics(replicates).items():
        seen, made = column.iloc[0], column.to_numpy()[1:]
        p_value = min(1.0, 2 * min((made <= seen).mean(), (made >= seen).mean()))
        low, high = np.quantile(made, [0.05, 0.95], method="nearest")
        passed = p_value >= FALSE_ALARM
        verdict = "fits" if passed else f"is too {'high' if seen > high else 'low'} for"
        message = (
            f"The record's {WORDS[str(name)]}, {_short(seen)}{units.get(str(name), '')}, {verdict} "
            f"the model, whose records give {_short(low)} to {_short(high)} nine times in ten."
        )
        rows.append(Check(str(name), p_value, FALSE_ALARM, passed, message))
    return rows


def _short(value: float) -> str:
    return np.format_float_positional(value, 3, fractional=False, trim="-")
