"""Plain ARMA processes as rivals for the river's memory.

Every candidate gets the Gaussian likelihood of the record's anomalies. The fitted model enters as
the long autoregression that has its correlogram, so memory is compared and nothing else.
"""

import warnings

import numpy as np
import pandas as pd

from stochhydro.checks.replicates import Replicates
from stochhydro.checks.result import Check

OURS = "this model"
_ORDERS = ((0, 0), (1, 0), (2, 0), (0, 1), (0, 2), (1, 1), (2, 1))
# The best of seven rivals wins by a few points through luck alone.
MAX_LEAD = 10.0


def table(replicates: Replicates, parameters: float) -> pd.DataFrame:
    """Each candidate's number of `parameters`, `log_likelihood` and `aic`, best first."""
    from statsmodels.tsa.statespace.sarimax import SARIMAX  # slow to import

    anomalies, order = replicates.anomalies[0], replicates.lags
    _, coefficients = replicates.autoregression
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about starting values; a poor fit only loses
        ours = SARIMAX(anomalies, order=(order, 0, 0), concentrate_scale=True)
        rows = {OURS: (parameters, ours.loglike(coefficients))}
        for ar, ma in _ORDERS:
            rival = SARIMAX(anomalies, order=(ar, 0, ma), concentrate_scale=True)
            try:
                best = rival.fit(disp=False, return_params=True) if ar + ma else np.empty(0)
            except np.linalg.LinAlgError:  # the search reached a unit root: no stationary fit
                continue
            rows[f"ARMA({ar},{ma})"] = (ar + ma, rival.loglike(best))
    ranked = pd.DataFrame.from_dict(rows, orient="index", columns=["parameters", "log_likelihood"])
    ranked["aic"] = 2 * (ranked["parameters"] - ranked["log_likelihood"])
    return ranked.sort_values("aic").rename_axis("candidate")


def check(ranked: pd.DataFrame) -> Check:
    """By how many points of AIC the best rival in `table` beats the fitted model."""
    rivals = ranked["aic"].drop(OURS)
    best, lead = rivals.idxmin(), float(ranked["aic"][OURS] - rivals.min())
    if lead <= 0:
        message = f"No ARMA process describes the river's memory better; the nearest is {best}."
    elif lead <= MAX_LEAD:
        message = f"{best} wins by {lead:.1f} points of AIC, too few to rule this model out."
    else:
        message = (
            f"{best} wins by {lead:.0f} points of AIC: it describes the river's memory clearly "
            "better than this model does."
        )
    return Check("arma_rivals", lead, MAX_LEAD, lead <= MAX_LEAD, message)
