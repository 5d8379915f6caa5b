"""The catchment model's options, and fitting it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import logit

from stochhydro._files import PathLike
from stochhydro._types import Floats, Seed
from stochhydro.errors import StochhydroError, flag, real_number, strict_init, strict_options, warn
from stochhydro.inference import nuts
from stochhydro.inference.nuts import Draws
from stochhydro.inference.priors import Parameter
from stochhydro.inference.settings import USUAL, Sampling, one_blas_thread
from stochhydro.inference.straightening import likely_curves, straightened
from stochhydro.models.base import APPROXIMATE, Model, posterior_dataset
from stochhydro.models.catchment import weather
from stochhydro.models.catchment.calibration import NAMES, Calibration
from stochhydro.models.catchment.climate import check_covers, monthly_climate, span
from stochhydro.models.catchment.depth import mean_depth, square_kilometres
from stochhydro.models.catchment.evaporation import DEFAULT_LATITUDE
from stochhydro.models.catchment.fit import CatchmentFit
from stochhydro.models.catchment.forcing import Site, as_weather
from stochhydro.models.catchment.parameters import PARAMETERS
from stochhydro.models.generator import fittable, observed_data
from stochhydro.models.setup import Setup
from stochhydro.records import as_record, monthly_means
from stochhydro.records.series import name_of, step_of
from stochhydro.records.units import parse_unit, standard_name

LEAST_MONTHS = 60
# Above this correlation in the posterior, the weights and the reservoir stand in for each other.
_CONFOUNDED = 0.4
# The sampler's axes bend along this many parameters, mostly those that shape the errors.
_BENDS = 6
_DIMENSIONS = {
    "b": ("lag",),
    "monthly_precip": ("month",),
    "regression": ("variable", "term", "month"),
}


@strict_init
@dataclass(frozen=True, kw_only=True)
class CatchmentModel(Model):
    """Monthly flow from weather: snow and soil, Matalas's weights and Wemelsfelder's reservoir.

    Parameters
    ----------
    priors : dict
        A `Prior` for any of `parameters`, in place of its default.
    """

    @property
    def parameters(self) -> Mapping[str, Parameter]:
        return dict(PARAMETERS)

    @classmethod
    def fit_class(cls) -> type[CatchmentFit]:
        return CatchmentFit

    @strict_options
    def fit(
        self,
        flow: pd.Series,
        *,
        climate: pd.DataFrame | xr.Dataset | PathLike | None = None,
        area: float | None = None,
        latitude: float | None = None,
        seed: Seed | None = None,
        draws: int | None = None,
        tune: int | None = None,
        chains: int = 2,
        approximate: bool = False,
        progress: bool | None = None,
    ) -> CatchmentFit:
        """Sample the posterior by NUTS, and calibrate a weather generator on all of `climate`.

        Parameters
        ----------
        flow : Series
            Monthly or daily flow in any unit. It may have gaps and zeros.
        climate : DataFrame, Dataset or path
            Monthly or daily `precip` in mm, with `temp` in °C, `pet` in mm, or both. It must cover
            the flows and have no gap. Without `temp` there is no snow, and no warming.
        area : float, optional
            The catchment's area in km², in place of the record's. With neither, the scale between
            mm and the flow's unit is estimated.
        latitude : float, optional
            In degrees north, for Oudin's evaporation where there is no `pet`. By default it is 40,
            in the hemisphere that the temperatures show.
        seed : int or Generator, optional
            The same seed gives the same result; by default a fresh one, which is recorded.
        draws, tune, chains : int, optional
            Each chain takes 150 tuning steps and 500 draws, and more until every parameter has an
            effective sample size of 400 and the chains agree. Given `draws`, it takes just those.
        approximate : bool
            Draw from a normal approximation in about a second, for screening many gauges.
        progress : bool, optional
            Whether to show progress; by default only on a terminal.

        Returns
        -------
        CatchmentFit

        References
        ----------
        The routing is that of Matalas (1963) and Wemelsfelder (1963).

        Examples
        --------
        >>> import stochhydro as sh
        >>> flow = sh.read("example:catchment")
        >>> weather = {"climate": "example:catchment", "latitude": 37.7}
        >>> fit = sh.CatchmentModel().fit(flow, **weather, seed=1, approximate=True)
        """
        settings = Sampling.checked(seed, draws, tune, chains, progress, USUAL)
        flag("approximate", approximate)
        setup = self._setup(flow, settings.seed, climate=climate, area=area, latitude=latitude)
        (target, axes), rng = setup.locate(), np.random.default_rng([settings.seed, 3])
        if not approximate:
            axes = straightened(target, axes, likely_curves(target, axes, _BENDS), rng)
            return setup.finish(nuts.sample(target, axes, settings))
        warn(APPROXIMATE)
        return setup.finish(nuts.approximated(axes.centre, axes.root, settings, rng))

    def _setup(
        self,
        flow: pd.Series,
        seed: int,
        *,
        climate: pd.DataFrame | xr.Dataset | PathLike | None = None,
        area: float | None = None,
        latitude: float | None = None,
    ) -> Setup[CatchmentFit]:
        record = _monthly_flow(flow, area)
        table = monthly_climate(climate)
        check_covers(table, record)
        site, assumed = _site(table, latitude)
        precip = float(table["precip"].reindex(record.dropna().index).mean())
        depth = mean_depth(record, precip, site.aridity * precip)
        for caution in (*assumed, *depth.doubts):
            warn(caution)
        calibration = Calibration(record, site, depth, self.normal_priors())
        return Setup(
            NAMES,
            calibration.sampled_priors(),
            len(NAMES),
            0,
            partial(calibration.locate, np.random.default_rng([seed, 1])),
            partial(self._finish, calibration, assumed),
        )

    def _finish(self, calibration: Calibration, assumed: list[str], draws: Draws) -> CatchmentFit:
        record, site, depth = calibration.record, calibration.site, calibration.depth
        table, settings, rows = site.climate, draws.settings, draws.rows
        with one_blas_thread():
            rng, values = np.random.default_rng([settings.seed, 4]), calibration.posterior(rows)
            values |= weather.calibrate(as_weather(table), calibration.priors, len(rows), rng)
        posterior = _posterior(values, settings).assign_attrs(
            error_scale=calibration.error_scale, scale_estimated=int(depth.guessed)
        )
        scale = [_scale_note(record, values["flow_per_mm"])] if depth.guessed else []
        for note in scale:
            warn(note)
        notes = (
            *[APPROXIMATE] * draws.approximate,
            *record.attrs.get("notes", ()),
            *(f"Weather: {note}" for note in table.attrs["notes"]),
            *assumed,
            *depth.doubts,
            *scale,
            f"Simulations and scenarios start from the climate of {span(table)}, with no trend.",
            *self._routing_notes(posterior),
        )
        stored = xr.Dataset(
            {name: ("time", table[name].to_numpy()) for name in table},
            coords={"time": table.index.to_numpy().astype("datetime64[s]")},
            attrs={} if site.latitude is None else {"latitude": site.latitude},
        )
        groups = {
            "posterior": posterior,
            "sample_stats": draws.statistics,
            "observed_data": observed_data(record),
            "constant_data": stored,
        }
        return CatchmentFit(self, settings, notes, groups)

    def _routing_notes(self, posterior: xr.Dataset) -> list[str]:
        delayed = logit(1 - posterior["b"].to_numpy()[..., 0].ravel())
        p, r = (logit(posterior[name].to_numpy().ravel()) for name in ("p", "r"))
        # How well the reservoir's two parameters together predict the weights' delayed share.
        reservoir = np.column_stack([np.ones_like(p), p, r])
        correlation = np.corrcoef(delayed, reservoir @ np.linalg.lstsq(reservoir, delayed)[0])[0, 1]
        notes = self.little_learned(posterior, ("p", "r"))
        if correlation > _CONFOUNDED:
            notes.append(
                "The record cannot tell b from r: the weights and the reservoir both delay the "
                f"flow, and their posteriors have a correlation of {correlation:.2f}. Their joint "
                "effect, and so the predicted flow, is better known than either."
            )
        return notes


def _monthly_flow(flow: pd.Series, area: float | None) -> pd.Series:
    given = as_record(flow)
    given.attrs["units"] = standard_name(given.attrs["units"], step_of(given))
    record = fittable(monthly_means(given), LEAST_MONTHS)
    if area is not None:
        record.attrs["area"] = real_number("area", area, 0)
        if parse_unit(record.attrs["units"]) is None:
            raise StochhydroError(
                f"{name_of(record)}: area cannot turn the flow into mm, as its unit is not known. "
                'Name it with units= (--units) when reading, or set flow.attrs["units"] = "m3/s".'
            )
    return record


def _site(table: pd.DataFrame, latitude: float | None) -> tuple[Site, list[str]]:
    """The site, and a note if something was assumed or not used."""
    if latitude is not None:
        latitude = real_number("latitude", latitude, -90, 90)
    if table["precip"].nunique() <= 12:
        raise StochhydroError(
            f"{table.attrs['source']}: the precipitation is the same in every year, so it cannot "
            "explain the flows. Give the measured totals, not long-term means."
        )
    if "pet" in table:
        unused = ["latitude is unused, as the weather has its own pet."] * (latitude is not None)
        return Site(table, None), unused
    normals = Site(table, None).normals["temp"]
    july_less_january = normals[6] - normals[0]
    if latitude is None:
        side = "north" if july_less_january >= 0 else "south"
        note = (
            f"Evaporation is from Oudin's formula at {DEFAULT_LATITUDE:g}° {side}, the default. "
            "Give the catchment's latitude= (--latitude), or a column pet."
        )
        return Site(table, float(np.copysign(DEFAULT_LATITUDE, july_less_january))), [note]
    if latitude * july_less_january < 0 and abs(july_less_january) > 5:
        raise StochhydroError(
            f"latitude is {latitude:g}, but the temperatures have the other hemisphere's seasons. "
            "Give degrees north, with a minus sign for the south."
        )
    return Site(table, latitude), []


def _scale_note(record: pd.Series, flow_per_mm: Floats) -> str:
    units, ends = record.attrs["units"], np.quantile(flow_per_mm, [0.05, 0.95])
    low, high = (square_kilometres(units, end) for end in ends)
    if low is None or high is None:
        unknown, found = "flow's unit", f"1 mm a month is a flow of {ends[0]:.3g} to {ends[1]:.3g}"
        fix = "its units= (--units) and area= (--area)"
    else:
        unknown, found, fix = "catchment's area", f"{low:,.4g} to {high:,.4g} km²", "area= (--area)"
    return (
        f"The {unknown} is not known, so the scale was estimated: {found}. Depths in mm are only "
        f"as good as that; give {fix} to settle them."
    )


def _posterior(values: Mapping[str, Floats], settings: Sampling) -> xr.Dataset:
    variables = {
        name: (_DIMENSIONS.get(name, ()), x.reshape(settings.chains, -1, *x.shape[1:]))
        for name, x in values.items()
    }
    coords = {
        "lag": np.arange(3),
        "month": np.arange(1, 13),
        "variable": list(weather.COMPANIONS),
        "term": list(weather.REGRESSION),
    }
    return posterior_dataset(variables, coords)
