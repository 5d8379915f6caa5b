"""Time, convergence and skill of the recession model on daily records, once compiled.

python benchmarks/skill/recession.py FOLDER [--rain]     CSV files with the columns flow and precip
python benchmarks/skill/recession.py                     the recovery of a known K
"""

import argparse
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

import stochhydro as sh

MAX_SECONDS, MAX_R_HAT = 60, 1.02
LEADS = (5, 20)
RECORDS, MAX_K_ERROR = 20, 0.1


def score(path: Path, rain: bool) -> dict[str, object]:
    flow = sh.read(path, column="flow")
    precipitation = sh.read(path, column="precip") if rain else None
    began = time.perf_counter()
    try:
        fit = sh.RecessionModel().fit(flow, precipitation=precipitation, seed=1)
    except sh.StochhydroError as refusal:
        print(f"Refused: {refusal}")
        return {"failed checks": "refused"}
    seconds, checks, medians = time.perf_counter() - began, fit.check(), fit.summary()["50%"]
    print(f"{path.stem}: {seconds:.0f} s", flush=True)
    row = {"seconds": seconds, "events": len(fit.recessions), "r_hat": checks["statistic"]["r_hat"]}
    row |= medians[["k", "k_spread", "slope", "exponential_timescale"]].to_dict()
    for lead in LEADS:
        past = fit.hindcast(lead)
        row[f"cover {lead}"] = past["inside"].mean()
        row[f"bias {lead}"] = np.expm1(np.log(past["median"] / past["observed"]).median())
    return row | {"failed checks": " ".join(checks.index[~checks["passed"]])}


def recover(k: float, seed: int) -> dict[str, float]:
    """Fit 40 recessions of 20 to 40 days, with 4% noise and rounded to three figures."""
    rng = np.random.default_rng(seed)
    curves = [
        sh.hydrology.recession_flow(np.arange(rng.integers(20, 41)), start=start, k=k)
        for start in rng.uniform(8, 20, 40)
    ]
    exact = np.concatenate(curves)
    flow = [float(f"{value:.3g}") for value in exact * rng.lognormal(0, 0.04, len(exact))]
    record = pd.Series(flow, pd.date_range("2001-01-01", periods=len(flow)))
    found = sh.RecessionModel().fit(record, seed=seed).summary().loc["k"]
    return {"k": k, "error": found["mean"] / k - 1, "inside": found["5%"] <= k <= found["95%"]}


def recovery() -> int:
    constants = np.geomspace(0.003, 0.1, RECORDS)
    table = pd.DataFrame([recover(k, seed) for seed, k in enumerate(constants)])
    print(table.round(4).to_string())
    worst = table["error"].abs().max()
    print(f"Worst error {worst:.1%}; the 90% interval holds {table['inside'].sum()} of {RECORDS}.")
    return int(worst > MAX_K_ERROR)


def main(folder: Path | None, rain: bool) -> int:
    if folder is None:
        return recovery()
    began = time.perf_counter()
    sh.RecessionModel().fit(sh.read("example:flat_brook_daily")["2022":], seed=1)
    print(f"The first small fit, with compiling, took {time.perf_counter() - began:.0f} s.")
    rows = {path.stem: score(path, rain) for path in sorted(folder.glob("*.csv"))}
    table = pd.DataFrame.from_dict(rows, orient="index")
    print(table.round(3).to_string())
    targets = pd.Series({"seconds": MAX_SECONDS, "r_hat": MAX_R_HAT})
    worst = table.reindex(columns=targets.index).max()
    print(pd.DataFrame({"worst": worst, "target": targets}).round(3).to_string())
    return int(not (worst <= targets).all())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?")
    parser.add_argument("--rain", action="store_true", help="leave out rainy days")
    sys.exit(main(**vars(parser.parse_args())))
