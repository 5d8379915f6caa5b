"""A catchment's fit beside PRModel's on the same flows, and the cost of a stress test.

python benchmarks/speed/catchment.py FILE...     monthly CSV files of flow in mm, precip, temp, pet

The last 50 years of each file are fitted, once both models are compiled. Times are CPU seconds of
all threads. The stress test runs in a process of its own, which needs Linux or macOS.
"""

import resource
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import pandas as pd

import stochhydro as sh

MAX_RATIO, MAX_SECONDS, MAX_BYTES = 3, 20, 1e9
MONTHS = 600


def timed(work: Callable[[], sh.Fit]) -> tuple[sh.Fit, float]:
    began = time.process_time()
    return work(), time.process_time() - began


def fits(path: Path, **options: int) -> dict[str, float]:
    climate = pd.read_csv(path, index_col=0, parse_dates=True).iloc[-MONTHS:]
    flow = climate.pop("flow")
    flow.attrs["units"] = "mm/month"
    plain, theirs = timed(partial(sh.PRModel().fit, flow, seed=1, **options))
    fit, ours = timed(partial(sh.CatchmentModel().fit, flow, climate=climate, seed=1, **options))
    return {
        "months": len(flow),
        "PRModel": theirs,
        "its draws": plain.sampling.draws,
        "CatchmentModel": ours,
        "draws": fit.sampling.draws,
        "r_hat": fit.summary()["r_hat"].max(),
        "ratio": ours / theirs,
    }


def stress_test(path: Path) -> int:
    fit, began = sh.load(path), time.process_time()
    demand = 0.7 * fit.record.mean()
    found = fit.stress_test(
        lambda flow: sh.risk.sequent_peak(flow, demand) > 730 * demand,
        years=50,
        members=1000,
        seed=1,
    )
    seconds, peak = time.process_time() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak *= 1 if sys.platform == "darwin" else 1024
    print(
        f"a stress test of {found.estimate.size} climates: {seconds:.1f} s (target {MAX_SECONDS}), "
        f"and {peak / 1e9:.2f} GB for the whole process (target {MAX_BYTES / 1e9:g})"
    )
    return int(seconds >= MAX_SECONDS or peak >= MAX_BYTES)


def main(paths: list[Path]) -> int:
    example = sh.CatchmentModel().fit(
        sh.read("example:catchment"), climate="example:catchment", seed=1, approximate=True
    )
    with tempfile.TemporaryDirectory() as folder:
        example.save(saved := Path(folder) / "fit.nc")
        failed = subprocess.run([sys.executable, __file__, saved], check=False).returncode
    fits(paths[0], draws=10, tune=10)
    table = pd.DataFrame({path.stem: fits(path) for path in paths}).T
    ratio = table["CatchmentModel"].sum() / table["PRModel"].sum()
    print(f"{table.round(3).to_string()}\nin all, {ratio:.2f} times (target under {MAX_RATIO})")
    return int(failed or ratio >= MAX_RATIO)


if __name__ == "__main__":
    warnings.simplefilter("ignore", sh.StochhydroWarning)
    if not (files := [Path(name) for name in sys.argv[1:]]):
        sys.exit(__doc__)
    sys.exit(stress_test(files[0]) if files[0].suffix == ".nc" else main(files))
