"""Figures as functions of data. Each draws on `ax`, or on a new figure, and returns the axes."""

from stochhydro.plot.basins import peak_response, recession_constants, recessions, runoff_response
from stochhydro.plot.climate import response_surface, scenario_seasons, stress_test
from stochhydro.plot.curves import (
    chances,
    curves,
    drought_frequency,
    low_flow_frequency,
    storage_yield,
)
from stochhydro.plot.fitted import correlogram, predicted_against_observed, prior_and_posterior
from stochhydro.plot.statistics import dry_season, dry_years, flow_duration, seasons
from stochhydro.plot.time_series import (
    annual_flows,
    drawdowns,
    fan,
    hydrograph,
    persistencies,
    runs,
    separation,
)
from stochhydro.plot.validation import validation

__all__ = [
    "annual_flows",
    "chances",
    "correlogram",
    "curves",
    "drawdowns",
    "drought_frequency",
    "dry_season",
    "dry_years",
    "fan",
    "flow_duration",
    "hydrograph",
    "low_flow_frequency",
    "peak_response",
    "persistencies",
    "predicted_against_observed",
    "prior_and_posterior",
    "recession_constants",
    "recessions",
    "response_surface",
    "runoff_response",
    "runs",
    "scenario_seasons",
    "seasons",
    "separation",
    "storage_yield",
    "stress_test",
    "validation",
]
