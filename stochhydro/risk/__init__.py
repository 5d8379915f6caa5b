"""Pure functions of a record or an ensemble."""

from stochhydro.risk.estimates import Estimate, average, probability, quantile
from stochhydro.risk.persistency import (
    anomalies,
    longest_persistency,
    persistencies,
    persistency_share,
    persistency_summary,
)
from stochhydro.risk.storage import sequent_peak

__all__ = [
    "Estimate",
    "anomalies",
    "average",
    "longest_persistency",
    "persistencies",
    "persistency_share",
    "persistency_summary",
    "probability",
    "quantile",
    "sequent_peak",
]
