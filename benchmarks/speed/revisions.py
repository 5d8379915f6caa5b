"""Two git revisions side by side: the seconds that a user waits under each, and their ratio.

python benchmarks/speed/revisions.py OLD NEW [--rivers FOLDER] [--only PART...]

Both run in this environment, one after the other, each with its own empty caches at first. The
batch takes 40 records spread evenly over FOLDER, and is left out without one. The parts are
first, later, fits and batch. Install the libraries with pip, or with uv's --compile-bytecode: where
Python may not keep their bytecode, every start compiles them again.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT, GAUGES, ROUNDS = Path(__file__).parents[2], 40, {"later": 3, "fits": 2}
# Runs under either revision. Each figure is a median, taken once the code is compiled.
IN_ONE_PROCESS = """
import json, statistics, time, warnings
import numpy as np, stochhydro as sh
warnings.simplefilter("ignore")

def timed(work, repeats=3):
    work(0)
    seconds, results = [], []
    for seed in range(1, repeats + 1):
        began = time.perf_counter()
        results.append(work(seed))
        seconds.append(time.perf_counter() - began)
    return statistics.median(seconds), results

months, days, found = sh.read("example")[-600:], sh.read("example:flat_brook_daily"), {}
found["a further gauge of 50 years"], fits = timed(lambda x: sh.PRModel().fit(months, seed=x))
found["  its least effective sample size"] = min(x.summary()["ess"].min() for x in fits)
seconds, daily = timed(lambda x: sh.DrainageModel().fit(days, seed=x))
found["a further daily fit of 30 years"] = seconds
for name, fit, years in (("monthly", fits[0], 100), ("daily", daily[0], 30)):
    made = lambda x: fit.simulate(years=years, members=1000, seed=x).size
    seconds, sizes = timed(made, 9)
    found[f"{name} simulate, 1,000 members of {years} years"] = seconds
    normals = timed(lambda x: np.random.default_rng(x).standard_normal(sizes[0]).size, 9)[0]
    found[f"  over drawing its {name} normal numbers"] = seconds / normals
print(json.dumps(found))
"""


class Revision:
    """A checkout with its own caches."""

    def __init__(self, name: str, folder: Path) -> None:
        self.folder, code = folder, folder / "code"
        code.mkdir(parents=True)
        archive = subprocess.check_output(["git", "archive", name, "stochhydro"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", code], input=archive, check=True)
        subprocess.run([sys.executable, "-m", "compileall", "-q", code], check=True)  # as pip does
        self.environment = os.environ | {
            "PYTHONPATH": str(code),
            "NUMBA_CACHE_DIR": str(folder / "numba"),
            "PYTENSOR_FLAGS": f"base_compiledir={folder / 'pytensor'}",
            "MPLCONFIGDIR": str(folder / "matplotlib"),
        }

    def python(self, *words: object) -> str:
        command = [sys.executable, *map(str, words)]
        options = {"env": self.environment, "cwd": self.folder, "stderr": subprocess.DEVNULL}
        return subprocess.check_output(command, text=True, **options)

    def seconds(self, *words: object) -> float:
        began = time.perf_counter()
        self.python("-m", "stochhydro", *words)
        return time.perf_counter() - began

    def first(self) -> dict[str, float]:
        return {"the first report after installing": self.seconds("report", "example")}

    def later(self) -> dict[str, float]:
        return {"a later report": self.seconds("report", "example")}

    def fits(self) -> dict[str, float]:
        found = json.loads(self.python("-c", IN_ONE_PROCESS))
        words = "fit", "example:flat_brook_daily", "--model", "drainage"
        return found | {"the fit command on 30 daily years": self.seconds(*words)}

    def batch(self) -> dict[str, float]:
        return {f"a batch of {GAUGES}": self.seconds("batch", "../rivers", "--out", "batch")}


def main() -> None:
    parts = ("first", "later", "fits", "batch")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("revisions", nargs=2)
    parser.add_argument("--rivers", type=Path)
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    asked = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        both = [Revision(x, folder / str(i)) for i, x in enumerate(asked.revisions)]
        if asked.rivers:
            (folder / "rivers").mkdir()
            paths = sorted(x for x in asked.rivers.glob("*.csv") if x.stem != "peers")
            for number in range(GAUGES):
                shutil.copy(paths[number * len(paths) // GAUGES], folder / "rivers")
        print(f"{f'{os.cpu_count()} cores':48}", *(f"{x:>9}" for x in [*asked.revisions, "ratio"]))
        for part in (x for x in parts if x in asked.only and (asked.rivers or x != "batch")):
            # Short work takes turns, and the best counts, as a machine's speed wanders.
            rounds = [[getattr(x, part)() for x in both] for _ in range(ROUNDS.get(part, 1))]
            old, new = (
                {row: min(found[row] for found in own) for row in own[0]}
                for own in zip(*rounds, strict=True)
            )
            for row in old:
                print(f"{row:48} {old[row]:9.3g} {new[row]:9.3g} {old[row] / new[row]:9.2f}")


if __name__ == "__main__":
    main()
