"""Simulation beside SynHydro's generators and beside its random numbers; start-up.

python benchmarks/speed/generators.py     needs `pip install synhydro`
"""

import logging
import subprocess
import sys
import timeit
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
import synhydro

import stochhydro as sh
from stochhydro._jit import thread_count

MONTHLY_TARGET, DAILY_TARGET = 50, 20


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    return min(timeit.repeat(work, number=1, repeat=repeats))


def peak_bytes(work: Callable[[], object]) -> int:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def race(name: str, fit: sh.Fit, rival: object, years: int, members: int, theirs: int) -> float:
    """Members a second against the rival's, which makes fewer if it is slow."""
    simulate = partial(fit.simulate, years=years, seed=1)
    ours = seconds(partial(simulate, members=members), 5)
    other = seconds(partial(rival.generate, n_realizations=theirs, n_years=years, seed=1), 2)
    ratio = (members / ours) / (theirs / other)
    values = simulate(members=members).size
    drawing = seconds(partial(np.random.default_rng(1).standard_normal, values)) / thread_count()
    larger = partial(simulate, members=10 * members)
    growth = peak_bytes(larger) / peak_bytes(partial(simulate, members=members))
    print(
        f"{name}: {members} members of {years} years in {ours:.3f} s, {ratio:.0f} times the rate "
        f"of {type(rival).__name__} ({theirs} in {other:.2f} s); {ours / drawing:.1f} times the "
        f"cost of a normal number a value; ten times the members take "
        f"{seconds(larger, 2) / ours:.1f} times as long and {growth:.1f} times the memory"
    )
    return ratio


def main() -> int:
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    print(f"{thread_count()} cores, SynHydro {synhydro.__version__}")
    months, days = sh.read("example"), sh.read("example:flat_brook_daily")
    kirsch, phases = synhydro.KirschGenerator(), synhydro.PhaseRandomizationGenerator()
    kirsch.fit(months.set_axis(months.index.as_unit("ns")).asfreq("MS").to_frame())
    phases.fit(days.set_axis(days.index.as_unit("ns")).asfreq("D").to_frame())
    monthly = race("monthly", sh.PRModel().fit(months, seed=1), kirsch, 100, 1000, 1000)
    daily = race("daily", sh.DrainageModel().fit(days, seed=1), phases, 30, 1000, 100)
    for words in (["-c", "import stochhydro"], ["-m", "stochhydro", "--help"]):
        start = partial(subprocess.run, [sys.executable, *words], check=True, capture_output=True)
        print(f"{words[-1]}: {seconds(start):.2f} s")
    return int(monthly < MONTHLY_TARGET or daily < DAILY_TARGET)


if __name__ == "__main__":
    sys.exit(main())
