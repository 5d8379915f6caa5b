"""A fitted multisite model."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from stochhydro._types import Seed
from stochhydro.checks import Check
from stochhydro.errors import StochhydroError, warn, whole_number
from stochhydro.inference.settings import Sampling
from stochhydro.models.changing import draws_of
from stochhydro.models.ensembles import EnsembleFit
from stochhydro.models.members import Chunks, Filler
from stochhydro.models.multisite import sites
from stochhydro.models.multisite.correlations import Correlations
from stochhydro.models.multisite.running import Basin, JointRun, evidence, stationary
from stochhydro.models.pr import PRFit
from stochhydro.models.thinning import draws_left
from stochhydro.records.calendar import Dates, date_range, label
from stochhydro.records.gauges import Site, at_site, chosen_columns, listed, side_by_side

if TYPE_CHECKING:
    from stochhydro.models.multisite.model import MultisiteModel

_REPLICATES = 200
_SITE_GROUPS = ("posterior", "sample_stats", "observed_data")


@dataclass(frozen=True, eq=False, repr=False)
class MultisiteFit(EnsembleFit):
    """The posterior of a `MultisiteModel`.

    `simulate` and `forecast` give `flow(member, time, site)`; a `history` has a column for each
    site. `sites` holds each site's own `PRFit`.
    """

    model: "MultisiteModel"

    step = "month"
    required = MappingProxyType(
        {
            "posterior": ("correlation", "year_weight", "site_draw"),
            "observed_data": ("flow",),
            "dependence": ("scores", "root"),
        }
    )

    def __post_init__(self) -> None:
        # A saved fit that lacks part of a site then fails on loading, and not on first use.
        for site, fit in self.sites.items():
            for group, names in fit.required.items():
                if lacking := set(names) - set(fit._groups[group]):
                    raise KeyError(f"{group}/{min(lacking)} of {site}")
            if draws_left(fit._groups, fit.sampling)[0] != fit.sampling:
                raise StochhydroError(
                    f'the draws of "{site}" are paired with those of the other sites, so thin '
                    "only the groups posterior and sample_stats"
                )

    @property
    def sites(self) -> Mapping[Site, PRFit]:
        """Each site's fit alone, by name."""
        return MappingProxyType(self._sites)

    @property
    def record(self) -> pd.DataFrame:
        """A copy of the monthly flows that were fitted, with a column for each site."""
        return side_by_side({site: fit.record for site, fit in self.sites.items()})

    def summary(self) -> pd.DataFrame:
        """Each site's rows, as `p[site]`, and a `correlation[site, other]` for each pair.

        That correlation is between innovations of the same month; `correlations` has the flows'.
        """
        own = [fit.summary().add_suffix(f"[{site}]", axis=0) for site, fit in self.sites.items()]
        draws = pd.DataFrame({name: x.ravel() for name, x in self._pair_draws().items()})
        pairs = draws.describe([0.05, 0.5, 0.95]).T.rename(columns={"std": "sd"})
        return pd.concat([*own, pairs.reindex(columns=own[0].columns)])

    def scalars(self) -> dict[str, np.ndarray[Any, Any]]:
        """The rows of `summary` as (chain, draw) arrays; a site's are in the order sampled."""
        return {
            f"{name}[{site}]": draws
            for site, fit in self.sites.items()
            for name, draws in fit.scalars().items()
        } | self._pair_draws()

    def correlations(self) -> pd.DataFrame:
        """Between the sites' flows, by `scale` and pair: `observed`, and the mean (`synthetic`) and
        90% range (`low`, `high`) of synthetic records with the same dates and gaps.

        Monthly flows are logarithms, standardized by month; annual ones are calendar-year means.
        """
        return self._correlations.table()

    def innovations(self) -> pd.DataFrame:
        """Each site's standardized one-step residuals, as a column."""
        own = {site: fit.innovations() for site, fit in self.sites.items()}
        return pd.DataFrame(own, self.record.index).rename_axis(columns="site")

    def correlogram(self) -> pd.DataFrame:
        """Each site's correlogram, by `site` and lag."""
        return self._by_site(PRFit.correlogram)

    def rivals(self) -> pd.DataFrame:
        """Each site's memory against ARMA fits, by `site`."""
        return self._by_site(PRFit.rivals)

    def carry_trend(self, flows: xr.DataArray) -> xr.DataArray:
        """Flows from `simulate` or `forecast`, scaled as if each site's fitted trend went on."""
        draw = draws_of(flows, self._draw_count)
        own = self._basin.site_draw[draw.to_numpy()]
        parts = [
            fit._carried_on(flows.sel(site=[site]), draw.copy(data=own[..., number]))
            for number, (site, fit) in enumerate(self.sites.items())
        ]
        return xr.concat(parts, "site", coords="minimal", compat="override")

    def _log_likelihood(self) -> str:
        return "the sites are joined after sampling. Each of fit.sites has its own."

    def _prior(self, count: int, rng: np.random.Generator) -> "MultisiteFit":
        """Each site's own prior. The dependence has none, and stays the record's."""
        fits = {site: fit._prior(count, rng) for site, fit in self.sites.items()}
        posterior = self._groups["posterior"]
        chosen = {
            x: xr.DataArray(rng.integers(posterior.sizes[x], size=(1, count)), dims=("a", "b"))
            for x in ("chain", "draw")
        }
        joint = posterior[["correlation", "year_weight", "site_draw"]].isel(chosen)
        joint = joint.drop_vars(list(chosen)).rename(a="chain", b="draw")
        joint = joint.assign_coords(chain=[0], draw=np.arange(count))
        joint["site_draw"] = joint["draw"].broadcast_like(joint["site_draw"])
        for name in set(PRFit.headline) & set(posterior):
            own = [fit._groups["posterior"][name].to_numpy() for fit in fits.values()]
            joint[name] = ("chain", "draw", "site"), np.stack(own, axis=-1)
        groups = {**self._groups, "posterior": joint, **site_groups(fits)}
        return replace(self, sampling=replace(self.sampling, chains=1, draws=count), _groups=groups)

    def _checks(self) -> list[Check]:
        """A row for each of the sites' checks, which fails if any site does."""
        rows = []
        for name, found in self._by_site(PRFit.check).groupby("check", sort=False):
            found = found.droplevel("check")
            failed = found[~found["passed"]]
            among = failed if len(failed) else found
            # Under a threshold that caps the statistic, passing rows lie below it.
            capped = (among["statistic"] <= among["threshold"]) == among["passed"]
            margin = (among["statistic"] - among["threshold"]).fillna(0)
            worst = margin.idxmax() if capped.all() else margin.idxmin()
            verdict = f"Failed at {listed(failed.index)}" if len(failed) else "Every site passes"
            statistic, threshold, _, message = found.loc[worst]
            message = f'{verdict}. At the worst, "{worst}": {message}'
            rows.append(Check(str(name), statistic, threshold, failed.empty, message))
        return [*rows, *self._correlations.checks()]

    def _stationary(self, dates: Dates) -> Filler:
        return stationary(self._basin, self.sites.values(), dates).fill

    def _conditional(self, past: Any) -> Filler:
        """`past` has each site's own history. One that ends early is simulated up to the last."""
        fits, index = self.sites, side_by_side(past).index
        leads = [int((index > past[site].index[-1]).sum()) for site in fits]
        known = []
        if lead := max(leads):
            innovations = {
                site: pd.Series(fit._innovations_of(past[site]), past[site].index).where(
                    past[site].notna()
                )
                for site, fit in fits.items()
            }
            known = evidence(
                self._basin, pd.DataFrame(innovations, index).to_numpy()[-lead:], leads
            )
        runs = [fit._run_after(past[site]) for site, fit in fits.items()]
        return JointRun(self._basin, runs, index[-1].month % 12, leads, known).fill

    def _steps_after(self, history: Any, steps: int) -> tuple[Any, Dates]:
        count = whole_number("steps", steps, 1, 10**7)
        past = {site: fit.record for site, fit in self.sites.items()}
        if history is not None:
            given = sites.monthly_records(chosen_columns(history, self.sites, "history"), "history")
            past = dict(zip(self.sites, given.values(), strict=True))
            notes = {site: record.attrs.pop("notes", ()) for site, record in past.items()}
            for site, fit in self.sites.items():
                with at_site(site):
                    fit._steps_after(past[site], count)
            for note in sites.merged_notes(notes):
                warn(f"history: {note}")
        last = max(record.index[-1] for record in past.values())
        if early := [site for site, record in past.items() if record.index[-1] < last]:
            warn(
                f"The forecast starts after {label(last, 'month')}, the last month with a value. "
                f"The records of {listed(early)} end earlier, so their state is simulated up to "
                "then, given the other sites."
            )
        return past, date_range(last.to_datetime64(), count + 1, "month")[1:]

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
        numbers = tuple(map(str, range(len(self.sites))))
        apart = super()._ensemble(fill, dates, members, seed, draws, numbers, chunks=chunks)
        flow = apart.to_dataarray("site").assign_coords(site=list(self.sites))
        flow = flow.transpose("member", "time", "site")
        if flow.chunks:
            flow = flow.copy(data=flow.data.rechunk({2: -1}))
        return xr.Dataset({names[0]: flow})

    @cached_property
    def _sites(self) -> dict[Site, PRFit]:
        fits, model = {}, self.model.site_model
        for number, site in enumerate(self._groups["observed_data"]["site"].to_numpy().tolist()):
            groups = {name: self._groups[f"site_{number}_{name}"].copy() for name in _SITE_GROUPS}
            sampling, notes = (
                json.loads(groups["sample_stats"].attrs.pop(name)) for name in ("sampling", "notes")
            )
            fits[site] = PRFit(model, Sampling(**sampling), tuple(notes), groups)
        return fits

    @cached_property
    def _basin(self) -> Basin:
        scores, root = (
            np.array(self._groups["dependence"][name], order="C") for name in ("scores", "root")
        )
        means = np.array([fit._mean_flow for fit in self.sites.values()])
        site_draw = self._flat("site_draw").astype(np.int64)
        return Basin(scores, root, self._flat("year_weight"), site_draw, means)

    @cached_property
    def _correlations(self) -> Correlations:
        record = at_today(self.sites)
        return Correlations.of(record, self._replicated(record.index.to_numpy(), _REPLICATES))

    def _pair_draws(self) -> dict[str, np.ndarray[Any, Any]]:
        names, draws = list(self.sites), self._groups["posterior"]["correlation"].to_numpy()
        return {
            f"correlation[{names[a]}, {names[b]}]": draws[..., a, b].astype(float)
            for a, b in zip(*np.triu_indices(len(names), 1), strict=True)
        }

    def _by_site(self, table: Callable[[PRFit], pd.DataFrame]) -> pd.DataFrame:
        return pd.concat({site: table(fit) for site, fit in self.sites.items()}, names=["site"])


def at_today(fits: Mapping[Site, PRFit]) -> pd.DataFrame:
    """The records with any fitted change taken out, which would pass for dependence."""
    return side_by_side({site: fit._at_today(fit.record) for site, fit in fits.items()})


def site_groups(fits: Mapping[Site, PRFit]) -> dict[str, xr.Dataset]:
    """The sites' fits as groups of the joint one; numbered, as a name could hold a slash."""
    groups: dict[str, xr.Dataset] = {}
    for number, fit in enumerate(fits.values()):
        own = {name: fit._groups[name] for name in _SITE_GROUPS}
        own["sample_stats"] = own["sample_stats"].assign_attrs(
            sampling=json.dumps(fit.sampling.stored()), notes=json.dumps(fit.notes)
        )
        groups |= {f"site_{number}_{name}": group for name, group in own.items()}
    return groups
