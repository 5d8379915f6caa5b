"""Whether the record looks like one of the model's own synthetic records."""

import numpy as np
import pandas as pd

from stochhydro._types import Floats
from stochhydro.checks.replicates import Replicates
from stochhydro.checks.result import FALSE_ALARM, Check, short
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
        "skew": (centred**2 * centred).mean(axis=1) / np.where(spread > 0, spread**3, np.inf),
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
    """A `check` of each of the `statistics`."""
    units = dict.fromkeys(("mean", "spread"), replicates.units)
    units["longest_low_run"] = f"{replicates.step}s"
    return [
        check(str(name), WORDS[str(name)], column.to_numpy(), units.get(str(name), ""))
        for name, column in statistics(replicates).items()
    ]


def check(name: str, words: str, values: Floats, units: str) -> Check:
    """The two-sided share of the synthetic `values` that are as extreme as the first, the real."""
    seen, made = values[0], values[1:]
    near = 1e-8 * abs(seen)  # a floor comes back from the simulator with a rounding error
    p_value = min(1.0, 2 * min((made <= seen + near).mean(), (made >= seen - near).mean()))
    low, high = np.quantile(made, [0.05, 0.95], method="nearest")
    passed = p_value >= FALSE_ALARM
    verdict = "fits" if passed else f"is too {'high' if seen > high else 'low'} for"
    message = (
        f"The record's {words}, {f'{short(seen)} {units}'.rstrip()}, {verdict} the model, whose "
        f"records give {short(low)} to {short(high)} nine times in ten."
    )
    return Check(name, p_value, FALSE_ALARM, passed, message)
