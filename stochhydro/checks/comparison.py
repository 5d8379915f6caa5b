"""Comparing models by how well they predict each step from the steps before it.

Leaving one step out, as in LOO, would let a model peek at the future. Here a posterior only ever
predicts what lies after its data. It is carried forward by Pareto-smoothed importance sampling,
and sampled afresh when that becomes unreliable (Bürkner, Gabry and Vehtari, 2020).
"""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd
from scipy.special import logsumexp, softmax

from stochhydro._types import Floats
from stochhydro.inference.compat import smoothed_log_weights

_MAX_PARETO_K = 0.7
_BOOTSTRAPS = 2000


def forward_scores(fit_until: Callable[[int], Floats], first: int, steps: int) -> Floats:
    """The log predictive density of each step from `first` on, given only the steps before it.

    `fit_until(n)` samples the posterior from the first n steps, and returns for each draw the log
    density of all `steps` steps, each given those before it.
    """
    scores, fitted, densities = np.empty(steps - first), first, fit_until(first)
    for step in range(first, steps):
        weights = np.full(len(densities), -np.log(len(densities)))
        ratios = densities[:, fitted:step].sum(axis=1)
        if np.ptp(ratios) > 0:
            smoothed, shape = smoothed_log_weights(ratios)
            if shape <= _MAX_PARETO_K:
                weights = smoothed
            else:
                fitted, densities = step, fit_until(step)
        scores[step - first] = logsumexp(weights + densities[:, step])
    return scores


def table(scores: Mapping[int, Floats], rng: np.random.Generator) -> pd.DataFrame:
    """Each model's total `score`, how far that is `behind` the best with its standard error, and a
    `weight`: the exponentiated scores, averaged over a Bayesian bootstrap of the steps."""
    by_step = np.array(list(scores.values()))
    steps, totals = by_step.shape[1], by_step.sum(axis=1)
    differences = by_step[totals.argmax()] - by_step
    resampled = steps * rng.dirichlet(np.ones(steps), _BOOTSTRAPS) @ by_step.T
    columns = {
        "score": totals,
        "behind": differences.sum(axis=1),
        "behind_se": differences.std(axis=1) * np.sqrt(steps),
        "weight": softmax(resampled, axis=1).mean(axis=0),
    }
    return pd.DataFrame(columns, index=list(scores))
