"""Checks of a fit, as functions of its draws, its record and synthetic copies of that record."""

from stochhydro.checks.result import Check, as_table

__all__ = ["Check", "as_table"]
