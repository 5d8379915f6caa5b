"""From a value per member to an answer with a credible interval.

Members that share a posterior `draw` differ only by chance. An analysis of variance takes that
chance out of the spread between draws, and what remains is parameter uncertainty.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from html import escape
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike
from scipy import special

from stochhydro._html import card
from stochhydro._jit import summing
from stochhydro._types import Floats, Integers
from stochhydro.errors import StochhydroError, real_number, strict_options

_SIGNIFICANCE = 0.05
_UNRESOLVED = (
    "The draws differ no more than chance would make them, so the interval has no width. "
    "More members for each draw would show a smaller parameter uncertainty."
)
_ONE_DRAW = "The members come from one parameter set, so the interval has no width."
_ONE_MEMBER = (
    "Each member has its own draw, so parameter uncertainty cannot be told from chance and "
    "the interval is NaN. Simulate with fewer draws= than members."
)


@dataclass(frozen=True)
class Estimate:
    """A figure and its credible interval: floats, or DataArrays over any further dimensions.

    `low` and `high` hold the parameter uncertainty alone. `monte_carlo_error` is the standard
    error that more members would remove. `note` explains an interval that is NaN or has no width.
    """

    estimate: Any
    low: Any
    high: Any
    monte_carlo_error: Any
    level: float
    note: str = ""

    def __float__(self) -> float:
        return float(self.estimate)

    def __str__(self) -> str:
        if isinstance(self.estimate, xr.DataArray):
            return f"{self.to_frame().to_string()}\n{self.note}".strip("\n")
        error = self.monte_carlo_error
        estimate, low, high = (rounded(x, error) for x in (self.estimate, self.low, self.high))
        details = (
            [f"{self.level:.0%} credible interval {low} to {high}"] if self.low < self.high else []
        )
        details += [f"Monte Carlo error {float(f'{error:.2g}'):,.12g}"] if error > 0 else []
        figure = f"{estimate} {getattr(self, 'units', '')}".strip()
        text = f"{figure} ({'; '.join(details)})" if details else figure
        return f"{text} {self.note}".strip()

    def _repr_html_(self) -> str:
        if not isinstance(self.estimate, xr.DataArray):
            return f"<p>{escape(str(self))}</p>"
        return card(
            f"Estimates in {self.level:.0%} credible intervals", self.to_frame(), [self.note]
        )

    def to_frame(self) -> pd.DataFrame:
        """The four figures as columns, with a row for each value of any further dimensions."""
        figures = {name: getattr(self, name) for name in Figures._fields}
        if isinstance(self.estimate, xr.DataArray):
            return xr.Dataset(figures).reset_coords(drop=True).to_dataframe()
        return pd.DataFrame([figures])


@dataclass(frozen=True)
class ServiceEstimate(Estimate):
    """A yield or a capacity in its `units`, from so many counted `years`.

    `years_to_settle` counted years would bring the Monte Carlo error to 1% of the figure.
    """

    units: str = ""
    years: float = np.nan
    years_to_settle: Any = np.nan


def rounded(value: float, error: float) -> str:
    """A figure down to the first digit of its Monte Carlo error, or to three digits with none."""
    if not math.isfinite(value) or value == 0:
        return f"{value:g}"
    first = math.floor(math.log10(abs(value)))
    last = min(math.floor(math.log10(error)), first) if 0 < error < math.inf else first - 2
    last = max(last, first - 5)
    return f"{round(value, -last):,.{max(-last, 0)}f}" if first > -7 else f"{value:.1g}"


class Figures(NamedTuple):
    """The numbers of one `Estimate`."""

    estimate: float = np.nan
    low: float = np.nan
    high: float = np.nan
    monte_carlo_error: float = np.nan


@strict_options
def probability(events: xr.DataArray | ArrayLike, *, level: float = 0.9) -> Estimate:
    """The chance of an event, from a boolean per member, as in `probability(storage > capacity)`.

    The interval is that of a beta distribution with the mean and variance of the draws' chances.

    Parameters
    ----------
    events : DataArray or array_like
        True or False for each member.
    level : float
        The share of the parameter uncertainty that a credible interval holds.

    Returns
    -------
    Estimate
        A share from 0 to 1.

    References
    ----------
    The draws' share of the variance comes from a one-way analysis of variance (Searle, Casella and
    McCulloch, 1992).

    Examples
    --------
    >>> import stochhydro as sh
    >>> float(sh.risk.probability([True, False, False, False]))
    0.25
    """
    array = _per_member(events, "events")
    if array.dtype != bool and not np.isin(array, (0, 1)).all():
        raise StochhydroError(
            "events must be True or False for each member. Pass a comparison, such as "
            "storage > capacity, or use average() or quantile() for numbers."
        )

    def figures(values: Floats, by_draw: Anova, tails: Floats) -> tuple[Floats, Floats, Floats]:
        chance, members = by_draw.mean, len(values)
        ends = beta_interval(chance, by_draw.between, tails)
        # An event that no member had is not thereby impossible.
        error = np.maximum(by_draw.error, np.where(chance * (1 - chance) == 0, 1 / members, 0))
        return chance, np.where(by_draw.between == 0, chance, ends), error

    return _estimate(array, level, figures)


@strict_options
def average(values: xr.DataArray | ArrayLike, *, level: float = 0.9) -> Estimate:
    """The expected value of a number per member, such as the share of time in persistency.

    Parameters
    ----------
    values : DataArray or array_like
        A number for each member, in any unit.
    level : float
        The share of the parameter uncertainty that a credible interval holds.

    Returns
    -------
    Estimate
        In the unit of the values.

    References
    ----------
    The draws' share of the variance comes from a one-way analysis of variance (Searle, Casella and
    McCulloch, 1992).

    Examples
    --------
    >>> import stochhydro as sh
    >>> float(sh.risk.average([1, 2, 6]))
    3.0
    """

    def figures(values: Floats, by_draw: Anova, tails: Floats) -> tuple[Floats, Floats, Floats]:
        seen = by_draw.draw_means.var(axis=0)
        shrink = np.sqrt(np.minimum(by_draw.between / np.where(seen > 0, seen, 1), 1))
        reach = np.quantile(by_draw.draw_means, tails[:, 0], axis=0) - by_draw.mean
        return by_draw.mean, by_draw.mean + shrink * reach, by_draw.error

    return _estimate(_per_member(values, "values"), level, figures)


@strict_options
def quantile(values: xr.DataArray | ArrayLike, q: float, *, level: float = 0.9) -> Estimate:
    """The value that a share `q` of all futures stay below, such as a storage that is enough.

    The interval shows where that value could lie if the parameters were known. It is worked out
    on normal scores, where the draws are taken to differ by a shift alone.

    Parameters
    ----------
    values : DataArray or array_like
        A number for each member, in any unit.
    q : float
        A share from 0 to 1.
    level : float
        The share of the parameter uncertainty that a credible interval holds.

    Returns
    -------
    Estimate
        In the unit of the values.

    References
    ----------
    The draws' share of the variance comes from a one-way analysis of variance (Searle, Casella and
    McCulloch, 1992).

    Examples
    --------
    >>> import stochhydro as sh
    >>> float(sh.risk.quantile([1, 2, 6], 0.5))
    2.0
    """
    score = special.ndtri(real_number("q", q, 0, 1))

    def figures(values: Floats, by_draw: Anova, tails: Floats) -> tuple[Floats, Floats, Floats]:
        ranks = pd.DataFrame(values).rank().to_numpy()
        scores = anova(special.ndtri((ranks - 0.5) / len(values)), by_draw.group)
        share = np.minimum(scores.between, 1)
        ends = special.ndtr(score * np.sqrt(1 - share) + special.ndtri(tails) * np.sqrt(share))
        estimate = np.quantile(values, q, axis=0)
        error = anova((values <= estimate).astype(float), by_draw.group).error
        below, above = _quantiles(values, np.clip([q - error, q + error], 0, 1))
        interval = np.where(share == 0, estimate, _quantiles(values, ends))
        return estimate, interval, (above - below) / 2

    return _estimate(_per_member(values, "values"), level, figures)


@dataclass(frozen=True)
class Anova:
    """A one-way analysis of variance by draw, for each column."""

    group: Integers
    mean: Floats
    draw_means: Floats
    between: Floats  # 0 unless it stands out from chance; NaN if it cannot be told
    error: Floats


def anova(values: Floats, group: Integers) -> Anova:
    sizes, draw_means, within = _by_draw(np.array(values.T, float, order="C"), group)
    mean = values.mean(axis=0)
    across = sizes @ (draw_means - mean) ** 2
    members, draws = len(values), len(sizes)
    if draws in (1, members):
        between = np.full_like(mean, 0.0 if draws == 1 else np.nan)
        return Anova(group, mean, draw_means, between, np.sqrt(across + within) / members)
    across, within = across / (draws - 1), within / (members - draws)
    usual_size = (members - sizes @ sizes / members) / (draws - 1)
    stands_out = across > within * special.fdtri(draws - 1, members - draws, 1 - _SIGNIFICANCE)
    between = np.where(stands_out, np.maximum(across - within, 0) / usual_size, 0.0)
    return Anova(group, mean, draw_means, between, np.sqrt(np.maximum(across, within) / members))


@summing
def _by_draw(rows: Floats, group: Integers) -> tuple[Floats, Floats, Floats]:
    """Each draw's members, its mean of each row, and each row's squares within the draws.

    The search for one interval asks for dozens of these.
    """
    draws = 0
    for member in range(len(group)):
        draws = max(draws, group[member] + 1)
    sizes, means, within = np.zeros(draws), np.zeros((len(rows), draws)), np.empty(len(rows))
    for n in range(len(rows)):
        values, own, squares = rows[n], means[n], 0.0
        for member in range(len(group)):
            own[np.uint64(group[member])] += values[member]
            sizes[np.uint64(group[member])] += n == 0
        for k in range(draws):
            own[k] /= sizes[k]
        for member in range(len(group)):
            squares += (values[member] - own[np.uint64(group[member])]) ** 2
        within[n] = squares
    return sizes, means.T, within


def beta_interval(mean: Any, variance: Any, tails: Floats) -> Floats:
    """Quantiles of the beta distribution that has this mean and variance."""
    with np.errstate(divide="ignore", invalid="ignore"):
        weight = np.maximum(mean * (1 - mean) / variance - 1, 1e-3)
        return np.asarray(special.betaincinv(mean * weight, (1 - mean) * weight, tails))


def draw_groups(array: xr.DataArray) -> Integers:
    """Each member's posterior draw, numbered from 0."""
    draw = array["draw"].to_numpy() if "draw" in array.coords else 0
    return np.unique(np.broadcast_to(draw, array.sizes["member"]), return_inverse=True)[1]


