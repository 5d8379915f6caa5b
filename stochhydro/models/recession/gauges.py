"""Takagi's Nagara example: K_1 and w from recessions that two gauges on one river both saw."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from stochhydro import examples
from stochhydro._types import Floats, Seed
from stochhydro.errors import StochhydroError, flag, strict_options, whole_number
from stochhydro.hydrology._values import bounded
from stochhydro.hydrology.zones import downstream_constant
from stochhydro.inference.settings import chosen_seed

_COLUMNS = ("upstream_flow", "upstream_k", "downstream_flow", "downstream_k")
_LEAST_EVENTS = 5


@dataclass(frozen=True, eq=False)
class TwoGauges:
    """`draws` of `k_1`, `w` and the `error` of K*, and the exact solution from each of `pairs` of
    recessions, which is our reading of the paper's Figure 5."""

    draws: pd.DataFrame
    pairs: pd.DataFrame
    seed: int

    def summary(self) -> pd.DataFrame:
        """A row per parameter: the posterior's median, 90% interval and chance of being above 0."""
        table = self.draws.quantile([0.05, 0.5, 0.95]).set_axis(["5%", "50%", "95%"]).T
        return table.assign(above_zero=(self.draws > 0).mean())


@strict_options
def two_gauges(
    table: pd.DataFrame | None = None,
    *,
    positive: bool = False,
    draws: int = 20_000,
    seed: Seed | None = None,
) -> TwoGauges:
    """The posterior of equation 54's K_1 and w, by default for the Nagara's Table 3.

    `table` has a row for each recession, with `upstream_flow`, `upstream_k`, `downstream_flow` and
    `downstream_k`. The lower gauge's K has normal errors, and the priors are flat in K_1, w and log
    error, so the draws are exact. `positive` keeps w above 0, as its physical meaning demands.
    """
    design, observed = _regression(examples.table("nagara") if table is None else table)
    seed, count = chosen_seed(seed), whole_number("draws", draws)
    rng, events = np.random.default_rng(seed), len(observed)
    best, (misfit,), *_ = np.linalg.lstsq(design, observed)
    spread = np.sqrt(misfit / (events - 2) * np.linalg.inv(design.T @ design)[1, 1])
    marginal = stats.t(events - 2, best[1], spread)
    w = marginal.isf(
        (1 - rng.random(count)) * (marginal.sf(0) if flag("positive", positive) else 1)
    )
    own, rest = design[:, 0], observed - w[:, None] * design[:, 1]
    k_1 = rest @ own / (own @ own)
    error = np.sqrt(
        ((rest - k_1[:, None] * own) ** 2).sum(axis=1) / rng.chisquare(events - 1, count)
    )
    k_1 += error / np.sqrt(own @ own) * rng.standard_normal(count)

    pairs = np.column_stack(np.triu_indices(events, 1))
    pairs = pairs[np.linalg.matrix_rank(design[pairs]) == 2]
    solved = np.linalg.solve(design[pairs], observed[pairs][..., None])[..., 0]
    index = pd.MultiIndex.from_arrays(list(pairs.T), names=["first", "second"])
    return TwoGauges(
        pd.DataFrame({"k_1": k_1, "w": w, "error": error}),
        pd.DataFrame(solved, index, ["k_1", "w"]),
        seed,
    )


def _regression(table: pd.DataFrame) -> tuple[Floats, Floats]:
    """What multiplies K_1 and w in each recession, and the lower gauge's K."""
    if absent := [x for x in _COLUMNS if not isinstance(table, pd.DataFrame) or x not in table]:
        raise StochhydroError(
            f"The table lacks the column {', '.join(absent)}. Give a DataFrame like "
            'examples.table("nagara").'
        )
    upper, upper_k, lower, observed = (bounded(name, table[name], 0) for name in _COLUMNS)
    if (upper >= lower).any():
        raise StochhydroError(
            f"In row {table.index[(upper >= lower).argmax()]}, upstream_flow is not below "
            "downstream_flow. The equation needs a river that gains water; leave that row out."
        )
    terms = downstream_constant(
        upstream_k=upper_k[:, None], upstream_share=(upper / lower)[:, None], k_1=[1, 0], w=[0, 1]
    )
    if len(terms) < _LEAST_EVENTS or np.linalg.matrix_rank(terms) < 2:
        raise StochhydroError(
            f"{len(terms)} recessions are too few, or too alike, to tell K_1 from w. Give at least "
            f"{_LEAST_EVENTS}, in which the upper gauge has different shares of the flow."
        )
    return terms, observed
