"""The time to a first report with nothing compiled, and the speed of the PR model afterwards.

python benchmarks/speed/first_report.py
"""

import os
import subprocess
import sys
import tempfile
import time
import timeit
from pathlib import Path

import stochhydro as sh

MAX_REPORT, MAX_SIMULATION = 120.0, 1.0


def seconds_for(words: list[str], environment: dict[str, str]) -> float:
    began = time.perf_counter()
    command = [sys.executable, "-m", "stochhydro", *words]
    subprocess.run(command, env=environment, check=True, capture_output=True)
    return time.perf_counter() - began


def main() -> int:
    with tempfile.TemporaryDirectory() as folder:
        empty_caches = os.environ | {
            "NUMBA_CACHE_DIR": f"{folder}/numba",
            "PYTENSOR_FLAGS": f"base_compiledir={folder}/pytensor",
            "MPLCONFIGDIR": f"{folder}/matplotlib",
        }
        report = ["report", "example", "--out", folder]
        first, second = (seconds_for(report, empty_caches) for _ in range(2))
        fit = sh.load(Path(folder) / "fit.nc")
    print(f"{os.cpu_count()} cores")
    print(f"first report, compiling included: {first:.0f} s (target {MAX_REPORT:.0f})")
    print(f"second report, in a new process: {second:.0f} s")
    print(f"--help: {seconds_for(['--help'], dict(os.environ)):.2f} s")

    runs = timeit.repeat(lambda: fit.simulate(years=100, members=1000, seed=1), number=1, repeat=6)
    simulation = sorted(runs[1:])[2]
    print(f"1,000 members of 100 years: {simulation:.3f} s (median; target {MAX_SIMULATION:.0f})")
    sh.PRModel().fit(fit.record[:240], seed=1)
    further = timeit.timeit(lambda: sh.PRModel().fit(fit.record[-600:], seed=1), number=1)
    print(f"a further fit of 50 years: {further:.1f} s")
    return int(first > MAX_REPORT or simulation > MAX_SIMULATION)


if __name__ == "__main__":
    sys.exit(main())
