"""The calls whose results are pinned for each saved fit, and those results as flat arrays."""

import dataclasses
from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

import stochhydro as sh

SUPPLY = {"members": 100, "years": 10, "capacity": 300.0, "initial": 200.0, "mark": 50.0}
# For one fit of each model, questions that bring out every answer of its report.
QUESTIONS = {
    "pr": SUPPLY,
    "carryover": SUPPLY | {"capacity": 3e5, "initial": 2e5},
    "drainage": SUPPLY | {"capacity": 9e3, "initial": 6e3, "scenarios": {"wetter": {"depth": 2}}},
    "multisite": {"members": 100, "years": 10, "capacity": 9e3},
    "recession": {"start_flow": 80.0},
    "spring_flood": {"basin_area": 100, "lakes": 2, "melt": 80, "bare_date": "2025-04-28"},
}


def generator(fit):
    years = 1 if fit.step == "day" else 6
    history = fit.record.iloc[: -len(fit.record) // 4].copy()
    history.iloc[-3] = np.nan
    history.iloc[-5] = 0.0
    return {
        # More members than share one stream of random numbers; every seventh is kept.
        "simulate": fit.simulate(years=years, members=70, seed=1)[::7],
        "simulate in chunks": fit.simulate(years=1, members=4, seed=2, draws=2, chunks=2).load(),
        "forecast": fit.forecast(steps=14, members=70, seed=3)[::7],
        "forecast of a history": fit.forecast(steps=5, members=6, seed=4, history=history),
        "record": fit.record,
        "innovations": fit.innovations(),
        "correlogram": fit.correlogram(),
    }


def pr(fit):
    with_storage = fit.simulate(years=3, members=4, seed=5, storage=True)
    return generator(fit) | {"with storage": with_storage, "storage": fit.storage()[::10]}


def carryover(fit):
    return generator(fit) | ({"orders": fit.orders()} if fit.model.lags is None else {})


def drainage(fit):
    return generator(fit) | {
        "scenarios": fit.scenarios(years=1, members=2, seed=5),
        "permanence": fit.permanence(15.0, years=3, members=40, seed=6),
        "signatures": fit.signatures()[["observed", "predicted", "miss"]],
        "detection limit": fit.detection_limit,
    }


def multisite(fit):
    first = next(iter(fit.sites.values()))
    alone = first.simulate(years=2, members=4, seed=5)
    return generator(fit) | {"correlations": fit.correlations(), "one site": alone}


def recession(fit):
    return {
        "dry weather flow": fit.dry_weather_flow(20, start=80, seed=1),
        "time to": fit.time_to([40, 20], start=80, seed=2),
        "hindcast": fit.hindcast(8),
        "compare": fit.compare(),
        "recessions": fit.recessions,
        "typical flow": fit.typical_flow,
    }


def spring_flood(fit):
    return {
        "predict": fit.predict(area=[100, 400], lakes=[2, 8], melt=80, bare_date="2025-04-28"),
        "left-out peaks": fit.leave_one_out(),
        "left-out lags": fit.leave_one_out("lag"),
        "basins": fit.basins,
    }


OWN = {x.__name__: x for x in (pr, carryover, drainage, multisite, recession, spring_flood)}


def results(fit):
    """Every pinned result of this fit, as arrays of numbers or of text."""
    own = OWN[sh.models.model_name(fit.model)](fit)
    return dict(_arrays("", own | {"summary": fit.summary()}))


def keys(summary, above=""):
    """The path of every key in a summary.json."""
    for key, value in summary.items():
        yield above + key
        if isinstance(value, dict):
            yield from keys(value, f"{above}{key}/")


def _arrays(name, value):
    if dataclasses.is_dataclass(value):
        value = vars(value)
    if isinstance(value, pd.Series | pd.DataFrame):
        yield f"{name}/index", np.array([str(label) for label in value.index])
    if isinstance(value, xr.DataArray):
        yield f"{name}/dims", np.array(value.dims)
        yield from _arrays(name, {key: x.to_numpy() for key, x in value.coords.items()})
    if isinstance(value, Mapping | pd.DataFrame):
        for key, item in value.items():
            is_column = isinstance(value, pd.DataFrame)
            yield from _arrays(f"{name}/{key}", item.to_numpy() if is_column else item)
    else:
        array = np.asarray(value)
        array = array.astype("datetime64[D]") if array.dtype.kind == "M" else array
        yield name, array.astype(float if array.dtype.kind in "fiub" else str)
