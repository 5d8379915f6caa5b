"""Stochastic hydrology with Bayesian calibration."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from stochhydro.errors import StochhydroError as StochhydroError
from stochhydro.errors import StochhydroWarning as StochhydroWarning
from stochhydro.models import MODELS as _MODELS

__version__ = "0.1.0"

if TYPE_CHECKING:
    from stochhydro import batch as batch
    from stochhydro import checks as checks
    from stochhydro import examples as examples
    from stochhydro import hydrology as hydrology
    from stochhydro import plot as plot
    from stochhydro import records as records
    from stochhydro import report as report
    from stochhydro import risk as risk
    from stochhydro import study as study
    from stochhydro.disaggregation import disaggregate as disaggregate
    from stochhydro.inference.priors import Prior as Prior
    from stochhydro.models.base import Fit as Fit
    from stochhydro.models.carryover import CarryoverModel as CarryoverModel
    from stochhydro.models.catchment import CatchmentModel as CatchmentModel
    from stochhydro.models.drainage import DrainageModel as DrainageModel
    from stochhydro.models.multisite import MultisiteModel as MultisiteModel
    from stochhydro.models.pr import PRModel as PRModel
    from stochhydro.models.recession import RecessionModel as RecessionModel
    from stochhydro.models.saving import load as load
    from stochhydro.models.spring_flood import SpringFloodModel as SpringFloodModel
    from stochhydro.records import read as read

# Everything is imported on first use, so that the package and its command start at once.
_MODULES = (
    "batch",
    "checks",
    "examples",
    "hydrology",
    "plot",
    "records",
    "report",
    "risk",
    "study",
)
_NAMES = {
    "Fit": "models.base",
    "Prior": "inference.priors",
    "disaggregate": "disaggregation",
    "load": "models.saving",
    "read": "records",
} | {name: f"models.{folder}" for folder, name in _MODELS.items()}

__all__ = ["StochhydroError", "StochhydroWarning"]
__all__ += [*_MODULES, *_NAMES]


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(f"{__name__}.{name}")
    if name in _NAMES:
        return getattr(import_module(f"{__name__}.{_NAMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*__all__, "__version__"])
