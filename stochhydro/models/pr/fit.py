"""A fitted PR model."""

import json
import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Literal, overload

import numpy as np
import pandas as pd
import xarray as xr

from stochhydro._types import Floats, Integers, Seed
from stochhydro.errors import flag, strict_options
from stochhydro.inference.priors import Prior
from stochhydro.models.changing import ChangingFit
from stochhydro.models.generator import Filler
from stochhydro.models.interchange import prior_fit
from stochhydro.models.members import Chunks
from stochhydro.models.pr import drift
from stochhydro.models.pr.history import states_after
from stochhydro.models.pr.kernels import BY_MONTH, Terms
from stochhydro.models.pr.parameters import WETNESS, first_flow
from stochhydro.models.pr.posterior import filter_draws, pointwise
from stochhydro.models.pr.runs import Run
from stochhydro.records import monthly_means
from stochhydro.records.calendar import Dates

if TYPE_CHECKING:
    from stochhydro.models.pr.model import PRModel

_SCALARS = ("p", "r", "baseflow_share", "base_above_flow")
# The warm-up lasts until this share of the reservoir's starting level is left, within limits.
_FORGOTTEN, _WARM_UP_YEARS = 0.02, (2, 50)
_FEW_DRAWS = 100


class PRFit(ChangingFit):
    """The posterior of a `PRModel`."""

    model: "PRModel"

    step = "month"
    headline = (
        *_SCALARS,
        *(x for x in WETNESS if x not in _SCALARS),
        "long_run_tail",
        "change",
        "change_year",
    )
    required = MappingProxyType(
        {
            "posterior": (*_SCALARS, "first_base_flow", "mean_storage", *BY_MONTH),
            "observed_data": ("flow",),
        }
    )

    @overload
    def simulate(
        self,
        *,
        years: int = ...,
        members: int = ...,
        seed: Seed | None = ...,
        draws: int | None = ...,
        chunks: Chunks = ...,
        storage: Literal[False] = ...,
    ) -> xr.DataArray: ...

    @overload
    def simulate(
        self,
        *,
        years: int = ...,
        members: int = ...,
        seed: Seed | None = ...,
        draws: int | None = ...,
        chunks: Chunks = ...,
        storage: Literal[True],
    ) -> xr.Dataset: ...

    @strict_options
    def simulate(
        self,
        *,
        years: int = 50,
        members: int = 1000,
        seed: Seed | None = None,
        draws: int | None = None,
        chunks: Chunks = None,
        storage: bool = False,
    ) -> xr.DataArray | xr.Dataset:
        """Synthetic `flow(member, time)` from the stationary state, starting in January.

        The members share `draws` posterior draws; by default each draw has two to ten members.
        With `chunks`, a number of members or "auto", the same values come as a lazy Dask array.
        With `storage=True` the result is a Dataset of `flow`, `storage` and `mean_storage`. The
        last is the record's mean storage under each member's draw: the paper's threshold.

        Parameters
        ----------
        years : int
            The length of each series, in years.
        members : int
            The number of synthetic series.
        seed : int or Generator, optional
            The same seed gives the same result; by default a fresh one, which is recorded.
        draws : int, optional
            How many posterior draws the members share.
        chunks : int or "auto", optional
            Members for each chunk of a lazy Dask array.
        storage : bool
            Also give the groundwater storage, in that unit times months.

        Returns
        -------
        DataArray or Dataset
            In the record's unit, with each member's posterior `draw`.

        Examples
        --------
        >>> import stochhydro as sh
        >>> flow = sh.read("example")["1995":]
        >>> fit = sh.PRModel().fit(flow, seed=1)
        >>> fit.simulate(years=30, members=200, seed=1).shape
        (200, 360)
        """
        if not flag("storage", storage):
            return super().simulate(
                years=years, members=members, seed=seed, draws=draws, chunks=chunks
            )
        dates, names = self._years_ahead(years), ("flow", "storage")
        ensemble = self._ensemble(
            self._stationary(dates), dates, members, seed, draws, names, chunks=chunks
        )
        ensemble["mean_storage"] = xr.apply_ufunc(
            self._flat("mean_storage").take,
            ensemble["draw"].variable,
            dask="parallelized",
            output_dtypes=[float],
        )
        for name in ("storage", "mean_storage"):
            ensemble[name].attrs = ensemble["flow"].attrs | {"units": self._storage_units}
        return ensemble

    @property
    def priors(self) -> Mapping[str, Prior]:
        """The priors that this fit had, the learned ones as they were for its record."""
        posterior = self._groups["posterior"]
        if "priors" not in posterior.attrs:  # format 1, which had no tail
            return {x: prior for x, prior in self.model.priors.items() if not x.startswith("tail")}
        return {name: Prior(**ends) for name, ends in json.loads(posterior.attrs["priors"]).items()}

    def storage(self) -> xr.DataArray:
        """The posterior of the record's `storage(draw, time)`, gaps included.

        This is the paper's V_next, the storage at each month's end, in flow times months.
        """
        volume = self._filtered[0][:, 1:] / (1 - self._flat("r")[:, None]) * self._mean_flow
        coords = {"draw": np.arange(len(volume)), "time": self.record.index.to_numpy()}
        attrs = {"units": self._storage_units, "step": self.step}
        return xr.DataArray(volume, coords, ("draw", "time"), "storage", attrs)

    def _at_step(self, flow: pd.Series) -> pd.Series:
        return monthly_means(flow)

    def _stationary(self, dates: Dates) -> Filler:
        return self._stationary_run(dates).fill

    def _conditional(self, past: pd.Series) -> Filler:
        return self._run_after(past).fill

    def _stationary_run(self, dates: Dates) -> Run:
        # The filter starts the wetness in its stationary state; only the reservoir needs time.
        months = math.log(_FORGOTTEN) / math.log(np.quantile(self._flat("r"), 0.99))
        warm_up = 12 * int(np.clip(math.ceil(months / 12), *_WARM_UP_YEARS))
        terms, share = self._terms, self._flat("baseflow_share") * self._today

        def start(draw: Integers, rng: np.random.Generator) -> Floats:
            state = np.zeros((len(draw), 1 + terms.loading.shape[2]))
            state[:, 0] = share[draw]
            return state

        return Run(terms, self._sharpness, _month_of(dates[0]), 0, warm_up, start)

    def _as_recorded(self, dates: Dates) -> Filler:
        terms, levels, none = self._terms, self._levels, np.zeros(self._draw_count)
        run = replace(self._stationary_run(dates), terms=terms._replace(loss=none, floor=none))

        def fill(draw: Integers, rng: np.random.Generator, out: list[Floats]) -> None:
            run.fill(draw, rng, out)
            seen = out[0] * levels.at(dates, draw) - terms.loss[draw, None]
            np.maximum(seen, terms.floor[draw, None], out=out[0])

        return fill

    def _run_after(self, past: pd.Series) -> Run:
        flow, dates, levels = self._censored(past), past.index.to_numpy(), self._levels
        first_base = self._flat("baseflow_share") * first_flow(past.to_numpy() / self._mean_flow)
        terms, first_month = self._terms._replace(first_base_flow=first_base), _month_of(dates[0])
        dry_limit, sharpness = self._dry_limit, self._sharpness

        def start(draw: Integers, rng: np.random.Generator) -> Floats:
            level = levels.at(dates, draw)
            return states_after(terms, sharpness, first_month, flow, level, dry_limit, draw, rng)

        return Run(terms, sharpness, first_month, len(flow), 0, start)

    def _innovations_of(self, past: pd.Series) -> Floats:
        """As `_innovations` for any history, with a typical value in each gap and zero."""
        run, flow = self._run_after(past), self._censored(past)
        few = slice(None, None, -(-self._draw_count // _FEW_DRAWS))
        terms = Terms(*(part[few].copy() for part in run.terms))
        if (flow == 0).any():
            terms = terms._replace(loss=np.maximum(terms.loss, self._dry_limit - terms.floor))
        latent = np.zeros((len(terms.p), np.count_nonzero(~(flow > 0))))
        level = self._levels.at(past.index.to_numpy(), few)
        found = filter_draws(terms, latent, flow, level, run.first_month, run.sharpness)
        innovations: Floats = found[2].mean(axis=0)
        return innovations

    def _innovations(self) -> Floats:
        innovations: Floats = self._filtered[1].mean(axis=0)
        return innovations

    def _log_likelihood(self) -> Floats:
        seen = self.record.notna().to_numpy()
        densities = pointwise(*self._filter_inputs())[:, seen]
        return densities - np.log(self._mean_flow) * (self._censored(self.record)[seen] > 0)

    def _prior(self, count: int, rng: np.random.Generator) -> "PRFit":
        model = replace(self.model, priors=dict(self.priors), learned_priors=False)
        prior: PRFit = prior_fit(model, self.record, {}, count, rng)
        return prior

    @cached_property
    def _filtered(self) -> tuple[Floats, Floats]:
        """Each draw's base flows and innovations."""
        return filter_draws(*self._filter_inputs())[::2]

    def _filter_inputs(self) -> tuple[Terms, Floats, Floats, Floats, int, float]:
        flow, dates, terms = self._censored(self.record), self.record.index.to_numpy(), self._terms
        latent = np.empty((self._draw_count, 0)) if (flow > 0).all() else self._flat("latent")
        terms, level = terms._replace(tail=self._stored("tail", 1)), self._levels.at(dates)
        return terms, latent, flow, level, _month_of(dates[0]), self._sharpness

    def _mean_flows(self, draw: Integers, rng: np.random.Generator) -> Floats:
        run = self._stationary_run(self.record.index.to_numpy())
        run = replace(run, terms=Terms(*(part[draw] for part in run.terms)))
        return drift.mean_flows(run, self._filtered[1][draw], rng)

    def _censored(self, flow: pd.Series) -> Floats:
        """In mean flows, with zero for a month on the floor."""
        on_floor = flow <= self._groups["posterior"].attrs.get("floor_top", 0)
        return np.where(on_floor, 0, flow.to_numpy() / self._mean_flow)

    def _stored(self, name: str, otherwise: float) -> Floats:
        """A term that some forms and formats lack; `otherwise` switches it off."""
        has = name in self._groups["posterior"]
        return self._flat(name) if has else np.full(self._draw_count, float(otherwise))

    @property
    def _least_flow(self) -> float:
        return float(self._groups["posterior"].attrs.get("floor", 0))

    @property
    def _memory_parameters(self) -> float:
        return 5 if self.model.wetness else 2  # p, r; weather_memory, wetness, wetness_months

    @cached_property
    def _terms(self) -> Terms:
        floor, same = self._least_flow / self._mean_flow, np.ones(self._draw_count)
        if floor * self._mean_flow < self._least_flow:
            floor = math.nextafter(floor, math.inf)
        return Terms(
            loss=self._stored("loss", 0),
            floor=floor * same,
            tail=self._stored("long_run_tail", 1),
            knee=self._stored("knee", 0),
            knee_width=self._groups["posterior"].attrs.get("knee_width", 1.0) * same,
            **{name: self._flat(name) for name in ("p", "r", "first_base_flow", *BY_MONTH)},
        )

    @cached_property
    def _sharpness(self) -> float:
        return float(self._groups["posterior"].attrs["sharpness"])

    @property
    def _storage_units(self) -> str:
        return f"{self.record.attrs['units'] or 'flow'} x months"


def _month_of(date: np.datetime64) -> int:
    return int(date.astype("datetime64[M]").astype(int) % 12)
