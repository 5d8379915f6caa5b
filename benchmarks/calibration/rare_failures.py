"""Whether the 1-in-500 yield holds still when the members' length or the seed changes.

python benchmarks/calibration/rare_failures.py [FIT.nc]

Every ensemble has 200,000 years. Without a saved monthly fit in m3/s, the example record is fitted
first.
"""

import itertools
import sys
import warnings

import numpy as np
import pandas as pd

import stochhydro as sh
from stochhydro import risk

YEARS, LENGTHS, SEEDS = 200_000, (10, 50, 500), (1, 2, 3, 4)
LAKE = risk.Reservoir(
    "60 GL",
    dead_storage="2 GL",
    area="5 km2",
    evaporation=900,
    environmental_flow="20 ML/d",
    restrictions={0.6: 0.05, 0.4: 0.2},
)
MOST_ERRORS = 3


def main() -> int:
    fit = sh.load(sys.argv[1]) if sys.argv[1:] else sh.PRModel().fit(sh.read("example"), seed=1)
    rows = {}
    for length, seed in itertools.product(LENGTHS, SEEDS):
        flow = fit.simulate(years=length, members=YEARS // length, seed=seed)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", sh.StochhydroWarning)
            found = LAKE.deployable_yield(flow, {0.0: 500}, units="ML/d")
        rows[length, seed] = found.estimate, found.monte_carlo_error, bool(caught)
    table = pd.DataFrame(rows.values(), pd.Index(rows), ["yield", "error", "warned"])
    table["errors from the mean"] = (table["yield"] - table["yield"].mean()) / table["error"]
    print(table.rename_axis(["years", "seed"]).round(2).to_string())
    worst = max(
        abs(one["yield"] - other["yield"]) / np.hypot(one["error"], other["error"])
        for (_, one), (_, other) in itertools.combinations(table[~table["warned"]].iterrows(), 2)
    )
    print(f"The farthest two differ by {worst:.1f} times the error of their difference")
    return int(worst > MOST_ERRORS)


if __name__ == "__main__":
    sys.exit(main())
