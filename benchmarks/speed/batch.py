"""A batch's time per gauge with two workers and with one, and what 10,000 gauges would need.

python benchmarks/speed/batch.py [FOLDER] [--gauges 100] [--alone 20]

The gauges are stretches of up to 50 years from the monthly records in FOLDER, or from the example
record. All options are the defaults. One worker repeats the first gauges of the two workers' run.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
from threadpoolctl import threadpool_limits

import stochhydro as sh
from stochhydro.inference.settings import limited_cores
from stochhydro.report.answers.pr import answer
from stochhydro.report.pages.layout import render
from stochhydro.report.pages.pr import page
from stochhydro.report.questions import GeneratorQuestions

MONTHS, NATION, PROFILED = 600, 10_000, 3


@dataclass(frozen=True)
class Run:
    workers: int
    seconds: float
    finished: list[float]  # each gauge's seconds from the start, in order
    memory: int  # the largest process's
    table: pd.DataFrame

    def per_gauge(self, gauges: int | None = None) -> float:
        """Once each worker has started, compiled and done its first gauge."""
        times = self.finished[self.workers - 1 : gauges]
        return (times[-1] - times[0]) / (len(times) - 1)


def monthly_records(folder: Path | None) -> list[pd.Series]:
    records = []
    for source in sorted(folder.glob("*.csv")) if folder else ["example"]:
        try:
            records.append(sh.records.monthly_means(sh.read(source)))
        except sh.StochhydroError:
            print(f"{Path(source).name} is no monthly record, and is left out")
    return records


def write_gauges(records: list[pd.Series], count: int, folder: Path) -> None:
    folder.mkdir()
    rng = np.random.default_rng(1)
    for number in range(count):
        record = records[number % len(records)]
        first = rng.integers(max(len(record) - MONTHS, 0) + 1)
        record.iloc[first : first + MONTHS].rename("flow").to_csv(folder / f"g{number:05}.csv")


def run(folder: Path, out: Path, workers: int) -> Run:
    words = ["batch", str(folder), "--out", str(out), "--workers", str(workers)]
    began, memory = time.time(), 0
    process = psutil.Popen([sys.executable, "-m", "stochhydro", *words], stdout=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.Error):
            memory = max(memory, *(x.memory_info().rss for x in (process, *process.children())))
        time.sleep(0.2)
    if process.returncode:
        raise SystemExit("The batch failed.")
    finished = sorted(path.stat().st_mtime - began for path in out.glob("*/receipt.json"))
    return Run(workers, time.time() - began, finished, memory, pd.read_csv(out / "summary.csv"))


def stages(files: list[Path], scratch: Path) -> dict[str, float]:
    """A gauge's mean CPU seconds in each stage, on one core. The first file only warms up."""
    seconds: Counter[str] = Counter()

    @contextmanager
    def stage(name: str) -> Iterator[None]:
        began = time.process_time()
        yield
        seconds[name] += (time.process_time() - began) / (len(files) - 1)

    with limited_cores(1), threadpool_limits(1):
        for file in files:
            with stage("reading and sampling"):
                fit = sh.PRModel().fit(sh.read(file), seed=1, progress=False)
            with stage("checks"):
                fit.check()
            with stage("simulations and answers"):
                found = answer(fit, GeneratorQuestions(), 1)
            with stage("rendering the page"):
                render(page(fit, found), fit, found, 1)
            with stage("saving"):
                fit.save(scratch / "fit.nc")
            if file == files[0]:
                seconds.clear()
    return dict(seconds)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument("--gauges", type=int, default=100, help="on two workers")
    parser.add_argument("--alone", type=int, default=20, help="on one worker")
    asked = parser.parse_args()
    if not 3 <= asked.alone <= asked.gauges:
        parser.error("--alone is at least 3, and at most --gauges")
    warnings.simplefilter("ignore", sh.StochhydroWarning)
    records = monthly_records(asked.folder)
    print(f"{os.cpu_count()} cores; gauges from {len(records)} records", flush=True)
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        write_gauges(records, asked.gauges, scratch / "all")
        write_gauges(records, asked.alone, scratch / "few")
        # This also fills the caches on disk, so that both runs start alike.
        spent = stages(sorted((scratch / "all").iterdir())[: 1 + PROFILED], scratch)
        for stage, seconds in spent.items():
            print(f"{stage}: {seconds:.2f} s, {seconds / sum(spent.values()):.0%}", flush=True)
        two, one = (
            run(scratch / "all", scratch / "two", 2),
            run(scratch / "few", scratch / "one", 1),
        )
        rerun = run(scratch / "all", scratch / "two", 2).seconds
        disk = sum(x.stat().st_size for x in (scratch / "two").glob("*/*")) / asked.gauges

    for done in (two, one):
        print(
            f"{len(done.table)} gauges on {done.workers} worker(s): {done.seconds:.0f} s in all, "
            f"the first after {done.finished[0]:.0f} s, then {done.per_gauge():.2f} s a gauge"
        )
    speed_up = one.per_gauge() / two.per_gauge(asked.alone)
    same = one.table.equals(two.table.loc[: asked.alone - 1, one.table.columns])
    memory = max(one.memory, two.memory) / 1e9
    print(f"on the first {asked.alone}, two workers are {speed_up:.2f} times as fast as one")
    print(f"their rows are the same: {same}")
    print(f"all checks passed for {two.table['checks_passed'].sum()} of {asked.gauges} gauges")
    print(f"a rerun with nothing to do: {rerun:.1f} s")
    print(f"a worker's peak memory: {memory:.2f} GB; on disk: {disk / 1e6:.1f} MB a gauge")

    each = 2 * two.per_gauge()
    hours, saving = NATION * each / 3600, spent["rendering the page"] / sum(spent.values())
    print(f"{NATION:,} gauges x {each:.1f} worker-seconds = {hours:.1f} worker-hours")
    print(f"  {hours * (1 - saving):.1f} with --no-page; {NATION * disk / 1e9:.0f} GB on disk")
    for workers in (2, 16, 128):
        wall = hours / workers + two.finished[0] / 3600
        print(f"  {workers} workers: {wall:.2f} hours and {workers * memory:.0f} GB of memory")
    return int(not same)


if __name__ == "__main__":
    sys.exit(main())
