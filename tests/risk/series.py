"""Small records and ensembles for the tests of risk."""

import numpy as np
import pandas as pd
import xarray as xr

from stochhydro.records.calendar import date_range


def record(values, step="day", start="2001-01-01"):
    dates = date_range(np.datetime64(start), len(values), step)
    series = pd.Series(np.array(values, dtype=float), pd.DatetimeIndex(dates))
    series.attrs["units"] = "m3/s"
    return series


def ensemble(values, step="day", start="2001-01-01", draw=None):
    values = np.array(values, dtype=float)
    coords = {
        "member": np.arange(len(values)),
        "time": date_range(np.datetime64(start), values.shape[1], step),
    }
    if draw is not None:
        coords["draw"] = "member", draw
    return xr.DataArray(values, coords, ("member", "time"), "flow", {"units": "m3/s"})


def random_ensemble(seed, members, steps, step="month"):
    values = np.random.default_rng(seed).gamma(2.0, 0.5, (members, steps))
    return ensemble(values, step, draw=np.arange(members) // 2)
