"""The PR model's options, and fitting it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr
from threadpoolctl import threadpool_limits

from stochhydro._types import Floats, Seed
from stochhydro.errors import flag, strict_init, strict_options, warn
from stochhydro.hydrology import baseflow_share
from stochhydro.inference import approximation
from stochhydro.inference.priors import Parameter
from stochhydro.inference.settings import Sampling
from stochhydro.models.base import APPROXIMATE, Model, posterior_dataset
from stochhydro.models.generator import fittable, observed_data
from stochhydro.models.pr import modes
from stochhydro.models.pr.density import FIRST_MONTH, SHARPNESS
from stochhydro.models.pr.fit import PRFit
from stochhydro.models.pr.kernels import BY_MONTH
from stochhydro.models.pr.parameters import COMPONENTS, PAPER, WETNESS, Problem, set_up
from stochhydro.models.pr.posterior import expand_draws, filter_draws
from stochhydro.records import as_record, monthly_means
from stochhydro.records.series import step_of

LEAST_MONTHS = 60
DAILY_POINTER = (
    "The record is daily: for dry days and daily low flows, use DrainageModel (--model drainage)."
)


@strict_init
@dataclass(frozen=True, kw_only=True)
class PRModel(Model):
    """Monthly flow from Wemelsfelder's PR reservoir, fed by random direct runoff.

    Parameters
    ----------
    wetness : bool
        True gives the form for risk, in which wet and dry spells and slow drifts colour the
        runoff. False gives the paper's, in which the reservoir is the river's only memory.
    priors : dict
        A `Prior` for any of `parameters`, in place of its default.
    """

    wetness: bool = True

    def __post_init__(self) -> None:
        flag("wetness", self.wetness)
        super().__post_init__()

    @property
    def parameters(self) -> Mapping[str, Parameter]:
        return dict(WETNESS if self.wetness else PAPER)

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

        Each chain takes 500 tuning steps and 1,000 draws, and more if it has not converged by
        then. Given `draws` or `tune`, it takes just those.

        With `approximate`, the draws come from a normal approximation in about a second, for
        screening many gauges. The fit warns of it, and has no checks of convergence.
        """
        settings = Sampling.checked(seed, draws, tune, chains, progress)
        record = fittable(monthly_means(flow), LEAST_MONTHS)
        problem = set_up(record, self.normal_priors(), self.wetness)
        if flag("approximate", approximate):
            warn(APPROXIMATE)
            shape = settings.chains, settings.draws
            with threadpool_limits(1, "blas"):  # threads would change the last digits
                variables = modes.approximate(problem, shape, settings.seed)
            statistics = approximation.statistics(shape)
        else:
            from stochhydro.models.pr import graph  # imports PyMC

            found = graph.sample(problem, settings)
            variables, statistics, settings = found.variables, found.statistics, found.settings
        posterior = self._posterior(record, problem, variables)
        pointer = [DAILY_POINTER] if step_of(as_record(flow)) == "day" else []
        caution = [APPROXIMATE] if approximate else []
        notes = (*caution, *record.attrs.get("notes", ()), *pointer, *self._notes(posterior))
        groups = {
            "posterior": posterior,
            "sample_stats": statistics,
            "observed_data": observed_data(record),
        }
        return PRFit(self, settings, notes, groups)

    def _posterior(
        self, record: pd.Series, problem: Problem, sampled: Mapping[str, Floats]
    ) -> xr.Dataset:
        standard, latent = sampled["standard"], sampled["latent"][..., : problem.latents].copy()
        shape, count = standard.shape[:2], standard.shape[0] * standard.shape[1]
        unconstrained = problem.centre + standard.reshape(count, -1) @ problem.design.T
        terms = expand_draws(unconstrained, problem.profile, problem.settings)
        first_month, sharpness = (
            int(problem.settings[FIRST_MONTH]),
            float(problem.settings[SHARPNESS]),
        )
        rows = latent.reshape(count, problem.latents)
        base = filter_draws(terms, rows, problem.flow, first_month, sharpness)[0]
        flowing = problem.flow > 0
        above = base[:, :-1][:, flowing] > problem.flow[flowing] + terms.loss[:, None]
        scalars = {
            name: self.parameters[name].scale.from_line(mean + sd * standard[..., position])
            for position, (name, (mean, sd)) in enumerate(self.normal_priors().items())
            if name != "loss" or (problem.flow == 0).any()
        } | {
            "first_base_flow": terms.first_base_flow,
            "base_above_flow": above.mean(axis=1),
            "mean_storage": base[:, 1:].mean(axis=1) / (1 - terms.r) * record.mean(),
        }
        scalars["baseflow_share"] = baseflow_share(scalars["p"], scalars["r"])
        variables: dict[str, tuple[tuple[str, ...], Floats]] = {
            name: ((), values.reshape(shape)) for name, values in scalars.items()
        }
        for name in BY_MONTH:
            values = getattr(terms, name)
            dims = ("month", "component")[: values.ndim - 1]
            variables[name] = dims, values.reshape(*shape, *values.shape[1:])
        coords = {
            "month": np.arange(1, 13),
            "component": list(COMPONENTS[: terms.loading.shape[2]]),
        }
        if problem.latents:
            variables["latent"] = ("unseen",), latent
            coords["unseen"] = record.index.to_numpy()[~flowing]
        return posterior_dataset(variables, coords).assign_attrs(sharpness=sharpness)

    def _notes(self, posterior: xr.Dataset) -> list[str]:
        share = float(posterior["base_above_flow"].mean())
        floor = (
            "This form's floor is soft, so G is a smoothed memory of past flow and no strict lower "
            "bound; wetness=False keeps to the paper's G <= A."
            if self.wetness
            else "The paper's own Rhine parameters do so in 2%."
        )
        breaches = f"The base flow G exceeds the flow A in {share:.0%} of the months. {floor}"
        return [breaches, *self.little_learned(posterior, ("p", "r"))]
