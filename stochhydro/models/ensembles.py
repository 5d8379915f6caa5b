"""What every fit that makes synthetic flows shares: `simulate` and `forecast`."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import xarray as xr

from stochhydro._types import Floats, Integers, Seed
from stochhydro.errors import strict_options, warn, whole_number
from stochhydro.inference.settings import MANY_DRAWS, chosen_seed
from stochhydro.models.base import Fit
from stochhydro.models.members import Chunks, Filler, Members, member_count
from stochhydro.records.calendar import Dates, Step, date_range


class EnsembleFit(Fit, ABC):
    """A fit that makes ensembles, at one gauge or at several."""

    step: ClassVar[Step]

    @strict_options
    def simulate(
        self,
        *,
        years: int = 50,
        members: int = 1000,
        seed: Seed | None = None,
        draws: int | None = None,
        chunks: Chunks = None,
    ) -> xr.DataArray:
        """Synthetic `flow(member, time)` from the stationary state, from the year after the record.

        The members share `draws` posterior draws; by default each draw has two to ten members.
        With `chunks`, a number of members or "auto", the same values come as a lazy Dask array.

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

        Returns
        -------
        DataArray
            In the record's unit, with each member's posterior `draw`.

        Examples
        --------
        >>> import stochhydro as sh
        >>> fit = sh.CarryoverModel(lags=1).fit(sh.read("example:nile")["1900":], seed=1)
        >>> fit.simulate(years=30, members=200, seed=1).shape
        (200, 30)
        """
        dates = self._years_ahead(years)
        fill = self._stationary(dates)
        return self._ensemble(fill, dates, members, seed, draws, chunks=chunks)["flow"]

    @strict_options
    def forecast(
        self,
        *,
        steps: int = 12,
        members: int = 1000,
        seed: Seed | None = None,
        history: pd.Series | None = None,
        draws: int | None = None,
        chunks: Chunks = None,
    ) -> xr.DataArray:
        """As `simulate`, for the steps after the record's last value and conditional on it.

        `history` is another record of the same gauge, in the same unit, to continue instead.

        Parameters
        ----------
        steps : int
            How many days, months or years ahead.
        members : int
            The number of synthetic series.
        seed : int or Generator, optional
            The same seed gives the same result; by default a fresh one, which is recorded.
        history : Series, optional
            Another record of the gauge, in the same unit, to continue.
        draws : int, optional
            How many posterior draws the members share.
        chunks : int or "auto", optional
            Members for each chunk of a lazy Dask array.

        Returns
        -------
        DataArray
            In the record's unit, with each member's posterior `draw`.

        Examples
        --------
        >>> import stochhydro as sh
        >>> flow = sh.read("example")["1995":]
        >>> fit = sh.PRModel().fit(flow, seed=1)
        >>> fit.forecast(steps=6, members=200, seed=1).shape
        (200, 6)
        """
        past, dates = self._steps_after(history, steps)
        fill = self._conditional(past)
        return self._ensemble(fill, dates, members, seed, draws, chunks=chunks)["flow"]

    @abstractmethod
    def _stationary(self, dates: Dates) -> Filler:
        """A filler for these dates, from the stationary state."""

    @abstractmethod
    def _conditional(self, past: Any) -> Filler:
        """A filler for the steps that follow `past`."""

    @abstractmethod
    def _steps_after(self, history: Any, steps: int) -> tuple[Any, Dates]:
        """What a forecast continues, and its dates."""

    @property
    def _mean_flow(self) -> float:
        """The unit in which the fillers work."""
        return 1.0

    @property
    def _draw_count(self) -> int:
        return self.sampling.chains * self.sampling.draws

    def _flat(self, name: str) -> Floats:
        """A posterior variable with its chains end to end; `draw` on an ensemble indexes this."""
        values = self._groups["posterior"][name].to_numpy()
        return np.array(values.reshape(-1, *values.shape[2:]), dtype=float, order="C")

    def _years_ahead(self, years: int) -> Dates:
        last = self._groups["observed_data"]["time"].to_numpy()[-1]
        count = whole_number("years", years, 1, 10**7)
        if self.step == "year":
            return date_range(last, count + 1, "year")[1:]
        first = last.astype("datetime64[Y]") + np.timedelta64(1, "Y")
        unit = "datetime64[M]" if self.step == "month" else "datetime64[D]"
        steps = ((first + np.timedelta64(count, "Y")).astype(unit) - first.astype(unit)).astype(int)
        return date_range(first, int(steps), self.step)

    def _replicated(self, dates: Dates, members: int) -> Floats:
        """Synthetic records from the fit's own seed, each with its own draw if there are enough."""
        draws = min(members, self._draw_count)
        made = self._ensemble(self._as_recorded(dates), dates, members, self.sampling.seed, draws)
        return made["flow"].to_numpy()

    def _observed(self) -> xr.DataArray:
        return self._groups["observed_data"]["flow"].dropna("time", how="all")

    def _predicted(self, rng: np.random.Generator) -> Floats:
        dates, count = self._groups["observed_data"]["time"].to_numpy(), self._draw_count
        made = self._ensemble(self._as_recorded(dates), dates, count, rng, count)["flow"]
        return made.sortby("draw").sel(time=self._observed()["time"]).to_numpy()

    def _as_recorded(self, dates: Dates) -> Filler:
        """A filler for the record's own dates, with any change that was fitted to it."""
        return self._stationary(dates)

    def _ensemble(
        self,
        fill: Filler,
        dates: Dates,
        members: int,
        seed: Seed | None,
        draws: int | None,
        names: tuple[str, ...] = ("flow",),
        *,
        chunks: Chunks = None,
    ) -> xr.Dataset:
        members, seed = member_count(members), chosen_seed(seed)
        draw = _assign_draws(self._draw_count, members, draws, seed)
        arrays = Members(fill, draw, seed, len(dates), len(names), self._mean_flow).arrays(chunks)
        recorded = self._groups["observed_data"]["flow"].attrs
        attrs = {"units": recorded["units"], "step": self.step, "seed": str(seed)}
        attrs |= {"area": recorded["area"]} if "area" in recorded else {}
        made = xr.Dataset(
            {n: (("member", "time"), a, attrs) for n, a in zip(names, arrays, strict=True)},
            coords={"member": np.arange(members), "draw": ("member", draw), "time": dates},
            attrs=attrs,
        )
        # xarray wants `draw` in the same chunks as the values.
        return made if chunks is None else made.chunk(member=made.chunksizes["member"])


def _assign_draws(available: int, members: int, draws: int | None, seed: int) -> Integers:
    """Each member's posterior draw. Members that share one are neighbours."""
    if draws is None:
        draws = min(available, max(1, members // min(10, max(2, members // 100))))
    # How many draws a fit takes is not known beforehand, so a program may ask for the most usual.
    count = whole_number("draws", draws, 1, min(max(available, 2 * MANY_DRAWS), members))
    if count > available:
        warn(f"draws is {count:,}, but the fit has {available:,}; the members share all of those.")
        count = available
    stream = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(0,)))
    chosen = stream.choice(available, count, replace=False)
    return chosen[np.arange(members) * count // members].astype(np.int64)
