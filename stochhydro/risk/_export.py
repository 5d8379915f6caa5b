"""A reservoir's rules as plain numbers, for the Pywr export."""

import numpy as np
import xarray as xr

from stochhydro._types import Floats
from stochhydro.errors import StochhydroError
from stochhydro.records.pywr_reservoir import Scheme, Stage
from stochhydro.risk._balance import ROUNDING
from stochhydro.risk._flows import Flows
from stochhydro.risk._operation import Rules

# Pywr has no power law. These shares of the capacity crowd where the curve bends most.
_SHARES = np.linspace(0, 1, 401) ** 2


def schemes(
    flows: Flows,
    rules: Rules,
    demand: xr.DataArray,
    environmental: xr.DataArray,
    drawdown: xr.DataArray,
) -> list[Scheme]:
    """One for each site or scenario, in the order of the table's columns."""
    frame = flows.array.isel(member=0, drop=True).transpose(..., "time")
    rates = rules.days / flows.days

    def rows(name: str, level: xr.DataArray) -> Floats:
        if extra := sorted(map(str, set(level.dims) - set(frame.dims))):
            raise StochhydroError(
                f"{name} differs by {extra[0]}, and a Pywr model holds one for each site. Select "
                f"one {extra[0]} for each export."
            )
        return level.variable.set_dims(dict(frame.sizes)).to_numpy().reshape(-1, len(rates))

    volumes, areas = rules.volumes, rules.areas
    if len(volumes) == 1:
        volumes, areas = (rules.capacity or 1) * _SHARES, areas * _SHARES**rules.exponent
    starts, lifts = (
        (shares[rules.months].T - ROUNDING) * rules.capacity
        for shares in (rules.triggers, rules.lifts)
    )
    stages = [Stage(*stage) for stage in zip(rules.savings[1:], starts, lifts, strict=True)]
    return [
        Scheme(
            capacity=rules.capacity,
            dead_storage=rules.dead,
            initial=float(rules.capacity - start[0]),
            volumes=volumes,
            areas=areas,
            losses=rules.losses * rates,
            demand=draft * rates,
            environmental_flow=owed * rates,
            stages=stages,
            days=flows.days,
            months=rules.months,
            rates=rates,
        )
        for draft, owed, start in zip(
            rows("demand", demand),
            rows("environmental_flow", environmental),
            rows("initial", drawdown),
            strict=True,
        )
    ]
