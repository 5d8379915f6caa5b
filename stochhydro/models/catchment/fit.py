"""A fitted catchment model."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from stochhydro._files import PathLike
from stochhydro._types import Floats, Seed
from stochhydro.checks import Check
from stochhydro.errors import StochhydroError, strict_options, warn, whole_number
from stochhydro.inference.priors import Prior
from stochhydro.inference.settings import chosen_seed
from stochhydro.models.catchment import balance, response, stress
from stochhydro.models.catchment import scenarios as changed
from stochhydro.models.catchment.calibration import LASTING, NAMES
from stochhydro.models.catchment.climate import (
    LEAST_PRECIPITATION,
    WORDS,
    check_covers,
    monthly_climate,
)
from stochhydro.models.catchment.forcing import Site, as_weather
from stochhydro.models.catchment.parameters import ERRORS, RAIN, WATER
from stochhydro.models.catchment.runs import Runs
from stochhydro.models.catchment.scenarios import Change, Scenario
from stochhydro.models.catchment.simulator import Catchment
from stochhydro.models.catchment.terms import NOISE, RUNOFF, SNOW, as_records
from stochhydro.models.catchment.weather import WeatherGenerator, rain_noise
from stochhydro.models.generator import Filler, GeneratorFit
from stochhydro.models.interchange import prior_fit
from stochhydro.models.members import Chunks
from stochhydro.records import monthly_means
from stochhydro.records.calendar import Dates
from stochhydro.risk.estimates import Estimate

if TYPE_CHECKING:
    from stochhydro.models.catchment.model import CatchmentModel

Climate: TypeAlias = pd.DataFrame | xr.Dataset | PathLike

_DERIVED = ("elasticity", "runoff_ratio", "b", "baseflow_share")
_LISTED = (
    *(name for name in WATER if not name.endswith(("1", "2", "_ratio"))),
    *("monthly_error", "error_memory", "slow_error", "slow_months", "drift"),
    *("rain_monthly_error", "rain_slow_error", "rain_drift"),
)
_EXTRAPOLATES = "Treat the result as the model's extrapolation, which no record has tested."
_CHECKED_MEMBERS, _FEW_DRAWS = 1000, 200


class CatchmentFit(GeneratorFit):
    """The posterior of a `CatchmentModel`, with its weather generator."""

    model: "CatchmentModel"

    step = "month"
    headline = (*_DERIVED, *_LISTED, "flow_per_mm")
    required = MappingProxyType(
        {
            "posterior": (
                *_DERIVED,
                *WATER,
                *ERRORS,
                *RAIN,
                "flow_per_mm",
                "monthly_precip",
                "regression",
            ),
            "observed_data": ("flow",),
            "constant_data": ("precip",),
        }
    )

    @property
    def climate(self) -> pd.DataFrame:
        """A copy of the monthly weather that was fitted, in mm and °C."""
        return self._site.climate.copy()

    @property
    def priors(self) -> Mapping[str, Prior]:
        return {x: prior for x, prior in self.model.priors.items() if x not in self._unused}

    def scalars(self) -> dict[str, np.ndarray[Any, Any]]:
        return {x: draws for x, draws in super().scalars().items() if x not in self._unused}

    @strict_options
    def predict(
        self,
        climate: Climate | None = None,
        *,
        members: int = 1000,
        seed: Seed | None = None,
        draws: int | None = None,
        chunks: Chunks = None,
    ) -> xr.DataArray:
        """`flow(member, time)` in each month of this weather, having seen no flow.

        `climate` needs the columns that were fitted, and is by default that weather itself. The
        stores warm up on its first three years. The other options are those of `simulate`.

        Parameters
        ----------
        climate : DataFrame, Dataset or path, optional
            `precip` and `pet` in mm and `temp` in °C, by month or day.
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
        >>> flow = sh.read("example:catchment")
        >>> weather = {"climate": "example:catchment", "latitude": 37.7}
        >>> fit = sh.CatchmentModel().fit(flow, **weather, seed=1, approximate=True)
        >>> fit.predict(fit.climate["2003":], members=100, seed=1).shape
        (100, 120)
        """
        table = self._weather(climate)
        dates = table.index.to_numpy().astype("datetime64[s]")
        fill = self._runs.given(table)
        return self._ensemble(fill, dates, members, seed, draws, chunks=chunks)["flow"]

    @strict_options
    def forecast(
        self,
        *,
        steps: int = 12,
        members: int = 1000,
        seed: Seed | None = None,
        history: pd.Series | None = None,
        climate: Climate | None = None,
        draws: int | None = None,
        chunks: Chunks = None,
    ) -> xr.DataArray:
        """As `simulate`, for the months after the record's last value and conditional on it.

        `history` is another record of the same gauge to continue instead, and `climate` its
        weather if the fit's does not cover it. The coming weather is generated, but for the months
        that a `climate` given here reaches into.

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
        climate : DataFrame, Dataset or path, optional
            `precip` and `pet` in mm and `temp` in °C, by month or day.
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
        >>> flow = sh.read("example:catchment")
        >>> weather = {"climate": "example:catchment", "latitude": 37.7}
        >>> fit = sh.CatchmentModel().fit(flow, **weather, seed=1, approximate=True)
        >>> fit.forecast(steps=6, members=100, seed=1).shape
        (100, 6)
        """
        past, dates = self._steps_after(history, steps)
        table = self._weather(climate)
        check_covers(table, past, "the history")
        known = table.loc[: past.index[-1] if climate is None else dates[-1]]
        fill = self._runs.after(past / self._mean_flow, known)
        return self._ensemble(fill, dates, members, seed, draws, chunks=chunks)["flow"]

    @strict_options
    def scenarios(
        self,
        scenarios: Mapping[str, Scenario],
        *,
        years: int = 50,
        members: int = 1000,
        seed: Seed | None = None,
        draws: int | None = None,
        chunks: Chunks = None,
    ) -> xr.DataArray:
        """`flow(scenario, member, time)` for the "baseline" and each named scenario, on the same
        random numbers. The baseline is what `simulate` gives.

        A scenario is as `{"drier": {"precipitation": 0.9, "warming": 2}}`. Each change is one
        number, or twelve from January on:

        - `precipitation`, `evaporation`: factors on the weather.
        - `warming`: °C, which act on snow and on evaporation.
        - `variability`: a factor on each year's departure from the mean precipitation.
        - `runoff`: a factor on what the catchment yields from the same weather.

        Parameters
        ----------
        scenarios : dict
            The changes of each, by its name.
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
            In the record's unit.

        Examples
        --------
        >>> import stochhydro as sh
        >>> flow = sh.read("example:catchment")
        >>> weather = {"climate": "example:catchment", "latitude": 37.7}
        >>> fit = sh.CatchmentModel().fit(flow, **weather, seed=1, approximate=True)
        >>> drier = {"drier": {"precipitation": 0.9, "warming": 1}}
        >>> fit.scenarios(drier, years=10, members=100, seed=1).shape
        (2, 100, 120)
        """
        changes = changed.named(scenarios, self._site)
        for name, change in changes.items():
            if far := changed.beyond_record(self._site, [change]):
                warn(f'Scenario "{name}" extrapolates: it has {far}. {_EXTRAPOLATES}')
        flows = self._under(list(changes.values()), years, members, seed, draws, chunks)
        return xr.concat(flows, pd.Index(list(changes), name="scenario", dtype=object))

    @strict_options
    def stress_test(
        self,
        measure: Callable[[xr.DataArray], Any],
        *,
        precipitation: Iterable[float] = stress.PRECIPITATION,
        warming: Iterable[float] | None = None,
        scenario: Scenario | None = None,
        years: int = 50,
        members: int = 1000,
        seed: Seed | None = None,
        draws: int | None = None,
        level: float = 0.9,
    ) -> Estimate:
        """The mean of a measure, or the chance of an event, over `precipitation` and `warming`.

        Parameters
        ----------
        measure : function
            From `flow(member, time)` to a number, or True or False, for each member.
        precipitation, warming : lists of float
            Factors, and °C. By default 0.7 to 1.3, and 0 to 4 if the fit has temperatures.
        scenario : dict, optional
            Other changes that hold throughout, such as `{"runoff": 0.8}`.
        years, members, seed, draws : int, optional
            As in `simulate`. Every climate gets the same random numbers.
        level : float
            The share of the parameter uncertainty that the intervals hold.

        Returns
        -------
        Estimate
            By `precipitation` and `warming`, in the measure's unit.

        References
        ----------
        Decision scaling, after Brown and others (2012).

        Examples
        --------
        >>> import stochhydro as sh
        >>> flow = sh.read("example:catchment")
        >>> weather = {"climate": "example:catchment", "latitude": 37.7}
        >>> fit = sh.CatchmentModel().fit(flow, **weather, seed=1, approximate=True)
        >>> mean = lambda flow: flow.mean("time")
        >>> grid = {"precipitation": [0.9, 1.1], "warming": [0, 1]}
        >>> surface = fit.stress_test(mean, **grid, years=10, members=100, seed=1)
        """
        grid, seed = stress.grid(self._site, precipitation, warming, scenario), chosen_seed(seed)
        if far := changed.beyond_record(self._site, (x for row in grid.changes for x in row)):
            warn(f"The stress test extrapolates at its edges: it has {far}. {_EXTRAPOLATES}")
        rows = (self._under(row, years, members, seed, draws) for row in grid.changes)
        return stress.estimate(measure, rows, grid, level)

    @strict_options
    def weather(
        self,
        *,
        years: int = 50,
        members: int = 1000,
        seed: Seed | None = None,
        draws: int | None = None,
        chunks: Chunks = None,
    ) -> xr.Dataset:
        """The generated `precip`, `temp` and `pet` behind `simulate` with the same options."""
        names = ("precip", "temp", "pet") if "temp" in self._site.climate else ("precip", "pet")
        dates, fill = self._years_ahead(years), self._runs.weather(names, 1 / self._mean_flow)
        made = self._ensemble(fill, dates, members, seed, draws, names, chunks=chunks)
        made.attrs = {name: made.attrs[name] for name in ("step", "seed")}
        for name in names:
            made[name].attrs = made.attrs | {"units": "°C" if name == "temp" else "mm/month"}
        return made

    @strict_options
    def water_balance(
        self, climate: Climate | None = None, *, draws: int | None = None
    ) -> xr.Dataset:
        """The fluxes and the stores in mm, by `draw` and `time`, for the weather of `predict`.

        `precipitation` goes to `evaporation`, to `exchange` with deep groundwater, to the
        `snowpack` and the `soil_water`, and to `effective_precipitation`. That goes to `storage`
        and to `runoff`. `flow` is the runoff in the record's unit: the mean of what `predict`
        gives. The result has so many `draws`, evenly spaced; by default up to 200.
        """
        count = min(_FEW_DRAWS, self._draw_count) if draws is None else draws
        chosen = self._spaced(whole_number("draws", count, 1, self._draw_count))
        return balance.dataset(self._runs, self._weather(climate), chosen, self._mean_flow)

    def effective_precipitation(self) -> xr.DataArray:
        """That of `water_balance`: the mm that enter the weights `b` in each fitted month."""
        return self.water_balance()["effective_precipitation"]

    def storage(self) -> xr.DataArray:
        """That of `water_balance`: the mm in the reservoir or on their way, at a month's end."""
        return self.water_balance()["storage"]

    def _under(
        self,
        changes: Sequence[Change],
        years: int,
        members: int,
        seed: Seed | None,
        draws: int | None,
        chunks: Chunks = None,
    ) -> list[xr.DataArray]:
        dates, names = self._years_ahead(years), tuple(map(str, range(len(changes))))
        fill = self._runs.generated(dates, changes)
        made = self._ensemble(fill, dates, members, seed, draws, names, chunks=chunks)
        return [made[name].rename("flow") for name in names]

    def _weather(self, climate: Climate | None) -> pd.DataFrame:
        fitted = self._site.climate
        if climate is None:
            return fitted
        # A drought can bring less than any climate does, but not a tenth of the usual.
        table = monthly_climate(climate, min(LEAST_PRECIPITATION, 1.2 * fitted["precip"].mean()))
        place = table.attrs["source"]
        if lacking := [name for name in fitted.columns if name not in table]:
            raise StochhydroError(
                f"{place}: there is no {WORDS[lacking[0]]}, which the model was fitted with. Add a "
                f'column "{lacking[0]}", or fit again with the columns that this weather has.'
            )
        if unused := [name for name in table.columns if name not in fitted]:
            warn(f"{place}: {unused[0]} is unused, as the model was fitted without it.")
        table = table[fitted.columns]
        # Climate is the mean of decades: a long series can leave the record at one end alone.
        means = table.rolling(min(max(len(table), 60), 240)).mean().dropna()
        if len(means) and (far := changed.outside(self._site, means)):
            warn(f"{place}: this weather extrapolates: it has {far}. {_EXTRAPOLATES}")
        return table

    def _spaced(self, count: int) -> Any:
        return np.arange(count) * self._draw_count // count

    def _at_step(self, flow: pd.Series) -> pd.Series:
        return monthly_means(flow)

    def _stationary(self, dates: Dates) -> Filler:
        return self._runs.generated(dates, [changed.checked({}, self._site)])

    def _conditional(self, past: pd.Series) -> Filler:
        return self._runs.after(past / self._mean_flow, self._site.climate.loc[: past.index[-1]])

    def _innovations(self) -> Floats:
        draws = self._spaced(min(_FEW_DRAWS, self._draw_count))
        return balance.innovations(self._runs, self.record / self._mean_flow, draws)

    def _log_likelihood(self) -> Floats:
        flow, draws = self.record / self._mean_flow, np.arange(self._draw_count)
        densities = balance.log_densities(self._runs, flow, draws)
        return (densities - np.log(self._mean_flow) * (flow > 0).to_numpy())[:, flow.notna()]

    def _predicted(self, rng: np.random.Generator) -> Floats:
        made = self.predict(members=self._draw_count, seed=rng, draws=self._draw_count)
        return made.sortby("draw").sel(time=self._observed()["time"]).to_numpy()

    def _prior(self, count: int, rng: np.random.Generator) -> "CatchmentFit":
        data = {"climate": self.climate, "latitude": self._site.latitude}
        prior: CatchmentFit = prior_fit(self.model, self.record, data, count, rng)
        return prior

    @property
    def _memory_parameters(self) -> float:
        return 5  # b, p and r; the slow error and the wet and dry years

    def _checks(self) -> list[Check]:
        seed, record, precip = self.sampling.seed, self.record, self._site.climate["precip"]
        predicted = self.predict(members=_CHECKED_MEMBERS, seed=seed).sel(
            time=record.index.to_numpy()
        )
        generated = self.weather(years=len(precip) // 12, members=_CHECKED_MEMBERS, seed=seed)
        return [
            *super()._checks(),
            *response.checks(record, precip, predicted.to_numpy(), generated["precip"].to_numpy()),
        ]

    @cached_property
    def _unused(self) -> tuple[str, ...]:
        estimated = self._groups["posterior"].attrs["scale_estimated"]
        snow = () if "temp" in self._site.climate else SNOW
        return (*snow, "runoff_factor" if estimated else "flow_per_mm")

    @cached_property
    def _site(self) -> Site:
        stored = self._groups["constant_data"]
        index = pd.DatetimeIndex(stored["time"].to_numpy(), name="date")
        table = pd.DataFrame({x: stored[x].to_numpy() for x in WORDS if x in stored}, index)
        table.attrs = {"source": "the fit"}
        return Site(table, float(stored.attrs["latitude"]) if "latitude" in stored.attrs else None)

    @cached_property
    def _runs(self) -> Runs:
        values, site, record = {x: self._flat(x) for x in (*NAMES, *RAIN)}, self._site, self.record
        values |= {x: values[x] * self._groups["posterior"].attrs["error_scale"] for x in LASTING}
        catchment = Catchment(
            as_records(RUNOFF, values),
            as_records(NOISE, values),
            self._flat("flow_per_mm") / self._mean_flow,
            site.normals["precip"].to_numpy(copy=True),
            site.aridity,
            float(record[record > 0].min()) / self._mean_flow / 2,
        )
        generator = WeatherGenerator(
            as_weather(site.climate),
            self._flat("monthly_precip"),
            rain_noise(values),
            self._flat("regression"),
        )
        return Runs(catchment, generator, site, record.attrs["units"], bool((record == 0).any()))
