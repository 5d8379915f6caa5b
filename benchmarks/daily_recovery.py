"""Whether the drainage model's 90% intervals hold the truth, and how long a fit takes.

python benchmarks/daily_recovery.py [RECORDS]     50 by default

Each record has 20 years from parameters drawn from the priors, rounded to three figures. The last
fit, of 30 years, is timed.
"""

import sys
import time
import warnings

import numpy as np
import pandas as pd

import stochhydro as sh
from stochhydro.models.drainage import gauge, parameters, simulator

LEAST_COVERAGE, MAX_SECONDS = 0.8, 60
NAMES = ("tau_d", "tau_r")
MODEL = sh.DrainageModel()


def synthetic(rng: np.random.Generator, years: int) -> tuple[dict[str, float], pd.Series]:
    priors = MODEL.normal_priors()
    names = parameters.sampled(priors, with_rain=False, zero_share=0)
    truth = parameters.from_standard(rng.standard_normal(len(names)), names, priors)
    dates = pd.date_range("1990", f"{1989 + years}-12-31")
    flow, days = np.empty((1, len(dates))), gauge.day_of_year(dates.to_numpy())
    basin = parameters.as_terms(truth)[None], np.empty((1, 0, 12)), np.ones(4), 0.001, days
    simulator.run_members(*basin, np.zeros(1, int), np.empty((0, 6)), rng, rng, flow)
    return truth, pd.Series([float(f"{value:.3g}") for value in flow[0]], dates)


def score(seed: int) -> dict[str, float]:
    truth, flow = synthetic(np.random.default_rng(seed), 20)
    fit = MODEL.fit(flow, seed=seed)
    row = {"dry": (flow == 0).mean(), "r_hat": fit.summary()["r_hat"][list(NAMES)].max()}
    for name in NAMES:
        draws = fit.scalars()[name]
        row[name] = float(truth[name])
        row[f"{name} rank"] = (draws < truth[name]).mean()
        row[f"{name} error"] = np.median(draws) / truth[name] - 1
    return row


def main(records: int) -> int:
    warnings.simplefilter("ignore", sh.StochhydroWarning)
    table = pd.DataFrame([score(seed) for seed in range(records)])
    print(table.round(2).to_string())
    coverage = {name: table[f"{name} rank"].between(0.05, 0.95).mean() for name in NAMES}
    for name, share in coverage.items():
        error = table[f"{name} error"].abs().median()
        print(f"{name}: {share:.0%} held (target {LEAST_COVERAGE:.0%}), median error {error:.0%}")
    began = time.perf_counter()
    MODEL.fit(sh.read("example:flat_brook_daily"), seed=1)
    seconds = time.perf_counter() - began
    print(f"a fit of 30 years, once compiled: {seconds:.0f} s (target {MAX_SECONDS})")
    return int(min(coverage.values()) < LEAST_COVERAGE or seconds > MAX_SECONDS)


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if sys.argv[1:] else 50))
