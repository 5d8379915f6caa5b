"""Numbers as a planner would say them."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np

from stochhydro.risk.estimates import Estimate, Figures

Say = Callable[[float], str]
AnyEstimate = TypeVar("AnyEstimate", bound=Estimate)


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
    return f"{round(100 * share, 1 if share < 0.0995 else 0):g}%"


def fine_percent(share: float) -> str:
    """A share whose small digits matter, as a reliability's or a rare failure's do."""
    return f"{round(100 * share, 3):g}%"


def count(how_many: int, noun: str) -> str:
    """As in "1 year" and "2 years"."""
    return f"{how_many} {noun}" if how_many == 1 else f"{how_many} {noun}s"


def settled(value: float, error: float) -> float:
    """A figure without the digits that lie below the first of its Monte Carlo error."""
    if not (value and math.isfinite(value) and 0 < error < math.inf):
        return value
    return round(value, -math.floor(math.log10(min(error, abs(value)))))


def figure(estimate: Estimate, say: Say = percent) -> str:
    """The estimate alone, rounded to its Monte Carlo error."""
    return _bound(estimate, say) or say(settled(estimate.estimate, estimate.monte_carlo_error))


def _bound(chance: Estimate, say: Say) -> str:
    """For an event that no member had, or all: the rule of three, as its error is one member."""
    if say is not percent or chance.estimate not in (0, 1) or not chance.monte_carlo_error > 0:
        return ""
    reach = float(f"{3 * chance.monte_carlo_error:.1g}")
    if chance.estimate:
        return f"over {fine_percent(1 - max(reach, 0.01))}"
    return f"under {fine_percent(max(reach, 0.001))}"


def span(estimate: Estimate, say: Say = percent) -> str:
    """The ends of the credible interval; empty if the ensemble does not resolve it."""
    if not estimate.low < estimate.high:
        return ""
    low, high = (say(settled(x, estimate.monte_carlo_error)) for x in (estimate.low, estimate.high))
    return "" if low == high else f"{low} to {high}"


def error(estimate: Estimate, say: Say = percent) -> str:
    """The Monte Carlo error to one digit; empty if there is none."""
    size = float(f"{estimate.monte_carlo_error:.1g}")
    return (fine_percent if say is percent else say)(size) if size > 0 else ""


def with_interval(estimate: Estimate, say: Say = percent, unit: str = "") -> str:
    """An estimate, any unit and the interval, for a sentence. A lack of one is no certainty."""
    value = f"{figure(estimate, say)} {unit}".rstrip()
    if _bound(estimate, say):
        return value
    if ends := span(estimate, say):
        return f"{value} ({estimate.level:.0%} credible interval {ends})"
    if estimate.low < estimate.high:  # but narrower than the digits shown
        return value if value.startswith(("over", "under")) else f"about {value}"
    size = error(estimate, say)
    return f"{value} ({f'Monte Carlo error {size}; ' if size else ''}interval not resolved)"


def sentences(*parts: str) -> str:
    """Those that are not empty, as one paragraph."""
    return " ".join(filter(None, parts))


def in_brief(estimate: Estimate, say: Say = percent) -> str:
    """An estimate and its interval, for a table. A star marks one that has none."""
    if math.isnan(estimate.estimate):
        return ""
    if bound := _bound(estimate, say):
        return bound
    ends, star = span(estimate, say), "" if estimate.low < estimate.high else "*"
    return figure(estimate, say) + (f" ({ends})" if ends else star)


def scaled(estimate: AnyEstimate, factor: float) -> AnyEstimate:
    """In another unit."""
    return replace(estimate, **{x: getattr(estimate, x) * factor for x in Figures._fields})
