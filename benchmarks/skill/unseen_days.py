"""The two roads to daily flows, on years that they have not seen.

python benchmarks/skill/unseen_days.py FOLDER [--rain] [--only-drainage]

FOLDER holds daily CSV files with a column `flow`, and for --rain `precip`. The first half of each
is fitted, by DrainageModel and by PRModel with disaggregate, and each year of the second half is
predicted. A score is the CRPS over that of climatology: the fitted half's own years. A day is dry
at zero flow, or on a perennial river below the fitted half's Q90.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from scipy.ndimage import uniform_filter1d

import stochhydro as sh
from stochhydro.risk.runs import longest_marked

SIZE = {"years": 10, "members": 400, "seed": 1}
REGIME = ["7-day minimum", "peak", "mean", "middle day"]


def years_of(flow: pd.Series | xr.DataArray) -> np.ndarray:
    """Complete calendar years, as rows of 365 days."""
    dates = pd.DatetimeIndex(flow.index if isinstance(flow, pd.Series) else flow["time"])
    values, usual = np.atleast_2d(flow.to_numpy()), (dates.month != 2) | (dates.day != 29)
    parts = [values[:, usual & (dates.year == year)] for year in dates.year.unique()]
    rows = np.vstack([part for part in parts if part.shape[1] == 365])
    return rows[np.isfinite(rows).all(axis=1)]


def statistics(years: np.ndarray, dry: float) -> dict[str, np.ndarray]:
    return {
        "7-day minimum": uniform_filter1d(years, 7)[:, 3:-3].min(axis=1).round(9),
        "peak": years.max(axis=1),
        "mean": years.mean(axis=1),
        "middle day": years @ np.arange(365) / np.maximum(years.sum(axis=1), 1e-12),
        "dry days": (years <= dry).sum(axis=1),
        "dry spell": longest_marked(years <= dry),
    }


def crps(forecast: np.ndarray, outcomes: np.ndarray) -> float:
    ordered, count = np.sort(forecast), len(forecast)
    spread = ordered @ (2 * np.arange(count) + 1 - count) / count**2
    return float(np.abs(ordered[:, None] - outcomes).mean() - spread)


def score(made: xr.DataArray, fitted: pd.Series, unseen: pd.Series) -> dict[str, float]:
    past = years_of(fitted)
    reading = np.quantile(past, 0.1)
    dry = (reading + past[past > reading].min()) / 2  # the record is rounded, and an ensemble not
    ours, climate, truth = (statistics(years_of(x), dry) for x in (made, fitted, unseen))
    row = {x: crps(ours[x], y) / (crps(climate[x], y) or np.nan) for x, y in truth.items()}
    low, seen = (
        np.quantile(x["7-day minimum"], 0.1, method="median_unbiased") for x in (ours, climate)
    )
    return row | {"7Q10 over the record's": low / seen if seen > 0.01 * past.mean() else np.nan}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--rain", action="store_true")
    parser.add_argument("--only-drainage", action="store_true")
    asked, rows = parser.parse_args(), {}
    warnings.simplefilter("ignore", sh.StochhydroWarning)
    for path in sorted(asked.folder.glob("*.csv")):
        flow = sh.read(path, column="flow")
        middle = flow.index[len(flow) // 2].year
        halves = flow[: str(middle - 1)], flow[str(middle) :]
        rain = sh.read(path, column="precip") if asked.rain else None
        fit = sh.DrainageModel().fit(halves[0], precipitation=rain, seed=1)
        facts = {"snow": "snow_share" in fit.posterior, "failed": (~fit.check()["passed"]).sum()}
        rows["drainage", path.stem] = score(fit.simulate(**SIZE), *halves) | facts
        if not asked.only_drainage:
            months = sh.PRModel().fit(halves[0], seed=1).simulate(**SIZE)
            rows["pr", path.stem] = score(sh.disaggregate(months, halves[0], seed=1), *halves)
    table = pd.DataFrame(rows.values(), pd.MultiIndex.from_tuples(rows)).sort_index().astype(float)
    table["first four"] = table[REGIME].mean(axis=1)
    print(table.round(2).to_string(), table.groupby(level=0).median().round(3).T, sep="\n\n")
    print("\nworst river:", table["first four"].groupby(level=0).max().round(3).to_dict())


if __name__ == "__main__":
    main()
