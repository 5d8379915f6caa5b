"""A billion simulated values reduced to a storage distribution, and the memory that it takes.

python benchmarks/speed/large_ensemble.py [FIT.nc]

With no saved fit, the example record is fitted first, in another process. Needs Linux or macOS.
"""

import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import stochhydro as sh

YEARS, MEMBERS, MAX_BYTES = 100, 840_000, 2e9


def example_fit() -> sh.Fit:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "fit.nc"
        command = [sys.executable, "-m", "stochhydro", "fit", "example", "--out", str(path)]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        return sh.load(path)


def main() -> int:
    fit = sh.load(sys.argv[1]) if len(sys.argv) > 1 else example_fit()
    began, cpu = time.perf_counter(), time.process_time()
    flow = fit.simulate(years=YEARS, members=MEMBERS, seed=1, chunks="auto")
    storage = sh.risk.sequent_peak(flow, 0.7 * fit.record.mean()).compute()
    estimates = {share: sh.risk.quantile(storage, share) for share in (0.5, 0.9, 0.99)}
    seconds, cpu = time.perf_counter() - began, time.process_time() - cpu
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak *= 1 if sys.platform == "darwin" else 1024

    print(f"{os.cpu_count()} cores")
    print(
        f"{flow.size:,} values, or {flow.nbytes / 1e9:.1f} GB, in {flow.data.npartitions:,} chunks"
    )
    for share, estimate in estimates.items():
        print(f"storage for {share:.0%} of futures, in {storage.attrs['units']}: {estimate}")
    print(f"{seconds:.0f} s, and {cpu:.0f} s of CPU")
    print(f"the process's peak memory: {peak / 1e9:.2f} GB (target {MAX_BYTES / 1e9:.0f})")
    return int(peak >= MAX_BYTES or flow.size < 10**9)


if __name__ == "__main__":
    sys.exit(main())
