"""The models, each in its own folder."""

from importlib import import_module
from typing import TYPE_CHECKING

from stochhydro.errors import one_of

if TYPE_CHECKING:
    from stochhydro.models.base import Model

# Folder: class. The folder's name is also the model's name in commands, studies and saved fits.
MODELS = {
    "pr": "PRModel",
    "carryover": "CarryoverModel",
    "recession": "RecessionModel",
    "spring_flood": "SpringFloodModel",
    "multisite": "MultisiteModel",
    "drainage": "DrainageModel",
    "catchment": "CatchmentModel",
}
# The model that a record gets when none is named.
MODEL_FOR_STEP = {"day": "pr", "month": "pr", "year": "carryover"}


def model_class(name: object) -> type["Model"]:
    """The model with this name."""
    folder = one_of("model", name, MODELS)
    found: type[Model] = getattr(import_module(f"{__name__}.{folder}"), MODELS[folder])
    return found


def model_name(model: "Model") -> str:
    """The name that `model_class` takes."""
    classes = [cls.__name__ for cls in type(model).__mro__]
    return next(name for name, cls in MODELS.items() if cls in classes)
