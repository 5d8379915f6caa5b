"""Quality flags, kept in `attrs["flags"]` as one text.

pandas copies `attrs` in every operation and compares them in `concat`, and Parquet and netCDF
store them. A string costs nothing to copy and passes all of these.
"""

import json

import numpy as np
import pandas as pd

from stochhydro.records.calendar import Dates, Step, date_range, positions, step_starts
from stochhydro.records.series import own_attrs
from stochhydro.records.sources.grid import Cells


def packed(starts: Dates, marks: Cells, step: Step) -> str:
    """The first date of each run of equal flags, for consecutive steps."""
    runs = np.flatnonzero(np.r_[True, marks[1:] != marks[:-1]])
    days = starts.astype("datetime64[D]")
    firsts = dict(zip(days[runs].astype(str).tolist(), marks[runs].tolist(), strict=True))
    return json.dumps({"step": step, "last": str(days[-1]), "runs": firsts}, separators=(",", ":"))


def marks_by_step(days: Dates, columns: tuple[Cells, ...], record: pd.Series) -> Cells:
    """Each step's flags: those of all its rows and flag columns, each once."""
    index = record.index.to_numpy()
    order = np.argsort(days, kind="stable")
    starts = step_starts(days[order].astype("datetime64[s]"), record.attrs["step"], "")
    steps = np.minimum(np.searchsorted(index, starts), len(index) - 1)
    marks = np.full(len(index), "", dtype=object)
    for column in columns:
        kept = (index[steps] == starts) & column[order].astype(bool)
        pairs = pd.DataFrame(
            {"step": steps[kept], "flag": pd.Series(column[order][kept], dtype=object)}
        )
        pairs = pairs.drop_duplicates()
        for step, flag in zip(pairs["step"].tolist(), pairs["flag"].tolist(), strict=True):
            marks[step] = f"{marks[step]} {flag}" if marks[step] else flag
    return marks


def flags(record: pd.Series) -> pd.Series:
    """The quality flags that the record's file gave, on the record's dates; "" where it gave none.

    For a record that was averaged after reading, they keep the file's own step.
    """
    text = own_attrs(record).get("flags")
    if not text:
        return pd.Series("", record.index, name="flag")
    stored = json.loads(text)
    firsts = np.array([*stored["runs"], stored["last"]], dtype="datetime64[s]")
    offsets = positions(firsts, stored["step"])
    offsets[-1] += 1
    marks = np.repeat(np.array(list(stored["runs"].values()), dtype=object), np.diff(offsets))
    index = pd.DatetimeIndex(date_range(firsts[0], len(marks), stored["step"]), name="date")
    series = pd.Series(marks, index, name="flag")
    if record.attrs.get("step") != stored["step"]:
        return series
    return series.reindex(record.index, fill_value="")
