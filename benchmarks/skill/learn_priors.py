"""Learn the monthly model's priors from many rivers, and write models/pr/learned.json.

python benchmarks/skill/learn_priors.py FOLDER... [--hold-out 3]

Every third record of each folder, from the first, is left out for unseen_years.py to score.
Each prior is normal on its parameter's own scale, with a mean linear in the record's traits.

1. A hierarchical regression on whole records gives the slopes of the slow terms, which a short
   record cannot settle.
2. All coefficients are then moved, against a penalty, to lower the CRPS of each half of a record
   (and of ten years of it) for the other half, and of forecasts on long records.
   Priors that only maximize the likelihood are too
   sure: real decades differ more than the model's months suggest.
"""

import argparse
import json
import warnings
from dataclasses import dataclass
from functools import cached_property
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
    "Fitted to monthly flows of {} rivers. Most are catchments in the United States, 1981 to 2012: "
    "U.S. Geological Survey, as compiled in CAMELS (Newman and others, 2015) and Caravan (Kratzert "
    "and others, 2023), CC BY 4.0. The long records are from Hipel and McLeod (1994), McMahon and "
    "Mein (1986), Brazil's ONS, the Australian Bureau of Meteorology, the Water "
    "Survey of Canada and New Zealand's Electricity Authority."
)
# The record itself settles `spread`.
NAMES = [name for name in WETNESS if name != "spread"]
SLOW = [NAMES.index(x) for x in ("wetness", "wetness_months", "drift", "seasonal_drift")]
MEAN, SD = np.array([WETNESS[name].normal(WETNESS[name].default) for name in NAMES]).T
# In prior sds. Step 2 only reweighs draws, and cannot go this far by itself. These lower the CRPS
# of forecasts on long records, and hardly change any other.
HEAD_START = {"drift": 0.4, "drift_years": 1.15}
DRAWS, LONG_YEARS, AHEAD = 1500, 36, 12
# Long records are few, and only they show how decades differ.
LONG_WEIGHT = 2
# On squared moves of an intercept, a slope and a log sd, in prior sds, against the relative CRPS.
PENALTY = {"intercept": 0.006, "slope": 0.025, "sd": 0.03}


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
    found[0] = [HEAD_START.get(name, 0) for name in NAMES]
    return found


def is_long(case: unseen_years.Case) -> bool:
    return case.ahead or len(case.unseen) >= 12 * LONG_YEARS / 2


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
        found = found * (LONG_WEIGHT if is_long(case) else 1)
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
        cost, np.zeros(len(penalty)), jac=True, method="L-BFGS-B", options={"maxiter": 30}
    )
    *move, log_sd = best.x.reshape(-1, shape[1])
    return np.array(move), log_sd


def cases_of(path: Path) -> list[unseen_years.Case]:
    """Each half for the other, ten years of each, and on a long record forecasts too."""
    found = [*unseen_years.cases([path]), *unseen_years.cases([path], years=10)]
    ahead = unseen_years.cases([path], ahead=AHEAD) if found and is_long(found[0]) else ()
    return [*found, *ahead]


@dataclass
class Traits:
    """Those of the fitted cases, as rows of the regression."""

    table: pd.DataFrame

    def design(self, case: unseen_years.Case) -> np.ndarray:
        low, mean, high = self.ranges.to_numpy()
        own = np.clip(list(learned.traits(case.fitted).values()), low, high)
        return np.append(1, (own - mean) / self.table.std())

    @cached_property
    def ranges(self) -> pd.DataFrame:
        return pd.DataFrame(
            [self.table.quantile(0.01), self.table.mean(), self.table.quantile(0.99)]
        )

    def priors(self, coefficients: np.ndarray, log_sd: np.ndarray) -> pd.DataFrame:
        """On the parameters' own scales, and the traits'."""
        slopes = (coefficients * SD).T / [1, *self.table.std()]
        table = pd.DataFrame(slopes, NAMES, ["intercept", *self.table])
        return table.assign(intercept=table["intercept"] + MEAN, sd=SD * np.exp(log_sd)).round(3)


def write(traits: Traits, priors: pd.DataFrame, rivers: int, path: Path) -> None:
    found = {
        "credit": CREDIT.format(rivers),
        "traits": traits.ranges.round(3).to_dict("list"),
        "priors": priors.to_dict("index"),
    }
    path.write_text(json.dumps(found, indent=1) + "\n", encoding="utf-8")
    print(priors.to_string())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", type=Path, nargs="+")
    parser.add_argument("--hold-out", type=int, default=3, help="leave out every n-th record")
    parser.add_argument("--out", type=Path, default=Path(learned.__file__).with_suffix(".json"))
    asked = parser.parse_args()
    warnings.simplefilter("ignore", sh.StochhydroWarning)
    listed = (enumerate(unseen_years.records(folder)) for folder in asked.folders)
    paths = [path for records in listed for n, path in records if n % asked.hold_out]
    rivers = list(filter(None, map(cases_of, paths)))
    cases = [case for river in rivers for case in river]
    traits = Traits(pd.DataFrame([learned.traits(case.fitted) for case in cases]))

    wholes = (pd.concat([river[0].fitted, river[0].unseen]) for river in rivers)
    windows = np.array([[traits.design(case) for case in river[:4]] for river in rivers])
    start = slow_slopes([fit_under(whole, MEAN)[1] for whole in wholes], windows)
    trials = [Trial.of(case, traits.design(case), start, n) for n, case in enumerate(cases)]
    move, log_sd = improved(trials, start.shape)
    write(traits, traits.priors(start + move, log_sd), len(rivers), asked.out)


if __name__ == "__main__":
    main()
