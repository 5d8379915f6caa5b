"""A DataFrame as a grid, so that it meets the same layouts and checks as a file."""

import numpy as np
import pandas as pd

from stochhydro.records.sources.grid import Grid, Place, cell_text, grid_of


def grid_of_frame(frame: pd.DataFrame, name: str) -> Grid:
    """The header and the rows, counted from 1, with the index in front unless it only counts."""
    columns: list[tuple[str, pd.Series | pd.Index]] = []
    for level in range(frame.index.nlevels):
        index = frame.index.get_level_values(level)
        is_integer = pd.api.types.is_integer_dtype(index)
        if index.name is not None or not is_integer:
            columns.append((str(index.name or "date"), index))
        elif len(index) and index.min() >= 1000 and not any(x.kind in "MOU" for x in frame.dtypes):
            columns.append(("year", index))
    for number, label in enumerate(frame.columns):
        heading = " ".join(map(str, label)) if isinstance(label, tuple) else str(label)
        columns.append((heading, frame.iloc[:, number]))
    texts = [[heading, *_texts(values)] for heading, values in columns]
    return grid_of(enumerate(zip(*texts, strict=True)), Place(name, "row"))


def _texts(values: "pd.Series | pd.Index") -> list[str]:
    if isinstance(values.dtype, pd.PeriodDtype):
        values = pd.PeriodIndex(values).to_timestamp(how="start")
    if isinstance(values.dtype, np.dtype) and values.dtype.kind == "M":
        timestamps = values.to_numpy().astype("datetime64[s]").astype(str).tolist()
        return ["" if timestamp == "NaT" else timestamp for timestamp in timestamps]
    return [
        " ".join(map(str, value)) if isinstance(value, list) else cell_text(value)
        for value in values.tolist()
    ]
