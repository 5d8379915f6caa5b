"""The recession model's parameters, and its events as the density takes them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import expit, logit

from stochhydro._types import Floats
from stochhydro.inference.posterior import Posterior
from stochhydro.inference.priors import POSITIVE, REAL, Parameter, Prior, Scale
from stochhydro.inference.whitening import Axes
from stochhydro.models.recession.density import DRIFT, NOISE, log_density

# From a half up: a drift that lasts less could not be told from noise.
_LASTING = Scale(lambda kept: logit(2 * kept - 1), lambda x: (1 + expit(x)) / 2, 0.5, 1)
# In the order of the density's positions.
PARAMETERS = {
    "rate": Parameter(
        POSITIVE, Prior(0.002, 0.5), "the median of K sqrt(Q0) per day, at the typical flow"
    ),
    "spread": Parameter(
        POSITIVE,
        Prior(0.05, 1.5),
        "the standard deviation of log K between recessions from one flow",
    ),
    "noise": Parameter(
        POSITIVE, Prior(0.0005, 0.06), "the gauge's day-to-day error, as a share of the flow"
    ),
    "drift": Parameter(
        POSITIVE, Prior(0.002, 0.15), "a day's lasting departure from the curve, as such a share"
    ),
    "persistence": Parameter(
        _LASTING, Prior(0.65, 0.999), "the share of that departure that is left a day later"
    ),
    "slope": Parameter(
        REAL, Prior(-0.5, 0.5), "the power of the starting flow by which K changes; 0 in the paper"
    ),
}
# The rates, times an event's length, among which its least-squares one is sought.
_RUNS = np.geomspace(1e-3, 1e3, 140)
# Finite, so that a search that steps too far can step back.
_OVERFLOW_COST = 1e12
_FIRST_ERRORS = ((0.04, 0.003), (0.002, 0.04))


@dataclass(frozen=True)
class Problem:
    """The arrays of `density`, for one curve."""

    days: Floats
    events: Floats


def typical_flow(days: pd.DataFrame) -> float:
    """The geometric mean of the starting flows."""
    return float(np.exp(np.log(days["flow"][days["day"] == 0]).mean()))


def set_up(days: pd.DataFrame, *, exponential: bool = False) -> Problem:
    """Linearise each event's curve about its least-squares fall. `days` is `Recessions.days`."""
    event, logs = days["event"].to_numpy(), np.log(days["flow"].to_numpy())
    first, lengths = np.flatnonzero(days["day"] == 0), np.bincount(event)
    elapsed = days["day"].to_numpy() / (lengths - 1)[event]
    logs, level = logs - logs[first][event], logs[first] - np.log(typical_flow(days))
    if exponential:
        fall, residual, shape = np.zeros(len(first)), logs, elapsed
    else:
        tried = logs[:, None] + 2 * np.log1p(elapsed[:, None] * _RUNS)
        totals, squares = np.add.reduceat(tried, first), np.add.reduceat(tried**2, first)
        best = (squares - totals**2 / lengths[:, None]).argmin(axis=1)
        run, residual = _RUNS[best], tried[np.arange(len(logs)), best[event]]
        fall, shape = 2 * np.log1p(run), elapsed * (1 + run[event]) / (1 + run[event] * elapsed)
    rounding = (days["rounding"] / days["flow"]).to_numpy() ** 2 / 12
    curved = np.full(len(first), float(not exponential))
    return Problem(
        np.column_stack([residual, -shape, rounding]),
        np.column_stack([lengths, fall, curved * level / 2, level, curved]),
    )


def locate(problem: Problem, centre: Floats, scale: Floats) -> tuple[Posterior, Axes]:
    """The posterior of the standard scores of these normal priors, and its axes at the best mode.

    Drift can pass for noise and make a lesser mode. So one search starts from errors that are all
    noise, and one from errors that are all drift.
    """
    data, own = (problem.days, problem.events), slice(NOISE, DRIFT + 1)
    target = Posterior.of_likelihood(log_density, centre, np.diag(scale), data)

    def cost(standard: Floats) -> tuple[float, Floats]:
        value, gradient = target.cost(standard)
        return (value, gradient) if value < _OVERFLOW_COST else (_OVERFLOW_COST, 0 * standard)

    starts = np.zeros((2, len(centre)))
    starts[:, own] = ((np.log(_FIRST_ERRORS) - centre[own]) / scale[own]).clip(-2, 2)
    searches = [minimize(cost, x, jac=True, method="BFGS", options={"gtol": 0.05}) for x in starts]
    return target, Axes.at(target, min(searches, key=lambda found: found.fun).x)
