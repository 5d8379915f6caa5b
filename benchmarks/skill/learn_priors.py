"""Learn the monthly model's priors from many rivers, and write models/pr/learned.json.

python benchmarks/skill/learn_priors.py FOLDER [--hold-out 3]

Every third record, from the first, is left out for unseen_years.py to score. Each prior is normal
on its parameter's own scale, with a mean that is linear in the record's traits.

1. A hierarchical regression on whole records gives the slopes of the slow terms, which a short
   record cannot settle.
2. All coefficients are then moved, against a penalty, to lower the CRPS of each half of a record
   (and of ten years of it) for the other half. Priors that only maximize the likelihood are too
   sure: real decades differ more than the model's months suggest.
"""

import argparse
import json
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import unseen_years
from scipy.optimize import minimize
from scipy.special import softmax

import stochhydro as sh
from stochhydro.models.pr import learned
from stochhydro.models.pr.parameters import WETNESS

CREDIT = (
    "Fitted to monthly flows of {} catchments in the United States, 1981 to 2012: U.S. Geological "
    "Survey, as compiled in CAMELS (Newman and others, 2015) and Caravan (Kratzert and others, "
    "2023), CC BY 4.0."
)
# The record itself settles `spread`.
NAMES = [name for name in WETNESS if name != "spread"]
SLOW = [
    NAMES.index(x)
    for x in ("wetness", "wetness_months", "drift", "seasonal_drift", "drift_years", "tail")
]
MEAN, SD = np.array([WETNESS[name].normal(WETNESS[name].default) for name in NAMES]).T
DRAWS = 1500
# On squared moves of an intercept, a slope and a log sd, in prior sds, against the relative CRPS.
PENALTY = {"intercept": 0.015, "slope": 0.03, "sd": 0.03}


def fit_under(record: pd.Series, means: np.ndarray) -> tuple[sh.Fit, np.ndarray]:
    """An approximate fit with these prior means, and its draws in prior sds from them."""
    priors = {x: WETNESS[x].prior(mean, sd) for x, mean, sd in zip(NAMES, means, SD, strict=True)}
    fit = sh.PRModel(priors=priors).fit(record, seed=1, approximate=True, draws=DRAWS, chains=1)
    found, rng = fit.posterior, np.random.default_rng(0)
    # A record with no zeros has no loss, which then keeps its prior.
    columns = [
        (WETNESS[x].scale.to_line(found[x].to_numpy()[0]) - mean) / sd
        if x in found
        else rng.standard_normal(DRAWS)
        for x, mean, sd in zip(NAMES, means, SD, strict=True)
    ]
    return fit, np.column_stack(columns)


def slow_slopes(posteriors: list[np.ndarray], design: np.ndarray) -> np.ndarray:
    """By EM. `design(river, window, term)` has the traits of parts of each record, whose noise a
    short record will have too. Each river's likelihood is taken as normal."""
    information, pull, identity = [], [], np.eye(len(SLOW))
    for draws in (x[:, SLOW] for x in posteriors):
        values, axes = np.linalg.eigh(np.linalg.inv(np.cov(draws.T)) - identity)
        information.append(axes * np.maximum(values, 0) @ axes.T)
        pull.append((information[-1] + identity) @ draws.mean(axis=0))
    rows, ridge = design.reshape(-1, design.shape[2]), np.diag([0] + [design.shape[1]] * 5)
    slopes, variance = np.zeros((rows.shape[1], len(SLOW))), np.ones(len(SLOW))
    for _ in range(40):
        covariance = np.linalg.inv(np.array(information) + identity / variance)
        means = ((np.array(pull)[:, None] + design @ slopes / variance) @ covariance).reshape(
            len(rows), -1
        )
        slopes = np.linalg.solve(rows.T @ rows + ridge, rows.T @ means)
        variance = ((means - rows @ slopes) ** 2).mean(axis=0) + np.diag(covariance.mean(axis=0))
    found = np.zeros((rows.shape[1], len(NAMES)))
    found[1:, SLOW] = slopes[1:]
    return found


