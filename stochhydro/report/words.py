"""Numbers as a planner would say them."""

import math
from collections.abc import Callable

import numpy as np

from stochhydro.risk import Estimate


def number(value: float, digits: int = 3) -> str:
    """A few significant digits, with thousands separated; empty for NaN."""
    if math.isnan(value):
        return ""
    if value and not 1e-4 <= abs(value) < 1e12:
        return f"{value:.{digits}g}"
    rounded = float(f"{value:.{digits}g}")
    if abs(rounded) >= 1000:
        return f"{rounded:,.0f}"
    return np.format_float_positional(rounded, trim="-")


def amount(value: float, units: str) -> str:
    """A number with its unit, if that is known."""
    return f"{number(value)} {units}".rstrip()


def percent(share: float) -> str:
    """A probability, which no ensemble shows to be exactly 0 or 1."""
    if share < 0.001:
        return "under 0.1%"
    if share > 0.99:
        return "over 99%"
    return f"{share:.1%}" if share < 0.0995 else f"{share:.0%}"


def count(how_many: int, noun: str) -> str:
    """As in "1 year" and "2 years"."""
    return f"{how_many} {noun}" if how_many == 1 else f"{how_many} {noun}s"


def span(estimate: Estimate, say: Callable[[float], str] = percent) -> str:
    """The ends of the credible interval; empty if the ensemble does not resolve it."""
    if not estimate.low < estimate.high or say(estimate.low) == say(estimate.high):
        return ""
    return f"{say(estimate.low)} to {say(estimate.high)}"


def with_interval(estimate: Estimate, say: Callable[[float], str] = percent, unit: str = "") -> str:
    """An estimate, any unit and the interval, for a sentence."""
    ends = span(estimate, say)
    interval = f" ({estimate.level:.0%} credible interval {ends})" if ends else ""
    return f"{say(estimate.estimate)} {unit}".rstrip() + interval


def sentences(*parts: str) -> str:
    """Those that are not empty, as one paragraph."""
    return " ".join(filter(None, parts))


def in_brief(estimate: Estimate, say: Callable[[float], str] = percent) -> str:
    """An estimate and its interval, for a table."""
    ends = span(estimate, say)
    return say(estimate.estimate) + (f" ({ends})" if ends else "")
