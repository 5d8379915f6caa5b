"""How often `validate` passes our own ensembles, and how often it fails ones that were spoiled.

python benchmarks/calibration/validation.py FOLDER [--every 5]
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import stochhydro as sh


def verdicts(path: Path) -> dict[str, float]:
    flow = sh.records.monthly_means(sh.read(path, column="flow"))
    made = sh.PRModel().fit(flow, seed=1).simulate(years=len(flow) // 12 + 1, seed=1)
    years = made.to_numpy().reshape(len(made), -1, 12)
    order = np.random.default_rng(1).random(years.shape[:2]).argsort(axis=1)
    shuffled = np.take_along_axis(years, order[..., None], axis=1).reshape(made.shape)
    ensembles = {
        "our own": made,
        "years shuffled": made.copy(data=shuffled),
        "scaled by 1.3": 1.3 * made,
        "halved below Q80": made.where(made > flow.quantile(0.2), made / 2),
    }
    tables = {name: sh.checks.validate(x, flow) for name, x in ensembles.items()}
    found = {name: int((~table["passed"]).sum()) for name, table in tables.items()}
    return found | {"annual lag 1": tables["our own"]["observed"]["annual_lag_1"]}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--every", type=int, default=1)
    asked = parser.parse_args()
    warnings.simplefilter("ignore", sh.StochhydroWarning)
    paths = [x for x in sorted(asked.folder.glob("*.csv")) if x.stem != "peers"][:: asked.every]
    table = pd.DataFrame([verdicts(path) for path in paths], [path.stem for path in paths])
    print(f"Rows that fail:\n{table.round(2).to_string()}")
    persistent = table.pop("annual lag 1") >= 0.4
    print(f"Rivers with any, of {len(table)}:\n{(table > 0).sum().to_string()}")
    shuffled = table["years shuffled"][persistent]
    print(f"Years shuffled, of {len(shuffled)} persistent rivers: {(shuffled > 0).sum()}")


if __name__ == "__main__":
    main()
