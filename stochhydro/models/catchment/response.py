"""Whether the record responds to the weather, and the weather varies, as the model has it."""

import numpy as np
import pandas as pd

from stochhydro._types import Floats
from stochhydro.checks import Check
from stochhydro.checks.result import FALSE_ALARM

_LEAST_YEARS = 5


def annual_elasticity(flow: Floats, precip: Floats, first_month: int) -> Floats:
    """For each row of monthly `flow`, the slope of annual flow on precipitation, in their means.

    Years begin after the first row's lowest month, when the least water is on its way.
    Those with a gap in the first row are left out; NaN if fewer than five remain.
    """
    month = (first_month + np.arange(len(precip))) % 12
    start = (int(pd.Series(flow[0]).groupby(month).mean().idxmin()) + 1 - first_month) % 12
    stop = start + (len(precip) - start) // 12 * 12
    flows = flow[:, start:stop].reshape(len(flow), -1, 12).mean(axis=2)
    whole = np.isfinite(flows[0])
    if whole.sum() < _LEAST_YEARS:
        return np.full(len(flow), np.nan)
    rain = precip[start:stop].reshape(-1, 12).mean(axis=1)[whole]
    departures, flows = rain / rain.mean() - 1, flows[:, whole]
    means = np.maximum(flows.mean(axis=1), 1e-300)
    return np.asarray(flows @ departures / (departures @ departures) / means)


def checks(
    record: pd.Series, precip: pd.Series, predicted: Floats, generated: Floats
) -> list[Check]:
    """`predicted` has flows from the record's own weather, and `generated` whole years of rain."""
    flows = np.vstack([record.to_numpy(), predicted])
    rain = precip.reindex(record.index).to_numpy()
    elasticity = annual_elasticity(flows, rain, pd.DatetimeIndex(record.index).month[0] - 1)
    seen = flows[:, record.notna().to_numpy()]
    later_share = seen[:, seen.shape[1] // 2 :].sum(axis=1) / np.maximum(seen.sum(axis=1), 1e-300)
    # Generated years begin in January, and running totals make that immaterial.
    totals = (
        pd.DataFrame(np.vstack([precip.to_numpy()[: generated.shape[1]], generated]).T)
        .rolling(12)
        .sum()
    )
    rows = [
        _ranked(
            "elasticity",
            elasticity,
            "elasticity of annual flow to precipitation",
            "Scenarios may misjudge a change in rain.",
        ),
        _ranked(
            "steady_yield",
            later_share,
            "share of flow in its second half",
            "The catchment, the gauge or the weather data may have changed.",
        ),
        _ranked(
            "annual_precipitation",
            (totals.std() / totals.mean()).to_numpy(),
            "variation of yearly precipitation",
            "Simulated droughts may be too mild or too severe.",
        ),
    ]
    return [row for row in rows if np.isfinite(row.statistic)]


def _ranked(name: str, values: Floats, words: str, consequence: str) -> Check:
    """The two-sided share of the model's values that are as extreme as the first, the record's."""
    seen, made = values[0], values[1:]
    p_value = min(1.0, 2 * min((made <= seen).mean(), (made >= seen).mean()))
    passed, (low, high) = p_value >= FALSE_ALARM, np.quantile(made, [0.05, 0.95])
    verdict = "fits" if passed else f"is too {'high' if seen > high else 'low'} for"
    message = (
        f"The record's {words}, {seen:.2f}, {verdict} the model, which gives {low:.2f} to "
        f"{high:.2f} nine times in ten.{'' if passed else f' {consequence}'}"
    )
    return Check(name, p_value if np.isfinite(seen) else np.nan, FALSE_ALARM, passed, message)
