"""The multisite model's options, fitting each site, and joining the fits."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from stochhydro._files import PathLike
from stochhydro._progress import working
from stochhydro._types import Seed
from stochhydro.errors import StochhydroError, strict_init, strict_options, warn
from stochhydro.inference.settings import Sampling, chosen_seed
from stochhydro.models.base import posterior_dataset
from stochhydro.models.generator import fittable
from stochhydro.models.multisite import sites
from stochhydro.models.multisite.completion import completions, yearly_scores
from stochhydro.models.multisite.fit import MultisiteFit, at_today, site_groups
from stochhydro.models.multisite.innovations import (
    pooled_correlation,
    same_month_correlations,
    square_root,
)
from stochhydro.models.multisite.matching import matched_scores
from stochhydro.models.multisite.pairing import paired_draws
from stochhydro.models.multisite.running import Basin
from stochhydro.models.pr import PRFit, PRModel
from stochhydro.models.pr.model import LEAST_MONTHS
from stochhydro.models.pr.options import PROptions
from stochhydro.records import read
from stochhydro.records.gauges import Site, at_site, check_units, listed, side_by_side, site_names

# Fewer months in common than this earn a note.
_AMPLE_OVERLAP = 240


@strict_init
@dataclass(frozen=True, kw_only=True)
class MultisiteModel(PROptions):
    """Monthly flow at several gauges: a `PRModel` for each, joined through their innovations.

    The options are those of `PRModel`, and hold at every site.
    """

    @property
    def site_model(self) -> PRModel:
        """The model of each site alone."""
        return PRModel(**self.options())

    @classmethod
    def fit_class(cls) -> type[MultisiteFit]:
        return MultisiteFit

    @staticmethod
    def read(path: PathLike, **options: Any) -> Any:
        """Every gauge in the file, unless `column` names some."""
        column = options.pop("column", None) or "*"
        one_name = isinstance(column, str) and column != "*"
        return read(path, column=[column] if one_name else column, **options)

    @strict_options
    def fit(
        self,
        flows: sites.Gauges,
        *,
        seed: Seed | None = None,
        draws: int | None = None,
        tune: int | None = None,
        chains: int = 2,
        progress: bool | None = None,
    ) -> MultisiteFit:
        """Fit each column of a DataFrame, or each Series of a dict, and join the fits.

        A site's fit is the one that `PRModel.fit` gives for its whole record with these options.

        Parameters
        ----------
        flows : DataFrame or dict
            Monthly or daily flows of each site, in one unit.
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
        MultisiteFit

        References
        ----------
        Each site follows Wemelsfelder (1963).

        Examples
        --------
        >>> import stochhydro as sh
        >>> flows = sh.read("example:delaware", column="*")["2015":]
        >>> fit = sh.MultisiteModel().fit(flows, seed=1, draws=50)
        """
        seed = Sampling.checked(seed, draws, tune, chains, progress).seed
        records = sites.monthly_records(flows)
        sites.check_several(records)
        notes = {site: record.attrs.pop("notes", ()) for site, record in records.items()}
        # Every site is checked before the first is sampled.
        for site, record in records.items():
            with at_site(site):
                self._set_up(fittable(record, LEAST_MONTHS))
        sites.check_overlap(side_by_side(records))
        for note in sites.merged_notes(notes):
            warn(note)
        fits = {}
        for number, (site, record) in enumerate(records.items(), 1):
            with at_site(site), working(f"Fitting site {number} of {len(records)}", progress):
                fits[site] = self.site_model.fit(
                    record, seed=seed, draws=draws, tune=tune, chains=chains, progress=False
                )
        with working("Joining the sites", progress):
            return self._joined(fits, seed, notes)

    @strict_options
    def join(self, fits: Mapping[Any, PRFit], *, seed: Seed | None = None) -> MultisiteFit:
        """Join fits of single sites, by name, without sampling them again."""
        if not isinstance(fits, Mapping):
            raise StochhydroError(
                f"join got a {type(fits).__name__}. Give a dict of each site's name and its fit."
            )
        named = dict(zip(site_names(fits, "fits"), fits.values(), strict=True))
        sites.check_several(named)
        if unlike := [x for x in named if getattr(named[x], "model", None) != self.site_model]:
            raise StochhydroError(
                f"The fits of {listed(unlike)} are not those of a PRModel with this model's "
                "options and priors. Give MultisiteModel the options that they were fitted with."
            )
        records = {site: fit.record for site, fit in named.items()}
        check_units(records, "fits")
        sites.check_overlap(side_by_side(records))
        return self._joined(named, chosen_seed(seed), dict.fromkeys(named, ()))

    def _joined(
        self, fits: Mapping[Site, PRFit], seed: int, notes: Mapping[Site, tuple[str, ...]]
    ) -> MultisiteFit:
        record = side_by_side({site: fit.record for site, fit in fits.items()})
        innovations = pd.DataFrame({site: fit.innovations() for site, fit in fits.items()})
        chains, draws, tune = (
            min(getattr(fit.sampling, name) for fit in fits.values())
            for name in ("chains", "draws", "tune")
        )
        rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(2,)))
        years, seen = yearly_scores(innovations)
        scores = completions(seen, rng)
        root = np.array([square_root(pooled_correlation(basis)) for basis in scores])
        weights = rng.dirichlet(np.ones(len(years)), chains * draws)
        site_draw = paired_draws(list(fits.values()), seen, (chains, draws), rng)
        means = np.array([fit._mean_flow for fit in fits.values()])
        basin = Basin(scores, root, weights, site_draw.reshape(len(weights), -1), means)
        scores = matched_scores(basin, list(fits.values()), at_today(fits), rng)
        root = np.repeat(root, len(scores) // len(root), axis=0)
        correlation = same_month_correlations(scores, root, weights).astype(np.float32)

        def paired(group: str, name: str) -> Any:
            own = (fit._groups[group][name].to_numpy().ravel() for fit in fits.values())
            return np.stack([x[site_draw[..., site]] for site, x in enumerate(own)], axis=-1)

        names, pair = list(fits), ("site", "other_site")
        variables: dict[str, tuple[tuple[str, ...], Any]] = {
            name: (("site",), paired("posterior", name))
            for name in PRFit.headline
            if all(name in fit._groups["posterior"] for fit in fits.values())
        }
        variables["correlation"] = pair, correlation.reshape(chains, draws, len(fits), -1)
        variables["year_weight"] = ("year",), weights.reshape(chains, draws, -1)
        variables["site_draw"] = ("site",), site_draw
        diverging = paired("sample_stats", "diverging").any(axis=-1)
        facts = {name: record.attrs[name] for name in ("units", "source")}
        groups = {
            "posterior": posterior_dataset(variables, dict.fromkeys(pair, names) | {"year": years}),
            "sample_stats": posterior_dataset({"diverging": ((), diverging)}, {}),
            "observed_data": xr.Dataset(
                {"flow": (("time", "site"), record.to_numpy().copy(), facts)},
                {"time": record.index.to_numpy(), "site": names},
            ),
            "dependence": xr.Dataset(
                {
                    "scores": (("completion", "year", "site", "month"), scores),
                    "root": (("completion", *pair), root),
                },
                dict.fromkeys(pair, names) | {"year": years, "month": np.arange(1, 13)},
            ),
        } | site_groups(fits)
        all_notes = (*sites.merged_notes(notes), *_overlap_notes(record))
        return MultisiteFit(self, Sampling(seed, draws, tune, chains), all_notes, groups)


def _overlap_notes(record: pd.DataFrame) -> list[str]:
    pair, months = min(sites.overlaps(record).items(), key=lambda item: item[1])
    notes = []
    if months < len(record):
        notes.append(
            "The records have gaps or different spans. Each site is fitted to all of its own. For "
            "the dependence, what a site lacks is drawn from the others, several times over."
        )
    if months < _AMPLE_OVERLAP:
        notes.append(
            f'"{pair[0]}" and "{pair[1]}" share only {months} months, so how they vary together '
            "from year to year is only roughly known."
        )
    return notes
