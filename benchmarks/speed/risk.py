"""The time that each measure of risk takes on monthly ensembles, and how it grows with their size.

python benchmarks/speed/risk.py [FIT.nc]

Without a saved monthly fit, the example record is fitted first.
"""

import os
import sys
import timeit

import numpy as np
import pandas as pd

import stochhydro as sh
from stochhydro import risk

MAX_SECONDS, MAX_EXPONENT = 2.0, 1.25
SIZES = ((2_500, 100), (10_000, 25), (10_000, 100))  # members and years; the last is the target's


def main() -> int:
    fit = sh.load(sys.argv[1]) if sys.argv[1:] else sh.PRModel().fit(sh.read("example"), seed=1)
    record = fit.record
    low, demand = record.quantile(0.2), 0.7 * record.mean()
    capacity = 200 * demand
    targets = {
        "droughts": lambda flow: risk.droughts(flow, low),
        "sequent_peak": lambda flow: risk.sequent_peak(flow, demand),
        "simulate_reservoir": lambda flow: risk.simulate_reservoir(flow, demand, capacity),
        "reservoir_performance": lambda flow: risk.reservoir_performance(flow, demand, capacity),
        "required_storage": lambda flow: risk.required_storage(flow, demand),
        "firm_yield": lambda flow: risk.firm_yield(flow, capacity),
    }
    others = {
        "storage_yield, one demand": lambda flow: risk.storage_yield(flow, demand),
        "drought_frequency": lambda flow: risk.drought_frequency(flow, low),
        "low_flow": lambda flow: risk.low_flow(flow, 30),
        "ssi": lambda flow: risk.ssi(flow, 3, record),
    }
    columns = {}
    for members, years in SIZES:
        flow = fit.simulate(years=years, members=members, seed=1)
        columns[f"{members:,} x {years}"] = {
            # The first run may compile; the best of the rest is the least disturbed.
            name: min(timeit.repeat(lambda run=run, flow=flow: run(flow), number=1, repeat=4)[1:])
            for name, run in (targets | others).items()
        }
    table = pd.DataFrame(columns)
    full = table.iloc[:, -1]
    for name, smaller in (("members", table.iloc[:, 0]), ("years", table.iloc[:, 1])):
        table[f"exponent in {name}"] = np.log(full / smaller) / np.log(4)
    print(f"Seconds for members x years, on {os.cpu_count()} cores\n{table.round(2).to_string()}")
    slow = (full > MAX_SECONDS) | (table.iloc[:, -2:] > MAX_EXPONENT).any(axis=1)
    return int(slow[list(targets)].any())


if __name__ == "__main__":
    sys.exit(main())
