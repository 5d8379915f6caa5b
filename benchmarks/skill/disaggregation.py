"""Daily flows from a record's monthly means, against the record's own days.

python benchmarks/skill/disaggregation.py FITS FILE

FILE is a daily table of gauges with no gaps, and FITS a folder as for multisite.py.

"own" takes the patterns from the same years, which may return a month's true days. "other" takes
each half of the years from the other half, which cannot. "synthetic" splits the months of a
MultisiteModel, and so holds that model's errors too.
"""

import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from multisite import site_fit

import stochhydro as sh

MEMBERS = 40
MAX_LAG_ERROR, MAX_MINIMUM_ERROR, MAX_JUMP_RATIO = 0.05, 0.15, 1.0


def statistics(days: pd.DataFrame) -> pd.DataFrame:
    steps, first = np.log(days + 0.001 * days.mean()).diff().abs(), days.index.day == 1
    minima = days.rolling(7).mean().groupby(days.index.year).min()
    columns = {
        "lag_1": days.apply(pd.Series.autocorr),
        "minimum_7": minima.mean(),
        "lowest_7": minima.min(),
        "maximum": days.groupby(days.index.year).max().mean(),
        "between_sites": (days.corr().sum() - 1) / max(days.shape[1] - 1, 1),
        "jump_ratio": steps[first].mean() / steps[~first].mean(),
    }
    return pd.DataFrame(columns)


def split(days: pd.DataFrame, patterns: pd.DataFrame) -> xr.DataArray:
    months = xr.DataArray(days.resample("MS").mean(), dims=("time", "site"))
    return sh.disaggregate(months.expand_dims(member=MEMBERS), patterns, seed=1)


def main(folder: Path, path: Path) -> int:
    days = sh.read(path, column="*")
    fits = {site: site_fit(sh.records.monthly_means(days[site]), folder) for site in days}
    days = days[days.groupby(days.index.year).transform("size") >= 365]
    middle = days.index.year[len(days) // 2]
    early, late = days[days.index.year < middle], days[days.index.year >= middle]
    halves = xr.concat([split(early, late), split(late, early)], "time")
    began = time.process_time()
    own = split(days, days)
    print(f"{own.size / (time.process_time() - began) / 1e6:.0f} million values a second of CPU")
    months = sh.MultisiteModel().join(fits, seed=1)
    months = months.simulate(
        years=round(len(days) / 365.25), members=MEMBERS, draws=MEMBERS, seed=1
    )
    synthetic = sh.disaggregate(months, days, seed=1)
    seen, missed = statistics(days), False
    print(f"record\n{seen.round(3).to_string()}")
    for name, made in {"own": own, "other": halves, "synthetic": synthetic}.items():
        found = sum(statistics(member.to_pandas()) for member in made) / MEMBERS
        errors = found / seen - 1
        errors[["lag_1", "between_sites"]] = (found - seen)[["lag_1", "between_sites"]]
        errors["jump_ratio"] = found["jump_ratio"]
        print(f"errors, {name}\n{errors.round(3).to_string()}")
        limits = [MAX_LAG_ERROR, MAX_MINIMUM_ERROR, MAX_JUMP_RATIO]
        missed |= (errors[["lag_1", "minimum_7", "jump_ratio"]].abs() > limits).any(axis=None)
    print("a target is missed" if missed else "every target is met")
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]), Path(sys.argv[2])))
