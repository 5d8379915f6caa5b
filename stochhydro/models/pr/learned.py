"""Priors learned from many rivers, given what a record shows of its own kind.

benchmarks/skill/learn_priors.py writes learned.json, which also credits the rivers.
"""

import json
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd

from stochhydro.inference.priors import Prior
from stochhydro.models.change import Candidates
from stochhydro.models.generator import in_mean_flows
from stochhydro.models.pr.parameters import WETNESS

# Lets the logarithms take zeros, in mean flows.
_OFFSET = 0.01


def traits(record: pd.Series) -> dict[str, float]:
    """A monthly record's variability, seasonality, share of zeros and memory."""
    flow = pd.Series(in_mean_flows(record))
    month, logs = pd.DatetimeIndex(record.index).month.to_numpy(), np.log(flow + _OFFSET)
    seasons = flow.groupby(month)
    anomalies = logs - logs.groupby(month).transform("mean")
    yearly = (flow - seasons.transform("mean")).rolling(12, min_periods=6).mean()[11:]
    memory = (anomalies * anomalies.shift()).mean() / (anomalies.var() + 1e-12)
    found = {
        "variability": np.log(anomalies.std() + _OFFSET),
        "annual_variability": np.log(yearly.std() + _OFFSET),
        "seasonality": np.log(np.log(seasons.mean() + _OFFSET).std() + _OFFSET),
        "zeros": np.sqrt((flow.dropna() == 0).mean()),
        "memory": np.arctanh(np.clip(memory, -0.99, 0.99)),
    }
    return {name: float(value) for name, value in found.items()}


def priors(record: pd.Series, change: str | None) -> dict[str, Prior]:
    """Each learned prior. A trait is held to the range of the rivers that it was learned from."""
    if change:
        record = record / Candidates.of(record, change).guess
    departures = {"intercept": 1.0}
    for name, value in traits(record).items():
        low, mean, high = _table()["traits"][name]
        departures[name] = 0.0 if np.isnan(value) else min(max(value, low), high) - mean
    return {
        name: WETNESS[name].prior(sum(row[x] * departures[x] for x in departures), row["sd"])
        for name, row in _table()["priors"].items()
    }


def names() -> tuple[str, ...]:
    """The parameters that have a learned prior."""
    return tuple(_table()["priors"])


@cache
def _table() -> Any:
    return json.loads((files(__package__) / "learned.json").read_text(encoding="utf-8"))