@dataclass
class Trial:
    """One case's members, each from its own draw. Other priors only reweigh them."""

    design: np.ndarray
    draws: np.ndarray  # (member, parameter)
    order: np.ndarray  # (statistic, rank): the members
    ranked: np.ndarray  # their statistic, over its scale
    error: np.ndarray  # its distance from the outcome

    @classmethod
    def of(
        cls, case: unseen_years.Case, design: np.ndarray, start: np.ndarray, seed: int
    ) -> "Trial":
        fit, draws = fit_under(case.fitted, MEAN + SD * (design @ start))
        made = case.predicted(fit, members=DRAWS, draws=DRAWS, seed=seed)
        both = np.vstack([case.unseen.to_numpy(), made.to_numpy()])
        found = (
            (unseen_years.statistics(both, case.fitted) / unseen_years.rivals(case, seed)[1])
            .to_numpy()
            .T
        )
        ranked = np.sort(found[:, 1:])
        return cls(
            design,
            draws[made["draw"]],
            found[:, 1:].argsort(),
            ranked,
            np.abs(ranked - found[:, :1]),
        )

    def crps(self, move: np.ndarray, log_sd: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        """With the coefficients moved and the sds scaled, and its gradients for both."""
        scores = (self.draws - self.design @ move) * np.exp(-log_sd)
        weights = softmax((self.draws**2 - scores**2).sum(axis=1) / 2)
        w = weights[self.order]
        below, summed = np.cumsum(w, axis=1), np.cumsum(w * self.ranked, axis=1)
        apart = self.ranked * (2 * below - 1) + summed[:, -1:] - 2 * summed
        slope = np.bincount(self.order.ravel(), (self.error - apart).ravel())
        slope = weights * (slope - weights @ slope)
        by_mean = slope @ scores * np.exp(-log_sd)
        return (
            (w * (self.error - apart / 2)).sum(),
            np.outer(self.design, by_mean),
            slope @ scores**2,
        )


def improved(trials: list[Trial], shape: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    """The move of the coefficients, and each prior's log sd over its default."""
    penalty = np.repeat([PENALTY["intercept"], *[PENALTY["slope"]] * 5, PENALTY["sd"]], shape[1])
    before = sum(trial.crps(np.zeros(shape), np.zeros(shape[1]))[0] for trial in trials)

    def cost(x: np.ndarray) -> tuple[float, np.ndarray]:
        *move, log_sd = x.reshape(-1, shape[1])
        parts = (trial.crps(np.array(move), log_sd) for trial in trials)
        total, *slopes = (sum(part) / before for part in zip(*parts, strict=True))
        return 100 * (total + penalty @ x**2), 100 * (np.append(*slopes) + 2 * penalty * x)

    best = minimize(
        cost, np.zeros(len(penalty)), jac=True, method="L-BFGS-B", options={"maxiter": 15}
    )
    *move, log_sd = best.x.reshape(-1, shape[1])
    return np.array(move), log_sd


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--hold-out", type=int, default=3, help="leave out every n-th record")
    parser.add_argument("--out", type=Path, default=Path(learned.__file__).with_suffix(".json"))
    asked = parser.parse_args()
    warnings.simplefilter("ignore", sh.StochhydroWarning)
    paths = [x for n, x in enumerate(unseen_years.records(asked.folder)) if n % asked.hold_out]
    cases = [*unseen_years.cases(paths), *unseen_years.cases(paths, years=10)]
    traits = pd.DataFrame([learned.traits(case.fitted) for case in cases])
    low, high = traits.quantile(0.01), traits.quantile(0.99)
    mean, sd = traits.mean(), traits.std()
    design = np.c_[np.ones(len(traits)), (traits.clip(low, high, axis=1) - mean) / sd]

    wholes = [pd.concat(case[1:]) for case in cases[: len(cases) // 2 : 2]]
    windows = design.reshape(2, len(wholes), 2, -1).swapaxes(0, 1).reshape(len(wholes), 4, -1)
    start = slow_slopes(wholes, windows)
    trials = [Trial.of(case, design[n], start, n) for n, case in enumerate(cases)]
    move, log_sd = improved(trials, start.shape)

    table = pd.DataFrame(((start + move) * SD).T / [1, *sd], NAMES, ["intercept", *traits])
    table = table.assign(intercept=table["intercept"] + MEAN, sd=SD * np.exp(log_sd)).round(3)
    ranges = pd.DataFrame([low, mean, high]).round(3).to_dict("list")
    found = {
        "credit": CREDIT.format(len(wholes)),
        "traits": ranges,
        "priors": table.to_dict("index"),
    }
    asked.out.write_text(json.dumps(found, indent=1) + "\n", encoding="utf-8")
    print(table.to_string())


if __name__ == "__main__":
    main()
