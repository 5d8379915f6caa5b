"""A small simulation-based calibration; benchmarks/calibration/ranks.py is the whole one.

Honest ranks are uniform, so their normal scores have a mean of 0 and a standard deviation of 1.
Pooled over a model's quantities, a few records show intervals that are biased, or several times too
narrow or too wide. The limits are about three standard errors.
"""

import numpy as np
import pytest
from known_truth import CASES
from scipy.special import ndtri

RECORDS = {
    "pr": 4,
    "carryover": 6,
    "drainage": 2,
    "drainage_with_snow": 2,
    "recession": 5,
    "spring_flood": 5,
    "multisite": 4,
    "catchment": 3,
}
YEARS = {
    "pr": {"years": 12},
    "drainage": {"years": 6},
    "drainage_with_snow": {"years": 6},
    "multisite": {"years": 8},
    "catchment": {"years": 10},
}


@pytest.mark.filterwarnings("ignore::stochhydro.StochhydroWarning")
@pytest.mark.parametrize("model", CASES)
def test_the_truth_ranks_like_a_posterior_draw(model):
    cases = [CASES[model](seed, **YEARS.get(model, {})) for seed in range(RECORDS[model])]
    scores = ndtri(np.clip([list(ranks.values()) for ranks in cases], 0.001, 0.999))
    # A record's quantities are correlated, and count as half as many independent ones.
    error = 1 / np.sqrt(scores.size / 2)
    assert abs(scores.mean()) < 3 * error
    assert abs(np.log(scores.std())) < 3 * error / np.sqrt(2)
