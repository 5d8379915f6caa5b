"""Every site's own simulator, driven by joined innovations."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from stochhydro._types import Booleans, Floats, Integers
from stochhydro.models.multisite.innovations import joined_innovations
from stochhydro.models.pr import PRFit
from stochhydro.models.pr.runs import Run
from stochhydro.records.calendar import Dates

# The variance of noise that a neighbour's innovation is granted, so that twins do not mislead.
_NOISE = 0.02


@dataclass(frozen=True)
class Basin:
    """What joins the sites, and each one's own draw for a joint draw and its mean flow."""

    scores: Floats
    root: Floats
    weights: Floats
    site_draw: Integers
    means: Floats


@dataclass(frozen=True)
class Evidence:
    """In these `months` of a lead-in, sites that have `ended` learn from those that were `seen`."""

    months: Integers
    ended: Integers
    seen: Integers
    innovations: Floats  # by seen site and month
    regression: Floats  # by ended and seen site


@dataclass(frozen=True)
class JointRun:
    """Each site starts its own number of `leads` before the first month, which is `first_month`."""

    basin: Basin
    runs: Sequence[Run]
    first_month: int
    leads: Sequence[int]
    evidence: Sequence[Evidence] = ()

    def fill(self, draw: Integers, rng: np.random.Generator, out: list[Floats]) -> None:
        """Fill a (member, time) array for each site, in the record's unit."""
        basin, lead = self.basin, max(self.leads)
        span = (self.first_month - lead) % 12, lead + out[0].shape[1]
        innovations = joined_innovations(basin.scores, basin.root, basin.weights, draw, *span, rng)
        members = np.arange(len(draw))
        for known in self.evidence:
            # Correcting an unconditional draw by its residual makes it a conditional one.
            residual = (
                known.innovations[:, None] - innovations[np.ix_(known.seen, members, known.months)]
            )
            change = np.einsum("es,smt->emt", known.regression, residual)
            innovations[np.ix_(known.ended, members, known.months)] += change
        for site, (run, flow) in enumerate(zip(self.runs, out, strict=True)):
            own, first = basin.site_draw[draw, site], lead - self.leads[site]
            run.drive(
                own, run.start(own, rng), np.ascontiguousarray(innovations[site, :, first:]), flow
            )
            flow *= basin.means[site]


def stationary(basin: Basin, fits: Iterable[PRFit], dates: Dates) -> JointRun:
    """A run over these dates, from the stationary state."""
    runs = [fit._stationary_run(dates) for fit in fits]
    # One warm-up for all, or the first months would be less alike than later ones.
    leads = [max(run.warm_up for run in runs)] * len(runs)
    return JointRun(basin, runs, runs[0].first_month, leads)


def evidence(basin: Basin, innovations: Floats, leads: Sequence[int]) -> list[Evidence]:
    """From the lead-in's `innovations(month, site)`, which are NaN where a site has no value."""
    correlation = np.mean(basin.root @ basin.root, axis=0)
    ended: Booleans = np.arange(len(innovations), 0, -1)[:, None] <= np.array(leads)
    states = np.where(ended, -1, ~np.isnan(innovations))
    found = []
    for state in np.unique(states, axis=0):
        months = np.flatnonzero((states == state).all(axis=1))
        over, seen = np.flatnonzero(state < 0), np.flatnonzero(state > 0)
        among = correlation[np.ix_(seen, seen)] + _NOISE * np.eye(len(seen))
        regression = np.linalg.solve(among, correlation[np.ix_(seen, over)]).T
        found.append(Evidence(months, over, seen, innovations[np.ix_(months, seen)].T, regression))
    return found