def interval_note(group: Integers, low: Floats, high: Floats) -> str:
    """Why an interval is NaN or has no width; empty if it is neither."""
    draws = group.max() + 1
    note = _ONE_DRAW if draws == 1 else _ONE_MEMBER if draws == len(group) else ""
    return note or (_UNRESOLVED if np.any(low == high) else "")


def shaped_estimate(frame: xr.DataArray, figures: Any, level: float, note: str) -> Estimate:
    """From the four `Figures`, each with a value for every element of `frame`."""
    estimate, low, high, error = (
        frame.copy(data=x.reshape(frame.shape)) if frame.ndim else float(x[0]) for x in figures
    )
    return Estimate(estimate, low, high, error, level, note)


def _estimate(
    array: xr.DataArray, level: float, figures: Callable[..., tuple[Floats, Floats, Floats]]
) -> Estimate:
    level = real_number("level", level, 0, 1)
    members = array.sizes["member"]
    group = draw_groups(array)
    values = array.to_numpy().astype(float).reshape(members, -1)
    tails = np.array([[(1 - level) / 2], [(1 + level) / 2]])
    estimate, (low, high), error = figures(values, anova(values, group), tails)
    # A very skewed posterior can have its mean outside its central interval.
    low, high = np.minimum(low, estimate), np.maximum(high, estimate)
    note = interval_note(group, low, high)
    frame = array.isel(member=0, drop=True)
    return shaped_estimate(frame, (estimate, low, high, error), level, note)


