"""How often a reservoir reaches each stage in the long run, counted over an ensemble's years.

A member that starts full is spared for years, so short members understate the risk. Here each
member starts where the one before it ended, which is a draw from the long run, and its first years
are not counted, while the storage falls into step with that member's own wet or dry spell.
"""

from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy import special

from stochhydro._types import Floats, Integers
from stochhydro.errors import StochhydroError, warn, whole_number
from stochhydro.risk._balance import row_means, warn_of_gaps, year_edges
from stochhydro.risk._counting import Pool, Tally
from stochhydro.risk._flows import Flows
from stochhydro.risk._kernels import apply_kernel, broadcast, row_blocks
from stochhydro.risk._operation import Rules, Trials, count_years
from stochhydro.risk.estimates import Figures

_WARM_UP = 20  # years
_SAMPLE = 200  # members, for the check on their length
_MOST_REMEMBERED = 0.1  # of the storage; near this, a 1-in-500 yield comes out some 5% too high
BY_CHANCE = (
    "Where the draws differ no more than chance would make them, the interval is that of the "
    "Monte Carlo error alone, and leaves parameter uncertainty out."
)


class Counts(NamedTuple):
    """By site or scenario, trial, stage (failure last) and member."""

    years: Floats
    spells: Floats
    steps: Floats


class LongRun:
    """Flows with a demand and rules, ready to be run for many demands or capacities."""

    def __init__(
        self,
        flows: Flows,
        rules: Rules,
        demand: xr.DataArray,
        environmental: xr.DataArray,
        warm_up: int | None,
        level: float,
    ) -> None:
        self.flows, self.rules, self._levels = flows, rules, (demand, environmental)
        self._edges = year_edges(flows)
        if len(self._edges) < 2:
            raise StochhydroError(
                "The flow is shorter than a year, so it has no yearly chance. Give an ensemble "
                "from simulate(), or use outlook() for the months ahead."
            )
        length, shape = len(self._edges) - 1, broadcast(flows, demand, environmental)
        usual = max(min(length // 2, _WARM_UP), length // 10) if "member" in shape.dims else 0
        self.warm_up = usual if warm_up is None else whole_number("warm_up", warm_up, 0, length - 1)
        self.steps = int(self._edges[-1] - self._edges[self.warm_up])  # counted, of each member
        weights = rules.days / rules.days.sum()
        means = apply_kernel(
            flows,
            lambda *rows: [row_means(values, weights) for values in rows],
            *self._levels,
            **dict.fromkeys(("flow", "demand", "environmental")),
        ).compute()
        means = means.transpose(*shape.dims[:-1])
        warn_of_gaps(means["flow"].isnull())
        self.pool = Pool(xr.full_like(means["flow"], length - self.warm_up), level, bounded=True)
        self.years = float(self.pool.tallies[0].exposure.sum())
        self.mean_flow, self.mean_demand = (
            np.array([values.mean() for _, values in self.pool.columns(means[name])])
            for name in ("flow", "demand")
        )

    def count(self, scale: Floats, capacity: Floats) -> Counts:
        """Run each trial: a factor on the demand and a capacity, by site or scenario."""
        trials, width = _from_full(scale, capacity), len(self.pool.tallies)
        parts, led_in = [], np.zeros(width, bool)
        for first, rows in row_blocks(self.flows, *self._levels):
            columns = (first + np.arange(len(rows[0]))) % width
            # The first member follows a run through itself.
            if lead := int(np.sum(~led_in[columns[:width]])):
                own, led_in[columns[:lead]] = [x[:lead] for x in rows], True
                self._run(own, trials, columns, self._edges)
            parts.append(self._run(rows, trials, columns, self._edges))
        years, spells, steps = (
            np.moveaxis(np.concatenate(x).reshape(-1, width, *x[0].shape[1:]), 0, -1)
            for x in zip(*parts, strict=True)
        )
        return Counts(years, spells, steps)

    def check_length(self, scale: Floats, capacity: Floats) -> None:
        """Warn if the storage still depends on its start when the counting begins."""
        if not self.pool.is_ensemble:
            return
        few, *levels = (
            x.isel(member=slice(_SAMPLE), missing_dims="ignore")
            for x in (self.flows.array, *self._levels)
        )
        width, apart = len(self.pool.tallies), []
        for _, rows in row_blocks(Flows(few, self.flows.step, from_series=False), *levels):
            own = np.arange(len(rows[0]))
            trials = _from_full(*(np.tile(x[own % width, None], 2) for x in (scale, capacity)))
            active = capacity[own % width] - self.rules.dead
            trials.drawdown[:, -1] = active
            self._run(rows, trials, own, self._edges[: self.warm_up + 1])
            apart.append(np.ptp(trials.drawdown, axis=1) / np.where(active > 0, active, np.inf))
        remembered = np.concatenate(apart).reshape(-1, width).mean(axis=0)
        if (remembered > _MOST_REMEMBERED).any():
            length = len(self._edges) - 1
            warn(
                f"Members of {length} years are too short for this reservoir: after a warm-up of "
                f"{self.warm_up}, starting full or empty still makes {np.nanmax(remembered):.0%} "
                "of its storage. The long-run figures may understate the risk. Simulate more "
                "years=, and give a longer warm_up=."
            )

    def _run(
        self, rows: list[Floats], trials: Trials, columns: Integers, edges: Integers
    ) -> tuple[Floats, Floats, Floats]:
        flow, demand, environmental = rows
        return count_years(
            flow, demand, environmental, self.rules, trials, columns, edges, self.warm_up
        )


def chance(tally: Tally, counts: Floats) -> Figures:
    """`Tally.rate`, with an interval and an error that are never narrower than chance allows.

    An event that was never seen is not thereby impossible.
    """
    rate, trials = tally.rate(counts), tally.exposure.sum()
    if not tally.is_ensemble:
        return rate
    share = rate.estimate
    variance = share * (1 - share)
    error = max(rate.monte_carlo_error, np.sqrt(variance / trials))
    error = error or 1 / trials
    # Clopper and Pearson's interval, on as many independent trials as would give this error.
    trials = variance / error**2 or trials
    seen, tail = share * trials, (1 - tally.level) / 2
    low = special.betaincinv(seen, trials - seen + 1, tail) if share > 0 else 0.0
    high = special.betaincinv(seen + 1, trials - seen, 1 - tail) if share < 1 else 1.0
    low = np.fmin(rate.low, low)
    # A beta distribution can put its lower end at 1e-18, which no count supports.
    return Figures(share, low if low > error / 1000 else 0.0, np.fmax(rate.high, high), error)


def is_resolved(tally: Tally, counts: Floats) -> bool:
    """Whether the interval of `chance` shows parameter uncertainty."""
    rate = tally.rate(counts)
    return rate.low < rate.high


def years_to_settle(years: float, figure: Floats, error: Floats, share: float) -> Floats:
    """The years, to two digits, that would bring an error down to a `share` of its figure."""
    with np.errstate(divide="ignore", invalid="ignore"):
        needed = years * (error / (share * np.where(figure > 0, figure, np.nan))) ** 2
        unit = 10 ** np.maximum(np.floor(np.log10(needed)) - 1, 0)
    return np.asarray(np.ceil(needed / unit) * unit)


def _from_full(scale: Floats, capacity: Floats) -> Trials:
    scale, capacity = (np.array(x, float, order="C") for x in np.broadcast_arrays(scale, capacity))
    return Trials(scale, capacity, np.zeros(scale.shape), np.zeros(scale.shape, np.int64))
