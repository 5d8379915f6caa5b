"""The density against brute force: dense covariances, scipy's t, and grids for the rest."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

from stochhydro.hydrology import find_recessions
from stochhydro.models.recession.density import evaluate, log_density
from stochhydro.models.recession.problem import set_up, typical_flow

RATE, SPREAD, NOISE, DRIFT, MEMORY, SLOPE = 0.06, 0.4, 0.03, 0.015, 0.9, -0.2
UNCONSTRAINED = np.r_[np.log([RATE, SPREAD, NOISE, DRIFT]), special.logit(2 * MEMORY - 1), SLOPE]


def brute_force(event, typical, exponential):
    """The log likelihood with the curve itself, and the mean log rate at the typical flow."""
    day, logs = event["day"].to_numpy(), np.log(event["flow"].to_numpy())
    lasting = np.tril(MEMORY ** (day[:, None] - day))[:, 1:]
    rounding = (event["rounding"] / event["flow"]) ** 2 / 12
    errors = stats.multivariate_t(
        shape=DRIFT**2 * lasting @ lasting.T + np.diag(NOISE**2 + rounding), df=4
    )
    level = logs[0] - np.log(typical)
    own = np.linspace(-5, -1, 401)[:, None]
    run = np.exp(own + (0 if exponential else level / 2))[..., None] * day
    starts = logs[0] + np.linspace(-0.4, 0.4, 81)[:, None]
    joint = errors.logpdf(logs - starts + (run if exponential else 2 * np.log1p(run)))
    joint += stats.norm.logpdf(own, np.log(RATE) + SLOPE * level, SPREAD)
    return special.logsumexp(joint) + np.log(0.01 * 0.01), (special.softmax(joint) * own).sum()


@pytest.mark.parametrize("exponential", [False, True])
def test_each_events_likelihood(record, exponential):
    days = find_recessions(record(1, spread=0.3, events=4)).days
    problem = set_up(days, exponential=exponential)
    each = evaluate(UNCONSTRAINED, problem.days, problem.events)[2]
    expected = np.transpose(
        [brute_force(x, typical_flow(days), exponential) for _, x in days.groupby("event")]
    )
    # Only Takagi's curve is linearised; the exponential leaves the quadrature's error alone.
    assert_allclose(each[0], expected[0], atol=0.005 if exponential else 0.1)
    assert_allclose(each[1], expected[1], atol=0.02)


@pytest.mark.parametrize("exponential", [False, True])
def test_the_gradient(record, exponential):
    problem = set_up(find_recessions(record(2, spread=0.3)).days, exponential=exponential)
    data = problem.days, problem.events
    expected = optimize.approx_fprime(UNCONSTRAINED, lambda x: log_density(x, *data)[0], 1e-6)
    assert_allclose(log_density(UNCONSTRAINED, *data)[1], expected, rtol=1e-3, atol=1e-3)