def _per_member(values: xr.DataArray | ArrayLike, name: str) -> xr.DataArray:
    if not isinstance(values, xr.DataArray) and np.ndim(values) == 1:
        values = xr.DataArray(np.asarray(values), dims="member")
    if not isinstance(values, xr.DataArray) or not values.sizes.get("member"):
        raise StochhydroError(
            f"{name} has no members. Pass a result for an ensemble from simulate() or forecast(); "
            "one record holds no probability."
        )
    values = values.compute().transpose("member", ...)
    if values.dtype.kind not in "biuf" or not np.isfinite(values).all():
        raise StochhydroError(
            f"{name} holds NaN or something else that is no number, as from a series with a gap. "
            'Leave those members out with .dropna("member"), if that does not bias the answer.'
        )
    return values


def _quantiles(values: Floats, shares: Floats) -> Floats:
    """Quantiles of each column of `values` at that column's own `shares`; NaN for NaN."""
    ordered, columns = np.sort(values, axis=0), np.arange(values.shape[1])
    position = np.nan_to_num(shares) * (len(values) - 1)
    lower, upper = np.floor(position).astype(int), np.ceil(position).astype(int)
    rise = (position - lower) * (ordered[upper, columns] - ordered[lower, columns])
    return np.where(np.isnan(shares), np.nan, ordered[lower, columns] + rise)
