"""A fit's report: `questions` are answered as data in `answers`, which `pages` lays out."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from stochhydro.report.writing import write

__all__ = ["write"]


def __getattr__(name: str) -> Any:
    # The command reads the questions for its --help, which must not wait for numpy.
    if name in __all__:
        return getattr(import_module(f"{__name__}.writing"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
