"""Convergence and time of the carryover model on annual records, once compiled.

python benchmarks/speed/annual.py FOLDER     a folder of annual CSV files
"""

import sys
import time
from pathlib import Path

import pandas as pd

import stochhydro as sh

MAX_R_HAT, MAX_DIVERGENT, MAX_SECONDS = 1.02, 0.005, 30
FORMS = {
    "orders compared": sh.CarryoverModel(),
    "lags=2": sh.CarryoverModel(lags=2),
    "lags=2, storage": sh.CarryoverModel(lags=2, storage=True),
}


def score(model: sh.CarryoverModel, flow: pd.Series) -> dict[str, object]:
    began = time.perf_counter()
    fit = model.fit(flow, seed=1)
    seconds, checks = time.perf_counter() - began, fit.check()
    return {
        "seconds": seconds,
        "r_hat": checks["statistic"]["r_hat"],
        "divergent": checks["statistic"]["divergences"],
        "failed checks": " ".join(checks.index[~checks["passed"]]),
    }


def main(folder: Path) -> int:
    FORMS["lags=2"].fit(sh.read("example:nile"), seed=1)
    rows = {
        (path.stem, name): score(model, sh.read(path))
        for path in sorted(folder.glob("*.csv"))
        for name, model in FORMS.items()
    }
    table = pd.DataFrame.from_dict(rows, orient="index")
    print(table.round(3).to_string())
    targets = pd.Series({"seconds": MAX_SECONDS, "r_hat": MAX_R_HAT, "divergent": MAX_DIVERGENT})
    worst = table[targets.index].max()
    print(pd.DataFrame({"worst": worst, "target": targets}).round(4).to_string())
    return int((worst > targets).any())


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
