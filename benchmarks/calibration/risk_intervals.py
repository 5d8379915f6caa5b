"""Credible intervals from an ensemble of the usual shape, against those of brute force.

python benchmarks/calibration/risk_intervals.py [FIT.nc]

Brute force gives each of 200 posterior draws 15,000 years, so that a draw's own answer is all but
exact. The interval under test comes from ten members for each of 1,000 draws. It should hold 90%
of the exact answers. Without a saved monthly fit, the example record is fitted first.
"""

import sys

import numpy as np
import pandas as pd
import xarray as xr

import stochhydro as sh
from stochhydro import risk

YEARS, DRAWS, MEMBERS_EACH = 50, 200, 300
HELD = (0.82, 0.97)  # 200 draws leave a standard error of 0.02


def answers(flow: xr.DataArray, record: pd.Series) -> pd.DataFrame:
    low, demand = record.quantile(0.2), 0.7 * record.mean()
    deficit = risk.worst_drought(record, low)
    tables = {
        "100-year deficit": risk.drought_frequency(flow, low, 100).loc[["deficit"]],
        "10-year low flow": risk.low_flow_frequency(flow, 30, 10),
        "storage for 95% of years": risk.storage_yield(flow, demand, 0.95),
        "return period of the record's worst": risk.drought_return_period(
            flow, low, deficit=deficit
        ).to_frame(),
    }
    return pd.DataFrame({name: table.iloc[0] for name, table in tables.items()}).T


def main() -> int:
    fit = sh.load(sys.argv[1]) if sys.argv[1:] else sh.PRModel().fit(sh.read("example"), seed=1)
    table = answers(fit.simulate(years=YEARS, members=10_000, seed=1), fit.record)
    many = fit.simulate(years=YEARS, members=DRAWS * MEMBERS_EACH, draws=DRAWS, seed=2)
    exact = pd.DataFrame(
        [answers(part, fit.record)["estimate"] for _, part in many.groupby("draw")]
    )
    exact = exact.fillna(np.inf)  # a drought that a draw never has
    table["exact low"], table["exact high"] = exact.quantile(
        [0.05, 0.95], interpolation="nearest"
    ).to_numpy()
    table["held"] = ((exact >= table["low"]) & (exact <= table["high"])).mean()
    print(table.to_string(float_format="{:.4g}".format))
    return int(not table["held"].between(*HELD).all())


if __name__ == "__main__":
    sys.exit(main())
