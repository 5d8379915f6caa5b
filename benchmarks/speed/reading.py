"""CPU time and memory of `read` on 100 and 1,000 years of daily values.

python benchmarks/speed/reading.py     on Linux
"""

import datetime
import random
import resource
import sys
import tempfile
import time
import timeit
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np

import stochhydro as sh

MAX_SECONDS, MAX_GROWTH, REPEATS = 1.0, 11, 3
HEADERS_AND_ROWS = {
    "plain CSV": ("date,flow (m3/s)", lambda day, flow: f"{day},{flow}"),
    "German CSV": (
        "Datum;Abfluss",
        lambda day, flow: f"{day[8:]}.{day[5:7]}.{day[:4]};{flow.replace('.', ',')}",
    ),
    "USGS tab file": (
        "agency_cd\tsite_no\tdatetime\t1_00060_00003\t1_00060_00003_cd\n5s\t15s\t20d\t14n\t10s",
        lambda day, flow: f"USGS\t01234567\t{day}\t{flow}\tA",
    ),
}


def write(path: Path, form: str, years: int) -> int:
    days = range(*(datetime.date(year, 1, 1).toordinal() for year in (2020 - years, 2020)))
    header, row = HEADERS_AND_ROWS[form]
    rng = random.Random(1)
    with path.open("w", encoding="utf-8") as file:
        print(header, file=file)
        for day in days:
            # Nearly every value differs, which is the slow case.
            flow = f"{rng.lognormvariate(4, 1):.4f}"
            print(row(str(datetime.date.fromordinal(day)), flow), file=file)
    return len(days)


def measure(path: Path, count: int) -> tuple[float, float]:
    """The seconds of one read, and the megabytes that it adds to a fresh process's peak."""
    sh.read("example:nile")
    before, began = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.process_time()
    record = sh.read(path)
    seconds = time.process_time() - began
    assert record.count() == count
    return seconds, (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) / 1024


def main() -> int:
    missed = False
    fresh = ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1)
    with tempfile.TemporaryDirectory() as folder, fresh:
        paths = {years: Path(folder) / f"{years}.txt" for years in (100, 1000)}
        for form in HEADERS_AND_ROWS:
            files = [(path, write(path, form, years)) for years, path in paths.items()]
            # The two sizes take turns, so that a busy machine slows both alike.
            runs = [[fresh.submit(measure, *x).result() for x in files] for _ in range(REPEATS)]
            short, long = np.median(runs, axis=0)
            growth = long[0] / short[0], long[1] / short[1]
            print(
                f"{form:<14} 100 years: {short[0]:.2f} s, {short[1]:.0f} MB; 1,000 years: "
                f"{long[0]:.2f} s, {long[1]:.0f} MB; ratios {growth[0]:.1f} and {growth[1]:.1f}",
                flush=True,
            )
            missed |= short[0] > MAX_SECONDS or max(growth) > MAX_GROWTH
    record = sh.read("example:flat_brook_daily")
    seconds = min(timeit.repeat(lambda: sh.records.as_record(record), number=1, repeat=30))
    print(f"as_record on {len(record):,} clean values: {1000 * seconds:.1f} ms")
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
