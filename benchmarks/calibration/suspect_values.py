"""How often `suspect_values` cries wolf on real rivers, and how often it names a planted fault.

    python benchmarks/calibration/suspect_values.py FOLDER [FOLDER ...]

It takes the CSV files that begin with date,flow. Every record is also averaged to the
coarser steps.
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from stochhydro.checks.suspect_values import check
from stochhydro.records import as_record
from stochhydro.records.calendar import PER_YEAR, label


def records(path: Path) -> Iterator[pd.Series]:
    table = pd.read_csv(path, index_col="date", parse_dates=True)
    record = as_record(table["flow"].where(table["flow"] >= 0))
    yield record
    for step, rule in (("day", "MS"), ("month", "YS")):
        if record.attrs["step"] == step:
            record = as_record(record.resample(rule).mean())
            yield record


def trials(record: pd.Series, rng: np.random.Generator) -> dict[str, float]:
    step = record.attrs["step"]
    year = int(PER_YEAR[step])
    first = rng.choice(np.flatnonzero(record.notna())[1 : -year - 1])

    def named(length: int, value: float) -> bool:
        spoiled = record.copy()
        spoiled.iloc[first : first + length] = value
        return label(record.index[first], step) in check(spoiled).message

    return {
        "false alarm": not check(record).passed,
        "1,000 times the mean": named(1, 1000 * record.mean()),
        "a year of zeros, if perennial": named(year, 0) if record.min() > 0 else np.nan,
    }


if __name__ == "__main__":
    rng = np.random.default_rng(1)
    rows = {
        (record.attrs["step"], str(path)): trials(record, rng)
        for folder in sys.argv[1:]
        for path in sorted(Path(folder).glob("*.csv"))
        if path.read_text(encoding="utf-8").startswith("date,flow")
        for record in records(path)
    }
    table = pd.DataFrame.from_dict(rows, orient="index").astype(float)
    print(table.groupby(level=0).agg(["sum", "count"]).astype(int).to_string())
    print("Alarms:", *table.index[table["false alarm"] == 1], sep="\n")
