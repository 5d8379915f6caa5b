"""A fitted PR model."""

import math
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Literal, overload

import numpy as np
import pandas as pd
import xarray as xr

from stochhydro._types import Floats, Integers, Seed
from stochhydro.errors import flag, strict_options
from stochhydro.models.generator import Filler, GeneratorFit
from stochhydro.models.members import Chunks
from stochhydro.models.pr.kernels import BY_MONTH, Terms
from stochhydro.models.pr.parameters import WETNESS, first_flow
from stochhydro.models.pr.posterior import filter_draws
from stochhydro.models.pr.runs import Run
from stochhydro.models.pr.simulator import states_after
from stochhydro.records import monthly_means
from stochhydro.records.calendar import Dates

if TYPE_CHECKING:
    from stochhydro.models.pr.model import PRModel

_SCALARS = ("p", "r", "baseflow_share", "base_above_flow")
# The warm-up lasts until this share of the reservoir's starting level is left, within limits.
_FORGOTTEN, _WARM_UP_YEARS = 0.02, (2, 50)
_FEW_DRAWS = 100


class PRFit(GeneratorFit):
    """The posterior of a `PRModel`."""

    model: "PRModel"

    step = "month"
    headline = (*_SCALARS, *(name for name in WETNESS if name not in _SCALARS))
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

    def storage(self) -> xr.DataArray:
        """The posterior of the record's `storage(draw, time)`, gaps included.

        This is the paper's V_next, the storage at each month's end, in flow times months.
        """
        volume = self._filtered()[0][:, 1:] / (1 - self._flat("r")[:, None]) * self._mean_flow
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
        terms, share = self._terms, self._flat("baseflow_share")

        def start(draw: Integers, rng: np.random.Generator) -> Floats:
            state = np.zeros((len(draw), 1 + terms.loading.shape[2]))
            state[:, 0] = share[draw]
            return state

        return Run(terms, self._sharpness, _month_of(dates[0]), 0, warm_up, start)

    def _run_after(self, past: pd.Series) -> Run:
        flow, first_month = past.to_numpy() / self._mean_flow, _month_of(past.index.to_numpy()[0])
        first_base = self._flat("baseflow_share") * first_flow(flow)
        terms = self._terms._replace(first_base_flow=first_base)
        dry_limit, sharpness = self._dry_limit, self._sharpness

        def start(draw: Integers, rng: np.random.Generator) -> Floats:
            return states_after(terms, sharpness, first_month, flow, dry_limit, draw, rng)

        return Run(terms, sharpness, first_month, len(flow), 0, start)

    def _innovations_of(self, past: pd.Series) -> Floats:
        """As `_innovations` for any history, with a typical value in each gap and zero."""
        run, flow = self._run_after(past), past.to_numpy() / self._mean_flow
        terms = Terms(*(part[:: -(-len(part) // _FEW_DRAWS)].copy() for part in run.terms))
        if (flow == 0).any():
            terms = terms._replace(loss=np.maximum(terms.loss, self._dry_limit))
        latent = np.zeros((len(terms.p), np.count_nonzero(~(flow > 0))))
        innovations: Floats = filter_draws(terms, latent, flow, run.first_month, run.sharpness)[1]
        return innovations.mean(axis=0)

    def _innovations(self) -> Floats:
        innovations: Floats = self._filtered()[1].mean(axis=0)
        return innovations

    def _filtered(self) -> tuple[Floats, Floats]:
        record = self.record
        complete = bool((record > 0).all())
        latent = np.empty((self._draw_count, 0)) if complete else self._flat("latent")
        flow, first = record.to_numpy() / self._mean_flow, record.index.to_numpy()[0]
        return filter_draws(self._terms, latent, flow, _month_of(first), self._sharpness)

    @property
    def _memory_parameters(self) -> float:
        return 5 if self.model.wetness else 2  # p, r; weather_memory, wetness, wetness_months

    @cached_property
    def _terms(self) -> Terms:
        has_loss = "loss" in self._groups["posterior"]
        loss = self._flat("loss") if has_loss else np.zeros(self._draw_count)
        return Terms(loss=loss, **{x: self._flat(x) for x in Terms._fields if x != "loss"})

    @cached_property
    def _sharpness(self) -> float:
        return float(self._groups["posterior"].attrs["sharpness"])

    @property
    def _storage_units(self) -> str:
        return f"{self.record.attrs['units'] or 'flow'} x months"


def _month_of(date: np.datetime64) -> int:
    return int(date.astype("datetime64[M]").astype(int) % 12)
