"""The largest demand, or the smallest capacity, at which a level of service is still met.

Each trial gives five versions of every stage's yearly chance: the estimate, the ends of its
interval, and two Monte Carlo errors to either side. Where each version reaches the chance that is
allowed gives the answer, its interval and its error. All five searches share their trials.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from stochhydro._types import Floats
from stochhydro.risk._counting import Tally
from stochhydro.risk._long_run import Counts, LongRun, chance, is_resolved
from stochhydro.risk.estimates import Figures

_ERRORS, _MOST_GUIDED = 2, 24
_FINEST = 1e-11  # of the range, where no Monte Carlo error ends the search sooner


class Versions(NamedTuple):
    """The chances over those allowed, at the stage that binds: above 1 the service is not met."""

    estimate: float
    high: float
    low: float
    above: float
    below: float


class Bracket(NamedTuple):
    """The last trial that meets the service, the next, and the crossing between them."""

    met: float
    unmet: float
    crossing: float


class Search:
    """The trials of one site or scenario. A larger one is harder on the reservoir."""

    def __init__(self, tally: Tally, periods: dict[int, float], first: Floats) -> None:
        self._tally, self._periods, self._first = tally, periods, first
        self._versions: dict[float, Versions] = {}
        self._binding: dict[float, tuple[int, bool]] = {}

    def add(self, trial: float, years: Floats) -> None:
        """Take the `years` in each stage, by member."""
        rows = []
        for stage, period in self._periods.items():
            rate, low, high, error = chance(self._tally, years[stage])
            reach = _ERRORS * error
            rows.append(period * np.array([rate, high, low, rate + reach, rate - reach]))
        versions = [Versions(*row) for row in rows]
        stage = list(self._periods)[int(np.argmax([x.estimate for x in versions]))]
        self._versions[trial] = Versions(*np.max(rows, axis=0))
        self._binding[trial] = stage, is_resolved(self._tally, years[stage])

    def wanted(self) -> list[float]:
        """The next trials: the limits, once they are needed, and two in each wide bracket."""
        easiest, *inner, hardest = self._first
        if not self._versions:
            return inner
        versions = Versions._fields if self._tally.is_ensemble else ("estimate",)
        main, *others = brackets = [self._bracket(version) for version in versions]
        stuck = any(x.met == x.unmet for x in brackets)
        trials, wide = {easiest, hardest} - set(self._versions) if stuck else set(), [main]
        if main.met == main.unmet:
            return sorted(trials)
        if others:
            spread = self._bracket("below").crossing - self._bracket("above").crossing
            wide = wide if main.unmet - main.met > spread / 16 else []
            wide += [x for x in others if x.unmet - x.met > abs(x.crossing - main.crossing)]
        for met, unmet, crossing in wide:
            width = unmet - met
            if width <= _FINEST * (hardest - easiest):
                continue
            # Many years make the chance smooth. If that has not led to the end, it has steps.
            smooth = others and len(self._versions) < _MOST_GUIDED
            middle, reach = (crossing, width / 12) if smooth else (met + width / 2, width / 6)
            middle = np.clip(middle, met + 2 * reach, unmet - 2 * reach)
            if not any(met < trial < unmet for trial in trials):
                trials |= {middle - reach, middle + reach}
        return sorted(trials)

    @property
    def never_met(self) -> bool:
        return all(_exceeds(x.estimate) for x in self._versions.values())

    @property
    def always_met(self) -> bool:
        return not _exceeds(self._versions[max(self._versions)].estimate)

    @property
    def binding(self) -> tuple[int, bool]:
        """The stage that sets the answer, and whether its interval shows parameter uncertainty."""
        return self._binding[self._bracket("estimate").unmet]

    def figures(self) -> Figures:
        """The estimate is a trial that was seen to meet the service."""
        found = self._bracket("estimate").met
        if not self._tally.is_ensemble:
            return Figures(found)
        low, high, above, below = (self._bracket(x).crossing for x in Versions._fields[1:])
        return Figures(found, min(low, found), max(high, found), (below - above) / (2 * _ERRORS))

    def _bracket(self, version: str) -> Bracket:
        trials = sorted(self._versions)
        ratios = [getattr(self._versions[trial], version) for trial in trials]
        last = max((n for n, ratio in enumerate(ratios) if not _exceeds(ratio)), default=-1)
        if last in (-1, len(trials) - 1):
            return Bracket(*[trials[max(last, 0)]] * 3)
        pair = slice(last, last + 2)
        met, unmet = trials[pair]
        # A rare event's chance grows about exponentially.
        excess = np.log(ratios[pair]) if ratios[last] > 0 else np.subtract(ratios[pair], 1)
        crossing = np.interp(0, excess, trials[pair]) if ratios[last] else (met + unmet) / 2
        return Bracket(met, unmet, float(crossing))


def search(
    run: LongRun, periods: dict[int, float], first: Floats, count: Callable[[Floats], Counts]
) -> list[Search | None]:
    """Narrow the `first` trials of each site or scenario, all in each pass over the ensemble.

    The outer two are the search's limits, and are run only if it reaches them. A site
    whose flows have a gap gives None.
    """
    searches = [
        None if np.isnan(mean) else Search(tally, periods, row)
        for tally, mean, row in zip(run.pool.tallies, run.mean_flow, first, strict=True)
    ]
    while any(wanted := [[] if one is None else one.wanted() for one in searches]):
        width = max(map(len, wanted))
        filled = [row or own[:1] for row, own in zip(wanted, first, strict=True)]
        counts = count(np.array([np.resize(row, width) for row in filled]))
        for one, row, years in zip(searches, wanted, counts.years, strict=True):
            for trial, by_stage in zip(row, years, strict=False):
                assert one is not None
                one.add(trial, by_stage)
    return searches


def _exceeds(ratio: float) -> bool:
    return ratio > 1 + 1e-9
