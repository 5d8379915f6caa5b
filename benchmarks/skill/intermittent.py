"""The PR model on monthly means of streams that run dry, with holes cut into their records.

python benchmarks/skill/intermittent.py FOLDER     a folder of daily CSV files with a column `flow`
"""

import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import stochhydro as sh

MAX_ZERO_ERROR, MAX_BIAS = 0.1, 0.35


def with_holes(flow: pd.Series) -> pd.Series:
    """Without a three-year stretch and six single months."""
    holed, rng = flow.copy(), np.random.default_rng(0)
    holed.iloc[len(flow) // 3 : len(flow) // 3 + 36] = np.nan
    holed.iloc[rng.choice(len(flow), 6, replace=False)] = np.nan
    return holed


def score(flow: pd.Series) -> dict[str, float]:
    began = time.perf_counter()
    fit = sh.PRModel().fit(flow, seed=1)
    seconds = time.perf_counter() - began
    made = fit.simulate(years=len(flow) // 12, members=2000, seed=1).to_numpy()
    return {
        "zeros": (flow == 0).sum() / flow.count(),
        "simulated_zeros": (made == 0).mean(),
        "bias": made.mean() / flow.mean() - 1,
        "runaway": (made.mean(axis=1) > 3 * flow.mean()).mean(),
        "r_hat": fit.summary()["r_hat"].max(),
        "draws": fit.sampling.draws,
        "seconds": seconds,
    }


def main(folder: Path) -> int:
    warnings.simplefilter("ignore", sh.StochhydroWarning)
    months = {path.stem: sh.records.monthly_means(sh.read(path)) for path in folder.glob("*.csv")}
    rows = {name: score(with_holes(x)) for name, x in sorted(months.items()) if (x == 0).any()}
    table = pd.DataFrame(rows).T
    print(table.round(3).to_string())
    zero_error = (table["simulated_zeros"] - table["zeros"]).abs().max()
    bias = table["bias"].abs().max()
    print(f"worst error of the share of zeros: {zero_error:.3f} (target {MAX_ZERO_ERROR})")
    print(f"worst bias of the mean: {bias:.3f} (target {MAX_BIAS})")
    return int(zero_error > MAX_ZERO_ERROR or bias > MAX_BIAS)


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
