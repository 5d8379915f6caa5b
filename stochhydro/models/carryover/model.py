"""The carryover model's options, and fitting it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from stochhydro._types import Floats, Seed
from stochhydro.errors import (
    StochhydroError,
    flag,
    one_of,
    strict_init,
    strict_options,
    warn,
    whole_number,
)
from stochhydro.hydrology import check_weights, linear_weights
from stochhydro.inference.priors import Parameter
from stochhydro.inference.settings import MANY_DRAWS, Sampling
from stochhydro.models import change
from stochhydro.models.base import Model, posterior_dataset
from stochhydro.models.carryover import orders
from stochhydro.models.carryover.change import at_level, candidate_weights
from stochhydro.models.carryover.fit import TERMS, CarryoverFit
from stochhydro.models.carryover.kernels import RETENTION, SHARE, WEIGHTS
from stochhydro.models.carryover.parameters import BASIN, LAKE, SAMPLED, Problem, floor_for, set_up
from stochhydro.models.change import Candidates
from stochhydro.models.generator import fittable, in_mean_flows, observed_data
from stochhydro.models.setup import Setup
from stochhydro.records import annual_means
from stochhydro.records.series import name_of

LEAST_YEARS, YEARS_PER_LAG = 10, 4
# With no `lags`, the orders go up to this, and up to one for every eight years of record.
MOST_COMPARED, _YEARS_PER_COMPARED_LAG = 6, 8
_OCTOBER, _TUNE = 10, 300


@strict_init
@dataclass(frozen=True, kw_only=True)
class CarryoverModel(Model):
    """Annual flow as a weighted sum of this year's and earlier years' effective precipitation.

    Parameters
    ----------
    lags : int
        The years of carryover, m. By default several orders are compared and mixed.
    weights : "free", "linear" or the weights themselves
        "linear" are the paper's, which fall in equal steps.
    storage : bool
        Pass the runoff through the PR reservoir, as for a lake-fed river.
    start_month : int
        The first month of the water years that daily or monthly flow is averaged to; by default
        October.
    change : "step" or "trend"
        Let the level of effective precipitation change. Synthetic flows are at today's level.
    priors : dict
        A `Prior` for any of `parameters`, in place of its default.
    """

    lags: int | None = None
    weights: str | Sequence[float] = "free"
    storage: bool = False
    start_month: int | None = None
    change: str | None = None

    def __post_init__(self) -> None:
        flag("storage", self.storage)
        change.check_kind(self.change)
        checked: dict[str, Any] = {}
        if self.start_month is not None:
            checked["start_month"] = whole_number("start_month", self.start_month, 1, 12)
        if self.lags is not None:
            checked["lags"] = whole_number("lags", self.lags, 0)
        if isinstance(self.weights, str):
            one_of("weights", self.weights, ("free", "linear"))
        else:
            checked["weights"] = weights = tuple(check_weights(self.weights).tolist())
            if checked.setdefault("lags", len(weights) - 1) != len(weights) - 1:
                raise StochhydroError(
                    f"CarryoverModel: lags={self.lags} needs one weight more than that, not "
                    f"{len(weights)}. Leave lags out."
                )
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        super().__post_init__()

    @property
    def parameters(self) -> Mapping[str, Parameter]:
        return (LAKE if self.storage else BASIN) | (change.CHANGE if self.change else {})

    @classmethod
    def fit_class(cls) -> type[CarryoverFit]:
        return CarryoverFit

    @strict_options
    def fit(
        self,
        flow: pd.Series,
        *,
        seed: Seed | None = None,
        draws: int | None = None,
        tune: int | None = None,
        chains: int = 2,
        progress: bool | None = None,
    ) -> CarryoverFit:
        """Sample the posterior by NUTS. Daily or monthly flow is averaged to years, with a warning.

        Each chain takes 300 tuning steps and 1,000 draws, and more until they are enough. Given
        `draws`, it takes just those.

        Parameters
        ----------
        flow : Series
            Ten years or more of flow, in any unit.
        seed : int or Generator, optional
            The same seed gives the same result; by default a fresh one, which is recorded.
        draws : int, optional
            Draws for each chain; by default until they are enough.
        tune : int, optional
            Tuning steps for each chain.
        chains : int
            The number of chains.
        progress : bool, optional
            Whether to show progress; by default only on a terminal.

        Returns
        -------
        CarryoverFit

        References
        ----------
        Matalas (1963).

        Examples
        --------
        >>> import stochhydro as sh
        >>> fit = sh.CarryoverModel(lags=1).fit(sh.read("example:nile")["1900":], seed=1)
        """
        settings = Sampling.checked(seed, draws, tune, chains, progress, (MANY_DRAWS, _TUNE))
        record = fittable(self._years(flow), LEAST_YEARS)
        found = Candidates.of(record, self.change) if self.change else None
        compared = None
        if self.lags is None:
            # The orders are weighed with the change taken out, or it would pass for a long memory.
            compared = orders.weigh(self._problems(record, found, steady=True), settings)
        weights = np.ones(1) if compared is None else compared["weight"].to_numpy()
        sampled = orders.sample(self._problems(record, found), weights, settings)
        return self._finish(record, found, sampled, compared)

    def _setup(self, flow: pd.Series, seed: int) -> Setup[CarryoverFit]:
        if self.lags is None:
            raise StochhydroError(
                "CarryoverModel: with no lags, the fit mixes several orders, which are not one "
                "PyMC model. Choose an order, as in CarryoverModel(lags=2)."
            )
        record = fittable(self._years(flow), LEAST_YEARS)
        found = Candidates.of(record, self.change) if self.change else None
        (problem,) = self._problems(record, found).values()
        return Setup(
            SAMPLED,
            self.normal_priors(),
            len(SAMPLED) + problem.lags,
            problem.latents,
            partial(orders.locate, problem),
            lambda draws: self._finish(
                record, found, orders.of_draws(problem, draws, problem.lags)
            ),
        )

    def _problems(
        self, record: pd.Series, found: Candidates | None, *, steady: bool = False
    ) -> dict[int, Problem]:
        relative, priors = in_mean_flows(record), self.normal_priors()
        if steady and found:
            del priors["change"]
            relative, found = relative / found.guess, None
        return {m: set_up(relative, priors, m, self._fixed(m), found) for m in self._orders(record)}

    def _finish(
        self,
        record: pd.Series,
        found: Candidates | None,
        sampled: orders.Sampled,
        compared: pd.DataFrame | None = None,
    ) -> CarryoverFit:
        settings, relative = sampled.settings, in_mean_flows(record)
        posterior = self._posterior(sampled, float(record.mean()))
        scores = sampled.innovations.reshape(-1, len(record))
        if found:
            terms, dates = sampled.terms.reshape(len(scores), -1), record.index.to_numpy()
            if self.change == "step":
                ratio = posterior["change"].to_numpy()
                chances = candidate_weights(terms, scores, ratio.ravel(), found.rows)
                years = pd.DatetimeIndex(dates).year.to_numpy()[found.drawn(chances, settings.seed)]
                posterior["change_year"] = ("chain", "draw"), years.reshape(ratio.shape)
            scores = at_level(terms, scores, change.Levels.of(posterior, dates).at(dates))
        innovations = ("time", scores.mean(axis=0))
        groups = {
            "posterior": posterior.assign_attrs(floor=floor_for(relative)),
            "sample_stats": sampled.statistics,
            "observed_data": observed_data(record).assign(innovation=innovations),
        }
        notes = [*record.attrs.get("notes", ()), *change.notes(posterior, record)]
        if not found:  # the density needs the state before the record, which is not kept
            groups["log_likelihood"] = _pointwise(record, sampled.densities)
        if compared is not None:
            groups["orders"] = compared.to_xarray()
            notes.append(_order_note(compared["weight"]))
        if self.storage:
            notes += [*_memory_note(sampled.terms), *self.little_learned(posterior, ("p", "r"))]
        return CarryoverFit(self, sampled.settings, tuple(notes), groups)

    def _years(self, flow: pd.Series) -> pd.Series:
        record = annual_means(flow, start_month=self.start_month or _OCTOBER)
        if self.start_month not in (None, pd.DatetimeIndex(record.index).month[0]):
            warn(f"{name_of(record)} is annual already and keeps its dates; start_month is unused.")
        return record

    def _orders(self, record: pd.Series) -> range:
        years = int(record.count())
        if self.lags is None:
            return range(min(MOST_COMPARED, years // _YEARS_PER_COMPARED_LAG) + 1)
        if self.lags > years // YEARS_PER_LAG:
            raise StochhydroError(
                f"{name_of(record)}: lags={self.lags} is more than {years} years of record can "
                f"support, at {YEARS_PER_LAG} years a lag. Choose at most {years // YEARS_PER_LAG} "
                "lags; storage=True gives a long memory with few parameters."
            )
        return range(self.lags, self.lags + 1)

    def _fixed(self, lags: int) -> Sequence[float] | Floats:
        if isinstance(self.weights, str):
            return linear_weights(lags) if self.weights == "linear" else ()
        return self.weights

    def _posterior(self, sampled: orders.Sampled, mean_flow: float) -> xr.Dataset:
        b, share = sampled.terms[..., WEIGHTS:], sampled.terms[..., SHARE]
        scalars = {
            name: spec.scale.from_line(sampled.unconstrained[..., SAMPLED.index(name)])
            for name, spec in self.parameters.items()
        }
        scalars["precipitation_mean"] = mean_flow * scalars["relative_mean"]
        scalars["precipitation_sd"] = mean_flow * scalars["surprise"] / (b[..., 0] * (1 - share))
        if self.storage:
            scalars["baseflow_share"] = share
        if self.lags is None:
            scalars["lags"] = sampled.lags
        variables: dict[str, tuple[tuple[str, ...], Floats]] = {
            "b": (("lag",), b),
            **{name: ((), values) for name, values in scalars.items()},
            "distribution": (("term",), sampled.terms[..., :SHARE]),
        }
        return posterior_dataset(variables, {"lag": np.arange(b.shape[-1]), "term": list(TERMS)})


def _pointwise(record: pd.Series, densities: Floats) -> xr.Dataset:
    """From the densities of the flow before its floor, in mean flows, to those of the record."""
    flow, seen = in_mean_flows(record), record.notna().to_numpy()
    floor = floor_for(flow)
    stretch = -np.log(-np.expm1(-flow / floor)) if floor else 0.0
    own = densities + stretch - np.log(record.mean()) * (flow > 0)
    return posterior_dataset(
        {"flow": (("time",), own[..., seen])}, {"time": record.index.to_numpy()[seen]}
    )


def _order_note(weights: pd.Series) -> str:
    listed = ", ".join(f"{lags}: {weight:.0%}" for lags, weight in weights.items())
    note = f"The years of carryover are mixed by their predictive weights ({listed})."
    if weights.iloc[-1] > 0.25 and len(weights) > 2:
        note += " The longest tried has much of it; try more lags, or storage=True."
    return note


def _memory_note(terms: Floats) -> list[str]:
    """How a year's precipitation reaches the next year's flow: by the weights or the reservoir."""
    if terms.shape[-1] == WEIGHTS + 1:
        return []
    share, r = terms[..., SHARE], terms[..., RETENTION]
    stored, carried = (1 - r) * share * terms[..., WEIGHTS], (1 - share) * terms[..., WEIGHTS + 1]
    low, high = np.quantile(stored / (stored + carried), [0.05, 0.95])
    verdict = "cannot tell" if high - low > 1 / 3 else "tells"
    return [
        f"The record {verdict} the two memories apart: of what one year's precipitation adds to "
        f"the next year's flow, {low:.0%} to {high:.0%} comes through the reservoir and the rest "
        "through the weights. Simulated flows depend only on the two together."
    ]
