"""The carryover model's priors, and how they and a record set up what `density` takes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import brentq

from stochhydro._types import Floats
from stochhydro.inference.priors import POSITIVE, REAL, SHARE, Parameter, Prior, Scale
from stochhydro.models.carryover import kernels
from stochhydro.models.carryover.density import CENSORED, FLOW, LAGS
from stochhydro.models.change import CHANGE, Candidates

_SKEW = Scale(
    np.vectorize(lambda skew: brentq(lambda tilt: float(kernels.skewness(tilt)) - skew, -2, 2)),
    kernels.skewness,
    -100,
    100,
)
BASIN = {
    "relative_mean": Parameter(
        REAL, Prior(-0.5, 2.5), "the long-run mean of effective precipitation, in mean flows"
    ),
    "surprise": Parameter(
        POSITIVE,
        Prior(0.025, 1.6),
        "the standard deviation of a year's flow given all earlier years, in mean flows",
    ),
    "precipitation_skew": Parameter(_SKEW, Prior(-3, 3), "the skewness of effective precipitation"),
}
LAKE = BASIN | {
    "p": Parameter(
        SHARE, Prior(0.1, 0.95), "the share of the flow above base flow that recharges storage"
    ),
    "r": Parameter(SHARE, Prior(0.2, 0.92), "the share of the base flow left after a year"),
}
SAMPLED = (*LAKE, *CHANGE)


@dataclass(frozen=True)
class Problem:
    """One order of the model on one record. `unconstrained` is `centre + scale * u` for standard
    normal u, followed by further values of u as they are; `density` describes the other two."""

    centre: Floats
    scale: Floats
    record: Floats
    settings: Floats

    @property
    def lags(self) -> int:
        return int(self.settings[LAGS])

    @property
    def latents(self) -> int:
        """The number of starting values, gaps and zeros."""
        return self.lags + 1 + int(np.isnan(self.record[FLOW]).sum() + self.record[CENSORED].sum())

    def until(self, years: int) -> "Problem":
        """The same on the record's first years."""
        return replace(self, record=np.ascontiguousarray(self.record[:, :years]))

    def split(self, points: Floats) -> tuple[Floats, Floats]:
        """Rows of `unconstrained` and of the latent values, from rows of the posterior's points."""
        count = len(self.centre)
        rows, latent = (x.copy() for x in np.split(points, [count + self.lags], axis=1))
        rows[:, :count] = self.centre + self.scale * rows[:, :count]
        return rows, latent


def floor_for(flow: Floats) -> float:
    """The width of the floor under simulated flow: none if the record has zeros."""
    return 0.0 if (flow == 0).any() else kernels.SOFT_FLOOR


def as_rows(flow: Floats, floor: float, dry_limit: float = 0.0) -> Floats:
    """A record as the kernels take it; a zero stands for any flow up to `dry_limit`."""
    dry = flow == 0
    return np.array([kernels.before_floor(np.where(dry, dry_limit, flow), floor), dry])


def set_up(
    flow: Floats,
    priors: Mapping[str, tuple[float, float]],
    lags: int,
    weights: Sequence[float] | Floats,
    candidates: Candidates | None = None,
) -> Problem:
    """`flow` is in mean flows, `priors` on the real line, and `weights` empty if free."""
    # A parameter that the form lacks is held at 0.
    centre, scale = np.array([priors.get(name, (0.0, 0.0)) for name in SAMPLED]).T.copy()
    settings = np.array([lags, "p" in priors, *weights], dtype=float)
    rows = [*as_rows(flow, floor_for(flow)), *(candidates.rows if candidates else ())]
    return Problem(centre, scale, np.array(rows), settings)
