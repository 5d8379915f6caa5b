"""Whether the model has the river's memory."""

import numpy as np
import pandas as pd

from stochhydro._types import Floats
from stochhydro.checks.replicates import Replicates, lagged_sums
from stochhydro.checks.result import FALSE_ALARM, Check
from stochhydro.errors import counted
from stochhydro.hydrology.correlogram import anderson_limits
from stochhydro.records import as_record, monthly_means

_LEAST_PAIRS = 5


def table(replicates: Replicates) -> pd.DataFrame:
    """The record's correlogram beside the synthetic records' and Anderson's 95% limits."""
    correlations = replicates.correlations(replicates.lags)[:, 1:]
    lags = np.arange(1, replicates.lags + 1)
    low, median, high = np.quantile(correlations[1:], [0.025, 0.5, 0.975], axis=0)
    lower, upper = anderson_limits(int(np.isfinite(replicates.flows[0]).sum()), lags)
    columns = {
        "observed": correlations[0],
        "predicted": median,
        "predicted_low": low,
        "predicted_high": high,
        "anderson_low": lower,
        "anderson_high": upper,
    }
    found = pd.DataFrame(columns, index=pd.Index(lags, name="lag"))
    found.attrs["step"] = replicates.step
    return found


def of_record(flow: pd.Series) -> pd.DataFrame:
    """As `table`, with no model. A daily record is averaged to months, as a fit's is."""
    record = as_record(flow)
    record = monthly_means(record) if record.attrs["step"] == "day" else record
    found = table(Replicates(record, record.to_numpy()[None]))
    return found.drop(columns=["predicted", "predicted_low", "predicted_high"])


def check(replicates: Replicates) -> Check:
    """The record's largest standardized residual at any lag, against the replicates' own.

    One test over all lags: a right model leaves its 95% band at one lag in twenty.
    """
    correlations = replicates.correlations(replicates.lags)[:, 1:]
    scores = np.arctanh(np.clip(correlations, -0.999, 0.999))
    residuals = np.abs(scores - scores[1:].mean(axis=0)) / scores[1:].std(axis=0)
    largest, worst = residuals.max(axis=1), int(residuals[0].argmax())
    limit = float(np.quantile(largest[1:], 1 - FALSE_ALARM))
    rows = table(replicates)
    inside = rows["observed"].between(rows["predicted_low"], rows["predicted_high"]).sum()
    beyond_chance = (~rows["observed"].between(rows["anderson_low"], rows["anderson_high"])).sum()
    counts = (
        f"Of {len(rows)} lags, {inside} lie in the model's 95% band and {beyond_chance} outside "
        "Anderson's limits for a river with no memory."
    )
    if largest[0] <= limit:
        message = f"The model has the river's memory. {counts}"
    else:
        seen, expected = rows["observed"].iloc[worst], rows["predicted"].iloc[worst]
        effect = "more memory" if seen > expected else "less memory"
        message = (
            f"The river has {effect} than the model, so long droughts are "
            f"{'under' if seen > expected else 'over'}stated: at a lag of "
            f"{counted(worst + 1, replicates.step)} its correlation is {seen:.2f}, against "
            f"{expected:.2f}. {counts}"
        )
    return Check("correlogram", largest[0], limit, largest[0] <= limit, message)


def ljung_box(innovations: Floats, lags: int, step: str) -> Check:
    """The p-value of Ljung and Box's test that the innovations are uncorrelated.

    Each lag counts the pairs that it has, so gaps cost no more power than their data (Stoffer and
    Toloi, 1992). No degrees of freedom are taken off for the fit, which errs towards passing.
    """
    from scipy.special import chdtrc

    present = np.isfinite(innovations)
    centred = np.nan_to_num(innovations - np.nanmean(innovations))
    count, sums, pairs = present.sum(), lagged_sums(centred, lags), lagged_sums(present, lags)
    tested = 1 + np.flatnonzero(pairs[1:].round() >= min(_LEAST_PAIRS, len(centred) - lags))
    if not len(tested) or not sums[0]:
        message = "The record has too few values close together to test the model's innovations."
        return Check("ljung_box", np.nan, FALSE_ALARM, False, message)
    squares = count * (count + 2) * (sums[tested] / sums[0]) ** 2 / pairs[tested]
    p_value = float(chdtrc(len(tested), squares.sum()))
    passed, worst = p_value >= FALSE_ALARM, int(tested[squares.argmax()])
    message = (
        f"What the model cannot predict in one {step} says nothing about the next {lags}."
        if passed
        else f"The model's innovations are correlated, most of all at a lag of "
        f"{counted(worst, step)}, so it lacks some of the river's memory or a change in it."
    )
    return Check("ljung_box", p_value, FALSE_ALARM, passed, message)


def positive_memory(replicates: Replicates) -> Check:
    """For a model with positive weights: whether the record's lag-1 correlation is positive."""
    first = table(replicates).iloc[0]
    seen = first["observed"]
    if seen >= 0:
        message = f"The lag-1 correlation, {seen:.2f}, is positive, as carryover requires."
    else:
        chance = (
            "That is within what chance gives a river with no memory, so lags=0 may serve."
            if seen >= first["anderson_low"]
            else "That is more than chance explains; look for regulation or errors in the record."
        )
        message = (
            f"The lag-1 correlation is negative, {seen:.2f}: wet years tend to follow dry ones. "
            f"Carrying water over can only give a positive one. {chance}"
        )
    return Check("lag_1_positive", seen, 0.0, seen >= 0, message)


def linear_innovations(replicates: Replicates) -> Floats:
    """For a model with no innovations of its own: the record's anomalies, less what the
    autoregression with the model's correlogram predicts, in standard deviations."""
    from statsmodels.tsa.statespace.sarimax import SARIMAX  # slow to import

    (variance, coefficients), anomalies = replicates.autoregression, replicates.anomalies[0]
    if np.isnan(anomalies).any():
        kalman = SARIMAX(anomalies, order=(len(coefficients), 0, 0))
        filtered = kalman.filter(np.append(coefficients, variance), cov_type="none")
        return np.asarray(filtered.standardized_forecasts_error[0])
    errors = np.convolve(anomalies, np.append(1, -coefficients))[: len(anomalies)]
    return np.asarray(errors / np.sqrt(variance))
