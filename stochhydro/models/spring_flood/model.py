"""The spring flood model's options, and fitting it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from stochhydro._files import PathLike
from stochhydro._progress import working
from stochhydro._types import Floats, Seed
from stochhydro.errors import StochhydroError, flag, strict_init, strict_options, warn
from stochhydro.inference import nuts
from stochhydro.inference.nuts import Draws
from stochhydro.inference.priors import Parameter
from stochhydro.inference.settings import MANY_DRAWS, Sampling
from stochhydro.models.base import Model, posterior_dataset
from stochhydro.models.setup import Setup
from stochhydro.models.spring_flood import predictive, sampling
from stochhydro.models.spring_flood.fit import SpringFloodFit
from stochhydro.models.spring_flood.formulas import LAG, PARAMETERS, PEAK
from stochhydro.models.spring_flood.table import as_basins, read_basins

LEAST_BASINS = 8
_TUNE = 300


@strict_init
@dataclass(frozen=True, kw_only=True)
class SpringFloodModel(Model):
    """The mean spring peak and its date, from a basin's area, its lakes and the snowmelt.

    Parameters
    ----------
    small_basins : bool
        Add the paper's term for small basins (equation 9), with its printed constants.
    priors : dict
        A `Prior` for any of `parameters`, in place of its default.
    """

    small_basins: bool = True

    def __post_init__(self) -> None:
        flag("small_basins", self.small_basins)
        super().__post_init__()

    @property
    def parameters(self) -> Mapping[str, Parameter]:
        return dict(PARAMETERS)

    @classmethod
    def fit_class(cls) -> type[SpringFloodFit]:
        return SpringFloodFit

    @staticmethod
    def read(path: PathLike, **options: Any) -> pd.DataFrame:
        """A table of basins; the options are `sheet`, `decimal`, `encoding` and `missing`."""
        return read_basins(path, options)

    @strict_options
    def fit(
        self,
        table: pd.DataFrame | None = None,
        *,
        seed: Seed | None = None,
        draws: int | None = None,
        tune: int | None = None,
        chains: int = 2,
        progress: bool | None = None,
    ) -> SpringFloodFit:
        """Sample the posterior by NUTS, by default from Kaitera's 47 basins.

        `table` has a row for each basin, and the columns `area_km2`, `lake_pct`, `l5_mm`,
        `mhq_l_s_km2` and perhaps `peak_lag_days`; or `area`, `lakes`, `melt`, `peak` and `lag`.

        Parameters
        ----------
        table : DataFrame, optional
            Eight basins or more. Areas are in km², lakes in percent, melts in mm, peaks in l/s/km²
            and lags in days.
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
        SpringFloodFit

        References
        ----------
        Kaitera (1939), equations 8 to 10.

        Examples
        --------
        >>> import stochhydro as sh
        >>> fit = sh.SpringFloodModel().fit(seed=1)
        """
        settings = Sampling.checked(seed, draws, tune, chains, progress, (MANY_DRAWS, _TUNE))
        setup = self._setup(table, settings.seed)
        return setup.finish(nuts.sample(*setup.locate(), settings))

    def _setup(self, table: pd.DataFrame | None, seed: int) -> Setup[SpringFloodFit]:
        basins = self.read("example") if table is None else as_basins(table)
        source, notes = basins.attrs["source"], [*basins.attrs["notes"]]
        if len(basins) < LEAST_BASINS:
            raise StochhydroError(
                f"{source}: {len(basins)} basins are too few for the formula's five unknowns. Give "
                f'at least {LEAST_BASINS}, or add yours to examples.table("kaitera").'
            )
        dated = basins.dropna(subset=LAG)
        if len(dated) < LEAST_BASINS:
            notes.append(
                f'{source} gives "{LAG}" for {len(dated)} basins, so the date of the peak rests on '
                f"Kaitera's Finnish basins. With {LEAST_BASINS} or more it rests on yours alone."
            )
            warn(notes[-1])
            dated = pd.concat([dated, self.read("example").rename(index="Kaitera {}".format)])
        priors = self.normal_priors()
        return Setup(
            tuple(PARAMETERS),
            priors,
            len(PARAMETERS),
            0,
            partial(sampling.locate, basins, dated, priors, self.small_basins),
            partial(self._finish, basins, dated, tuple(notes)),
        )

    def _finish(
        self, basins: pd.DataFrame, dated: pd.DataFrame, notes: tuple[str, ...], sampled: Draws
    ) -> SpringFloodFit:
        source, constants = (
            basins.attrs["source"],
            sampling.constants(sampled, self.normal_priors()),
        )
        posterior = posterior_dataset({name: ((), x) for name, x in constants.items()}, {})
        with working("Leaving out each basin", sampled.settings.progress):
            again = replace(sampled.settings, tune=_TUNE, progress=False, extend=False)
            peaks, lags = self._left_out(constants, basins, dated, again)
        groups = {
            "posterior": posterior,
            "sample_stats": sampled.statistics,
            "observed_data": _dataset(basins.assign(**peaks), "basin").assign_attrs(source=source),
            "observed_lags": _dataset(dated.assign(**lags), "dated_basin"),
        }
        vague = self.little_learned(posterior, ("lake_power", "area_power", "melt_offset"))
        return SpringFloodFit(self, sampled.settings, (*notes, *vague), groups)

    def _left_out(
        self,
        constants: Mapping[str, Floats],
        basins: pd.DataFrame,
        dated: pd.DataFrame,
        settings: Sampling,
    ) -> tuple[dict[str, Floats], dict[str, Floats]]:
        """The leave-one-out predictions of log peak and of lag."""
        small, priors = self.small_basins, self.normal_priors()

        def peak_without(row: int) -> predictive.Mixture:
            rest = basins[np.arange(len(basins)) != row]
            refit = sampling.sample(rest, dated, priors, small, settings)
            return predictive.log_peaks(refit, basins.iloc[[row]], small)

        def lag_without(row: int) -> predictive.Mixture:
            rest = dated[np.arange(len(dated)) != row]
            refit = sampling.sample(basins, rest, priors, small, settings)
            return predictive.lags(refit, dated.iloc[[row]])

        peaks = predictive.log_peaks(constants, basins, small)
        lags = predictive.lags(constants, dated)
        return (
            predictive.leave_one_out(peaks, np.log(basins[PEAK].to_numpy()), peak_without),
            predictive.leave_one_out(lags, dated[LAG].to_numpy(), lag_without),
        )


def _dataset(table: pd.DataFrame, dimension: str) -> xr.Dataset:
    columns = {str(name): (dimension, column.to_numpy()) for name, column in table.items()}
    return xr.Dataset(columns, {dimension: np.array(table.index, dtype=str)})
