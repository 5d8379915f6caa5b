"""Pure functions of a record or an ensemble."""

from stochhydro.risk.base_flow import base_flow_index
from stochhydro.risk.drought import droughts, worst_drought
from stochhydro.risk.estimates import Estimate, ServiceEstimate, average, probability, quantile
from stochhydro.risk.frequency import (
    drought_frequency,
    drought_return_period,
    severity_duration_frequency,
    worst_drought_return_period,
)
from stochhydro.risk.intermittency import dry_days, dry_season, dry_spell_chance, dry_years
from stochhydro.risk.joint import (
    chance_joint_drought,
    independent_sites,
    joint_drought_share,
    joint_storage,
    sites_in_drought,
    total_flow,
)
from stochhydro.risk.low_flows import annual_minima, low_flow, low_flow_frequency
from stochhydro.risk.outlooks import chance_drought_ends, chance_storage_below
from stochhydro.risk.persistency import (
    anomalies,
    longest_persistency,
    persistencies,
    persistency_share,
    persistency_summary,
)
from stochhydro.risk.planning import Reservoir
from stochhydro.risk.reservoir import reservoir_performance, simulate_reservoir
from stochhydro.risk.runs import longest_run
from stochhydro.risk.standardized import ssi
from stochhydro.risk.storage import firm_yield, required_storage, sequent_peak, storage_yield
from stochhydro.risk.thresholds import flow_duration, flow_threshold

__all__ = [
    "Estimate",
    "Reservoir",
    "ServiceEstimate",
    "annual_minima",
    "anomalies",
    "average",
    "base_flow_index",
    "chance_drought_ends",
    "chance_joint_drought",
    "chance_storage_below",
    "drought_frequency",
    "drought_return_period",
    "droughts",
    "dry_days",
    "dry_season",
    "dry_spell_chance",
    "dry_years",
    "firm_yield",
    "flow_duration",
    "flow_threshold",
    "independent_sites",
    "joint_drought_share",
    "joint_storage",
    "longest_persistency",
    "longest_run",
    "low_flow",
    "low_flow_frequency",
    "persistencies",
    "persistency_share",
    "persistency_summary",
    "probability",
    "quantile",
    "required_storage",
    "reservoir_performance",
    "sequent_peak",
    "severity_duration_frequency",
    "simulate_reservoir",
    "sites_in_drought",
    "ssi",
    "storage_yield",
    "total_flow",
    "worst_drought",
    "worst_drought_return_period",
]
