"""Simulation-based calibration: how often each model's intervals hold a known truth.

python benchmarks/calibration/ranks.py [MODEL...] [--records 100] [--out docs/calibration]

Prints each quantity's coverage, and writes a rank plot for each model. known_truth.py makes the
records. The exit code is 1 if a 90% interval holds the truth in under 80% of them.
"""

import argparse
import sys
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from known_truth import CASES
from scipy import stats

import stochhydro as sh

LEAST_COVERAGE, BINS, COLUMNS = 0.8, 10, 4


def ranks(model: str, records: int) -> pd.DataFrame:
    rows = {}
    for seed in range(records):
        try:
            rows[seed] = CASES[model](seed)
        except sh.StochhydroError as refusal:
            print(f"record {seed} was refused: {refusal}")
    return pd.DataFrame.from_dict(rows, orient="index")


def verdicts(table: pd.DataFrame) -> pd.DataFrame:
    columns = {
        "held by 90%": table.apply(lambda x: x.between(0.05, 0.95).mean()),
        "held by 50%": table.apply(lambda x: x.between(0.25, 0.75).mean()),
        "mean rank": table.mean(),
        "p of uniformity": table.apply(lambda x: stats.kstest(x, "uniform").pvalue),
    }
    return pd.DataFrame(columns)


def plot(model: str, table: pd.DataFrame, path: Path) -> None:
    columns = min(COLUMNS, table.shape[1])
    rows = -(-table.shape[1] // columns)
    size = (2.3 * columns, 1.6 * rows + 0.7)
    figure, axes = plt.subplots(rows, columns, figsize=size, sharey=True, layout="constrained")
    for axis, name in zip(axes.flat, table, strict=False):
        axis.axhspan(*stats.binom.interval(0.95, len(table), 1 / BINS), color="0.88")
        axis.hist(table[name], np.linspace(0, 1, BINS + 1), rwidth=0.8, color="#1f6394")
        axis.set(xlim=(0, 1), xticks=(0, 0.5, 1))
        axis.set_title(name, fontsize=10)
    for axis in axes.flat[table.shape[1] :]:
        axis.remove()
    figure.suptitle(f"{model}: {len(table)} records; 95% of uniform bars end in the grey band")
    figure.supxlabel("share of the posterior below the truth", fontsize=10)
    figure.supylabel("records", fontsize=10)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=90)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", help=f"of {', '.join(CASES)}; by default all")
    parser.add_argument("--records", type=int, default=100)
    parser.add_argument("--out", type=Path, default=Path(__file__).parents[2] / "docs/calibration")
    asked = parser.parse_args()
    if unknown := set(asked.models) - set(CASES):
        parser.error(f"there is no model {', '.join(unknown)}")
    warnings.simplefilter("ignore", sh.StochhydroWarning)
    short = False
    for model in asked.models or CASES:
        table = ranks(model, asked.records)
        found = verdicts(table)
        print(f"{model}, {len(table)} records\n{found.round(3).to_string()}", flush=True)
        plot(model, table, asked.out / f"{model}.png")
        short |= bool(found["held by 90%"].min() < LEAST_COVERAGE)
    return int(short)


if __name__ == "__main__":
    sys.exit(main())
