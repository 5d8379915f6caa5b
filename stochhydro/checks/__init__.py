"""Checks of a fit or of an ensemble, as functions of a record and synthetic copies of it."""

from typing import TYPE_CHECKING, Any

from stochhydro.checks.result import Check, as_table

if TYPE_CHECKING:
    from stochhydro.checks.validation import validate

__all__ = ["Check", "as_table", "validate"]


def __getattr__(name: str) -> Any:
    if name == "validate":  # late, as it needs `risk`, and every model imports this package
        from stochhydro.checks.validation import validate

        return validate
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
