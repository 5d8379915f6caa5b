"""The recession model's options, and fitting it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import logsumexp

from stochhydro._types import Booleans, Floats, Seed
from stochhydro.checks.convergence import diagnostics
from stochhydro.errors import (
    StochhydroError,
    flag,
    real_number,
    strict_init,
    strict_options,
    whole_number,
)
from stochhydro.hydrology.recession_events import Recessions, find_recessions
from stochhydro.inference import nuts
from stochhydro.inference.compat import smoothed_log_weights
from stochhydro.inference.nuts import Draws
from stochhydro.inference.priors import Parameter
from stochhydro.inference.settings import USUAL, USUAL_TUNE, Sampling
from stochhydro.models.base import Model, posterior_dataset
from stochhydro.models.generator import observed_data
from stochhydro.models.recession.density import LEVEL, LOG_LIKELIHOOD, evaluate
from stochhydro.models.recession.fit import RecessionFit
from stochhydro.models.recession.problem import PARAMETERS, Problem, locate, set_up, typical_flow
from stochhydro.models.setup import Setup
from stochhydro.records import as_record
from stochhydro.records.series import check_is_flow, name_of

LEAST_RECESSIONS = 5
_RIVAL_DRAWS = 300
_SCORED_DRAWS, _MAX_PARETO_K = 500, 0.7


@strict_init
@dataclass(frozen=True, kw_only=True)
class RecessionModel(Model):
    """Dry-weather flow as Q0 / (1 + K sqrt(Q0) t)², with a K that differs between recessions.

    Parameters
    ----------
    flow_dependent : bool
        Let K change with the starting flow, as it does on most rivers. False is the paper's form.
    min_days, skip_days, tolerance, wet_day
        What counts as a recession; see `hydrology.find_recessions`.
    priors : dict
        A `Prior` for any of `parameters`, in place of its default.
    """

    flow_dependent: bool = True
    min_days: int = 7
    skip_days: int = 2
    tolerance: float | None = None
    wet_day: float = 1.0

    def __post_init__(self) -> None:
        flag("flow_dependent", self.flow_dependent)
        checked = {
            "min_days": whole_number("min_days", self.min_days, 4),
            "skip_days": whole_number("skip_days", self.skip_days, 0),
            "wet_day": real_number("wet_day", self.wet_day, 0),
        }
        if self.tolerance is not None:
            checked["tolerance"] = real_number("tolerance", self.tolerance, 0, 1)
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        super().__post_init__()

    @property
    def parameters(self) -> Mapping[str, Parameter]:
        return {name: x for name, x in PARAMETERS.items() if self.flow_dependent or name != "slope"}

    @classmethod
    def fit_class(cls) -> type[RecessionFit]:
        return RecessionFit

    @strict_options
    def fit(
        self,
        flow: pd.Series,
        *,
        precipitation: pd.Series | None = None,
        seed: Seed | None = None,
        draws: int | None = None,
        tune: int | None = None,
        chains: int = 2,
        progress: bool | None = None,
    ) -> RecessionFit:
        """Find the recessions of a daily record, and sample this curve and the exponential by NUTS.

        With daily `precipitation`, rainy days are left out. Each chain takes 150 tuning steps and
        500 draws, and more until they are enough. Given `draws`, it takes just those.

        Parameters
        ----------
        flow : Series
            Daily flows, in any unit.
        precipitation : Series, optional
            Daily depths, in any unit.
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
        RecessionFit

        References
        ----------
        Takagi (1970), equation 28.

        Examples
        --------
        >>> import stochhydro as sh
        >>> flow = sh.read("example:flat_brook_daily")["2015":]
        >>> fit = sh.RecessionModel().fit(flow, seed=1)
        """
        settings = Sampling.checked(seed, draws, tune, chains, progress, USUAL)
        setup = self._setup(flow, settings.seed, precipitation=precipitation)
        return setup.finish(nuts.sample(*setup.locate(), settings))

    def _setup(
        self, flow: pd.Series, seed: int, *, precipitation: pd.Series | None = None
    ) -> Setup[RecessionFit]:
        record = as_record(flow)
        check_is_flow(record)
        found = self._recessions(record, precipitation)
        return Setup(
            tuple(PARAMETERS),
            self.normal_priors(),
            len(PARAMETERS),
            0,
            partial(locate, set_up(found.days), *self._centre_and_scale()),
            partial(self._finish, record, found, precipitation is not None),
        )

    def _centre_and_scale(self) -> Floats:
        priors = {"slope": (0.0, 0.0)} | self.normal_priors()
        return np.array([priors[name] for name in PARAMETERS]).T.copy()

    def _finish(
        self, record: pd.Series, found: Recessions, with_rain: bool, sampled: Draws
    ) -> RecessionFit:
        centre, scale = self._centre_and_scale()
        takagi, exponential = set_up(found.days), set_up(found.days, exponential=True)
        typical, variance = typical_flow(found.days), takagi.events[:, LEVEL].var()

        def as_rival(draws: Draws) -> xr.Dataset:
            rival = self._posterior(centre + scale * draws.points, variance)
            return rival.assign(timescale=1 / rival["rate"]).drop_vars("k_spread")

        # Of the rival, only the timescale is reported and checked, so only it must settle.
        compared = nuts.sample(
            *locate(exponential, centre, scale),
            replace(
                sampled.settings, draws=min(sampled.settings.draws, _RIVAL_DRAWS), tune=USUAL_TUNE
            ),
            watch=lambda draws: diagnostics({"timescale": as_rival(draws)["timescale"].to_numpy()}),
        )
        own_draws, rival_draws = (centre + scale * x.points for x in (sampled, compared))
        posterior = self._posterior(own_draws, variance)
        posterior["k"] = posterior["rate"] / np.sqrt(typical)

        log_likelihood, log_rate, log_rate_variance = _by_event(own_draws, takagi)
        scores, rough = _scores(log_likelihood)
        rival_scores, rival_rough = _scores(_by_event(rival_draws, exponential)[LOG_LIKELIHOOD])
        columns = {
            "first": record.index.get_indexer(pd.Index(found.events["start"])),
            "days": found.events["days"].to_numpy(),
            "log_k": log_rate.mean(axis=0) - np.log(typical) / 2,
            "log_k_sd": np.sqrt(log_rate_variance.mean(axis=0) + log_rate.var(axis=0)),
            "takagi": scores,
            "exponential": rival_scores,
        }
        groups = {
            "posterior": posterior,
            "sample_stats": sampled.statistics,
            "observed_data": observed_data(record),
            "recessions": xr.Dataset({name: ("event", x) for name, x in columns.items()}),
            "exponential": as_rival(compared),
        }
        notes = [*record.attrs.get("notes", ()), found.note]
        if not with_rain:
            notes.append("With no rain record, light rain may have slowed some of the recessions.")
        if count := int((rough | rival_rough).sum()):
            notes.append(
                f"The comparison with the exponential curve is rough: {count} of the recessions "
                "sway the fit too much to be scored reliably."
            )
        notes += self.little_learned(posterior, ("rate", "spread"))
        return RecessionFit(self, sampled.settings, tuple(notes), groups)

    def _recessions(self, record: pd.Series, precipitation: pd.Series | None) -> Recessions:
        found = find_recessions(
            record,
            precipitation=precipitation,
            min_days=self.min_days,
            skip_days=self.skip_days,
            tolerance=self.tolerance,
            wet_day=self.wet_day,
        )
        if len(found) < LEAST_RECESSIONS:
            wetter = "" if precipitation is None else ", raise wet_day"
            raise StochhydroError(
                f"{name_of(record)}: there are too few recessions; the spread between them needs "
                f"at least {LEAST_RECESSIONS}. {found.note} Give a longer record{wetter}, or "
                "lower min_days or skip_days."
            )
        return found

    def _posterior(self, unconstrained: Floats, level_variance: float) -> xr.Dataset:
        draws = {
            name: spec.scale.from_line(unconstrained[..., position])
            for position, (name, spec) in enumerate(PARAMETERS.items())
        }
        draws["k_spread"] = np.sqrt(draws["spread"] ** 2 + draws["slope"] ** 2 * level_variance)
        return posterior_dataset({x: ((), draws[x]) for x in (*self.parameters, "k_spread")}, {})


def _by_event(unconstrained: Floats, problem: Problem) -> Floats:
    flat = unconstrained.reshape(-1, unconstrained.shape[-1])
    some = np.ascontiguousarray(flat[:: max(1, len(flat) // _SCORED_DRAWS)])
    return np.stack([evaluate(draw, problem.days, problem.events)[2] for draw in some], axis=1)


def _scores(log_likelihood: Floats) -> tuple[Floats, Booleans]:
    """Each event's log density given the others, and whether that estimate is unreliable."""
    scores, shapes = np.empty((2, log_likelihood.shape[-1]))
    for event, densities in enumerate(log_likelihood.T):
        weights, shapes[event] = smoothed_log_weights(-densities)
        scores[event] = logsumexp(weights + densities)
    return scores, shapes > _MAX_PARETO_K
