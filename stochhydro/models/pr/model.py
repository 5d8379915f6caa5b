"""The PR model's options, and fitting it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import pandas as pd
import xarray as xr

from stochhydro._types import Seed
from stochhydro.checks.result import short
from stochhydro.errors import flag, strict_init, strict_options, warn
from stochhydro.inference.nuts import Draws
from stochhydro.inference.priors import Prior
from stochhydro.inference.settings import MANY_DRAWS, USUAL_DRAWS, Sampling
from stochhydro.models import change
from stochhydro.models.base import APPROXIMATE
from stochhydro.models.generator import fittable, observed_data
from stochhydro.models.pr import sampling
from stochhydro.models.pr.fit import PRFit
from stochhydro.models.pr.options import PROptions
from stochhydro.models.pr.parameters import Problem
from stochhydro.models.pr.posterior import posterior_of
from stochhydro.models.setup import Setup, sampled_fit
from stochhydro.records import as_record, monthly_means
from stochhydro.records.series import step_of

LEAST_MONTHS = 60
# On straightened axes the sampler has little left to learn, and can take long steps.
_TUNE, _ACCEPT = 80, 0.8
DAILY_POINTER = (
    "The record is daily: for dry days and daily low flows, use DrainageModel (--model drainage)."
)


@strict_init
@dataclass(frozen=True, kw_only=True)
class PRModel(PROptions):
    """Monthly flow from Wemelsfelder's PR reservoir, fed by random direct runoff.

    Parameters
    ----------
    wetness : bool
        True gives the form for risk, in which wet and dry spells and slow drifts colour the
        runoff. False gives the paper's, in which the reservoir is the river's only memory.
    change : "step" or "trend"
        Let the river's level change over the record. Synthetic flows are at today's level.
    priors : dict
        A `Prior` for any of `parameters`, in place of its default.
    learned_priors : bool, or a list of parameters
        Where `priors` gives none, take the prior that rivers like this one have taught. False
        takes one wide default for all rivers.
    """

    @classmethod
    def fit_class(cls) -> type[PRFit]:
        return PRFit

    @strict_options
    def fit(
        self,
        flow: pd.Series,
        *,
        seed: Seed | None = None,
        draws: int | None = None,
        tune: int | None = None,
        chains: int = 2,
        approximate: bool = False,
        progress: bool | None = None,
    ) -> PRFit:
        """Sample the posterior by NUTS. Daily flow is averaged to months, with a warning.

        Each chain takes 80 tuning steps and 500 draws, and more until every parameter has an
        effective sample size of 400 and the chains agree. Given `draws`, it takes just those.

        With `approximate`, the draws come from a normal approximation in about a second, for
        screening many gauges. The fit warns of it, and has no checks of convergence.

        Parameters
        ----------
        flow : Series
            Monthly or daily flow in any unit: five years or more, with any gaps and zeros.
        seed : int or Generator, optional
            The same seed gives the same result; by default a fresh one, which is recorded.
        draws : int, optional
            Draws for each chain; by default until they are enough.
        tune : int, optional
            Tuning steps for each chain.
        chains : int
            The number of chains.
        approximate : bool
            Draw from a normal approximation, for screening.
        progress : bool, optional
            Whether to show progress; by default only on a terminal.

        Returns
        -------
        PRFit

        References
        ----------
        Wemelsfelder (1963).

        Examples
        --------
        >>> import stochhydro as sh
        >>> flow = sh.read("example")["1995":]
        >>> fit = sh.PRModel().fit(flow, seed=1)
        """
        usual = MANY_DRAWS if flag("approximate", approximate) else USUAL_DRAWS, _TUNE
        settings = Sampling.checked(seed, draws, tune, chains, progress, usual)
        record = fittable(monthly_means(flow), LEAST_MONTHS)
        problem, priors = self._set_up(record)
        finish = partial(self._finish, flow, record, problem, priors)
        if approximate:
            warn(APPROXIMATE)
            return finish(sampling.approximate(problem, settings))
        return sampled_fit(
            *sampling.for_sampling(problem, settings.seed), settings, finish, _ACCEPT
        )

    def _setup(self, flow: pd.Series, seed: int) -> Setup[PRFit]:
        record = fittable(monthly_means(flow), LEAST_MONTHS)
        problem, priors = self._set_up(record)
        informed = set(priors) - (set() if (record == 0).any() else {"loss"})
        return Setup(
            tuple(self.parameters),
            {x: spec.normal(priors[x]) for x, spec in self.parameters.items() if x in informed},
            problem.design.shape[1],
            problem.latents,
            partial(sampling.locate, problem),
            partial(self._finish, flow, record, problem, priors),
        )

    def _finish(
        self,
        flow: pd.Series,
        record: pd.Series,
        problem: Problem,
        priors: Mapping[str, Prior],
        draws: Draws,
    ) -> PRFit:
        posterior = posterior_of(self, record, problem, priors, draws.points, draws.settings.seed)
        pointer = [DAILY_POINTER] if step_of(as_record(flow)) == "day" else []
        caution = [APPROXIMATE] if draws.approximate else []
        notes = (
            *caution,
            *record.attrs.get("notes", ()),
            *pointer,
            *change.notes(posterior, record),
            *self._notes(posterior, record, priors),
        )
        groups = {
            "posterior": posterior,
            "sample_stats": draws.statistics,
            "observed_data": observed_data(record),
        }
        return PRFit(self, draws.settings, notes, groups)

    def _notes(
        self, posterior: xr.Dataset, record: pd.Series, priors: Mapping[str, Prior]
    ) -> list[str]:
        share = float(posterior["base_above_flow"].mean())
        floor = (
            "This form's floor is soft, so G is a smoothed memory of past flow and no strict lower "
            "bound; wetness=False keeps to the paper's G <= A."
            if self.wetness
            else "The paper's own Rhine parameters do so in 2%."
        )
        breaches = f"The base flow G exceeds the flow A in {share:.0%} of the months. {floor}"
        notes = [breaches, *self.little_learned(posterior, ("p", "r"), priors)]
        if least := posterior.attrs["floor"]:
            share = (record <= posterior.attrs["floor_top"]).sum() / record.count()
            notes.append(
                f"{share:.0%} of the months sit on a floor of {short(least)}, as below a dam with "
                "a minimum release. Synthetic flows keep to that floor, so they assume that it "
                "holds in a drought worse than the record's."
            )
        return notes
