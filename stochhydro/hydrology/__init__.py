"""The papers' equations as pure functions."""

from stochhydro.hydrology.baseflow import (
    baseflow_share,
    breaches,
    change_step,
    equilibrium,
    falling_ratios,
    groundwater_thickness,
    inherited_share,
    months_of_supply,
    rainless_flow,
    rhine_p,
    route,
    separate,
    separation_summary,
    storage_volume,
    water_sheet,
)

__all__ = [
    "baseflow_share",
    "breaches",
    "change_step",
    "equilibrium",
    "falling_ratios",
    "groundwater_thickness",
    "inherited_share",
    "months_of_supply",
    "rainless_flow",
    "rhine_p",
    "route",
    "separate",
    "separation_summary",
    "storage_volume",
    "water_sheet",
]
