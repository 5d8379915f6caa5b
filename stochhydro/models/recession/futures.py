"""Recessions yet to come: one member for each of many draws of the parameters and of the event."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from stochhydro._jit import jit
from stochhydro._types import Floats
from stochhydro.models.recession.density import TAIL

# Beyond this many days the drift is not followed, and the curve alone gives the time.
_LONGEST_WALK = 1000


@dataclass(frozen=True)
class Futures:
    """Each member's parameters. `k` is for the typical starting flow."""

    k: Floats
    slope: Floats
    noise: Floats
    drift: Floats
    persistence: Floats
    rng: np.random.Generator

    @classmethod
    def drawn(cls, posterior: xr.Dataset, members: int, seed: int) -> "Futures":
        """Members that take the posterior's draws in turn."""
        rng = np.random.default_rng(seed)
        draws = {name: np.resize(x.to_numpy(), members) for name, x in posterior.items()}
        scale = np.sqrt(TAIL / rng.chisquare(TAIL, members))
        return cls(
            draws["k"] * np.exp(draws["spread"] * rng.standard_normal(members)),
            draws.get("slope", np.zeros(members)),
            scale * draws["noise"],
            scale * draws["drift"],
            draws["persistence"],
            rng,
        )

    def log_changes(self, days: Floats, start: Floats, level: Floats) -> Floats:
        """log(flow / start) as (case, member), for cases that each have these three values.

        `level` is the log of the starting flow over the typical one. A member keeps one standard
        score for its error in all cases, so that quantiles are smooth from day to day.
        """
        days, start, level = (x[:, None] for x in np.broadcast_arrays(days, start, level))
        decay = np.minimum(self.persistence, 1 - 1e-12) ** 2
        variance = self.drift**2 * (1 - decay**days) / (1 - decay)
        variance += np.where(days > 0, 2 * self.noise**2, 0)  # the gauge errs on both days
        error = np.sqrt(variance) * self.rng.standard_normal(len(self.k))
        changes: Floats = error - 2 * np.log1p(self._rates(start, level) * days)
        return changes

    def times(self, thresholds: Floats, start: float, level: float) -> Floats:
        """The days until the flow first reaches each threshold, as (threshold, member)."""
        order, rates = np.argsort(-thresholds), self._rates(start, level)
        falls = np.log(start / thresholds[order])
        walked = _walk(falls, rates, self.noise, self.drift, self.persistence, self.rng)
        return walked[np.argsort(order)]

    def _rates(self, start: Floats | float, level: Floats | float) -> Floats:
        return np.asarray(self.k * np.exp(self.slope * level) * np.sqrt(start))


@jit
def _walk(
    falls: Floats,
    rates: Floats,
    noise: Floats,
    drift: Floats,
    persistence: Floats,
    rng: np.random.Generator,
) -> Floats:
    """When each member's log flow has first fallen by each of the rising `falls`."""
    times = np.zeros((len(falls), len(rates)))
    for member in range(len(rates)):
        misread, departure, before = noise[member] * rng.standard_normal(), 0.0, 0.0
        reached, day = (falls <= 0).sum(), 0
        while reached < len(falls) and day < _LONGEST_WALK:
            day += 1
            departure = persistence[member] * departure + drift[member] * rng.standard_normal()
            fallen = 2 * np.log1p(rates[member] * day) - departure + misread
            while reached < len(falls) and fallen >= falls[reached]:
                times[reached, member] = day - (fallen - falls[reached]) / (fallen - before)
                reached += 1
            before = fallen
        for rest in range(reached, len(falls)):
            times[rest, member] = max(day, np.expm1(falls[rest] / 2) / rates[member])
    return times
