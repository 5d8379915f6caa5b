"""Time and memory of `read` on 100 and 1,000 years of daily values.

python benchmarks/reading.py
"""

import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

import stochhydro as sh

MAX_SECONDS, MAX_GROWTH, REPEATS = 1.0, 12, 3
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
    days = np.arange(np.datetime64(f"{2020 - years}-01-01"), np.datetime64("2020-01-01"))
    # Nearly every value differs, which is the slow case.
    flows = np.random.default_rng(1).lognormal(4, 1, len(days))
    header, row = HEADERS_AND_ROWS[form]
    rows = (row(day, f"{flow:.4f}") for day, flow in zip(days.astype(str), flows, strict=True))
    path.write_text("\n".join([header, *rows]), encoding="utf-8")
    return len(days)


def least_seconds(call: Callable[[], object]) -> float:
    times = []
    for _ in range(REPEATS):
        began = time.process_time()
        call()
        times.append(time.process_time() - began)
    return min(times)


def measure(path: Path, form: str, years: int) -> tuple[float, float]:
    count = write(path, form, years)
    seconds = least_seconds(lambda: sh.read(path))
    tracemalloc.start()
    record = sh.read(path)
    megabytes = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    assert record.count() == count
    return seconds, megabytes


def main() -> int:
    rows = {}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "flows.txt"
        for form in HEADERS_AND_ROWS:
            short, long = measure(path, form, 100), measure(path, form, 1000)
            rows[form] = [*short, *long, long[0] / short[0], long[1] / short[1]]
    names = ["100 y, s", "100 y, MB", "1,000 y, s", "1,000 y, MB", "time ratio", "memory ratio"]
    table = pd.DataFrame.from_dict(rows, orient="index", columns=names)
    print(table.round(2).to_string())
    for name in ("example", "example:flat_brook_daily"):
        record = sh.read(name)
        seconds = least_seconds(lambda record=record: sh.records.as_record(record))
        print(f"as_record on {len(record):,} clean values: {1000 * seconds:.1f} ms")
    growth = table[["time ratio", "memory ratio"]].to_numpy().max()
    return int(table["100 y, s"].max() > MAX_SECONDS or growth > MAX_GROWTH)


if __name__ == "__main__":
    sys.exit(main())
