"""What every model and every fit offers."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import ndtri

from stochhydro._files import PathLike
from stochhydro._html import card
from stochhydro._types import Floats, Seed
from stochhydro.checks import Check, as_table, convergence
from stochhydro.errors import (
    OptionError,
    StochhydroError,
    strict_options,
    suggest,
    warn,
    whole_number,
)
from stochhydro.inference.compat import inference_data
from stochhydro.inference.priors import Parameter, Prior, Priors
from stochhydro.inference.settings import LEAST_DRAWS, Sampling, chosen_seed
from stochhydro.models import interchange
from stochhydro.records import read

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from stochhydro.models.setup import Setup

# Above this ratio of posterior to prior standard deviation, the data say little.
_LITTLE_LEARNED = 0.7
APPROXIMATE = (
    "This fit is approximate: its draws come from a normal distribution around the posterior's "
    "mode. Use it to screen gauges, and fit again without approximate before a decision."
)


@dataclass(frozen=True, kw_only=True)
class Model(ABC):
    """An immutable set of options and priors."""

    priors: Mapping[str, Prior] = field(default_factory=dict, repr=False)

    def __post_init__(self) -> None:
        priors = Priors(self.parameters, self.priors, type(self).__name__)
        object.__setattr__(self, "priors", priors)

    @property
    @abstractmethod
    def parameters(self) -> Mapping[str, Parameter]:
        """The parameters that take a prior under these options."""

    @classmethod
    @abstractmethod
    def fit_class(cls) -> type["Fit"]:
        """The class of this model's fits."""

    @abstractmethod
    def fit(self, data: Any, /, *, seed: Seed | None = None, progress: bool | None = None) -> "Fit":
        """Sample the posterior."""

    def to_pymc(self, flow: Any = None, *, seed: Seed | None = None, **data: Any) -> Any:
        """This model and its data as a `pm.Model`, for `pm.sample` or another sampler.

        Each of `parameters` that the data inform is a named variable. The free ones are `white`,
        on axes where the posterior is nearly round, and `latent`, for gaps and zeros. The
        likelihood is a Potential that numba computes, so samplers on JAX cannot take it.

        Parameters
        ----------
        flow : Series
            What `fit` takes first, in any unit.
        seed : int or Generator, optional
            For the simulations behind the drainage model's likelihood, and the catchment's axes.
        **data : Any
            The other data that `fit` takes, such as `precipitation` or `climate`.

        Returns
        -------
        pymc.Model

        Examples
        --------
        >>> import stochhydro as sh
        >>> graph = sh.PRModel().to_pymc(sh.read("example")["1995":])
        >>> "p" in graph.named_vars
        True
        """
        return interchange.pymc_model(self, self._checked_setup(flow, chosen_seed(seed), data))

    def from_arviz(
        self, idata: Any, flow: Any = None, *, seed: Seed | None = None, **data: Any
    ) -> "Fit":
        """A fit from draws of the model that `to_pymc` gave for the same data.

        Parameters
        ----------
        idata : InferenceData or DataTree
            What the sampler returned, with the variables `standard` and `latent`.
        flow : Series
            The record that `to_pymc` had.
        seed : int or Generator, optional
            The fit's own, from which its checks are made.
        **data : Any
            The other data that `to_pymc` had.

        Returns
        -------
        Fit
            As from `fit`: it simulates, checks, reports and saves.

        Examples
        --------
        >>> import pymc as pm
        >>> import stochhydro as sh
        >>> model, flow = sh.CarryoverModel(lags=1), sh.read("example:nile")["1900":]
        >>> with model.to_pymc(flow):
        ...     idata = pm.sample(100, tune=100, chains=1, random_seed=1, progressbar=False)
        >>> model.from_arviz(idata, flow, seed=1).simulate(years=5, members=10, seed=1).shape
        (10, 5)
        """
        seed = chosen_seed(seed)
        return interchange.fit_from(self, self._checked_setup(flow, seed, data), idata, seed)

    def _setup(self, data: Any, seed: int) -> "Setup[Any]":
        """The model with these data. A subclass adds the other data of its `fit`, by keyword."""
        raise StochhydroError(
            f"{type(self).__name__} is not one PyMC model. For several sites, take each through "
            "PRModel's to_pymc and from_arviz, and give those fits to MultisiteModel.join."
        )

    def _checked_setup(self, flow: Any, seed: int, data: Mapping[str, Any]) -> "Setup[Any]":
        valid = list(inspect.signature(self._setup).parameters)[2:]
        for name in data:
            if name not in valid:
                hint = suggest(name, [*valid, "seed"])
                raise OptionError(f'{type(self).__name__}: there is no option "{name}". {hint}')
        return self._setup(flow, seed, **data)

    def _repr_html_(self) -> str:
        rows = {x: (y.low, y.high, self.parameters[x].meaning) for x, y in self.priors.items()}
        table = pd.DataFrame(rows.values(), list(rows), ["prior_5%", "prior_95%", "meaning"])
        learned = ", ".join(getattr(self, "learned_priors", ()))
        return card(repr(self), table, [learned and f"The record's traits refine: {learned}."])

    @staticmethod
    def read(path: PathLike, **options: Any) -> Any:
        """What `fit` takes, from a file; the commands and study files read through this."""
        return read(path, **options)

    def options(self) -> dict[str, Any]:
        """The constructor's arguments as plain values, with every prior spelled out."""
        priors = {name: asdict(prior) for name, prior in self.priors.items()}
        return {item.name: getattr(self, item.name) for item in fields(self)} | {"priors": priors}

    @classmethod
    def from_options(cls, options: Mapping[str, Any]) -> Self:
        """The model whose `options` this or an earlier release stored."""
        return cls(**options)

    def normal_priors(self) -> dict[str, tuple[float, float]]:
        """Each prior's mean and standard deviation on the real line."""
        return {name: spec.normal(self.priors[name]) for name, spec in self.parameters.items()}

    def little_learned(
        self, posterior: xr.Dataset, names: Iterable[str], priors: Mapping[str, Prior] | None = None
    ) -> list[str]:
        """A note for each of these parameters whose posterior is little narrower than its prior."""
        notes = []
        for name in names:
            spread = np.std(self.parameters[name].scale.to_line(posterior[name].to_numpy()))
            width = self.parameters[name].normal((priors or self.priors)[name])[1]
            if (ratio := spread / width) > _LITTLE_LEARNED:
                notes.append(
                    f"The record says little about {name}: its posterior is {ratio:.0%} as wide as "
                    f"its prior. What is derived from {name} leans on that prior too."
                )
        return notes


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """A posterior, with the model and the data that it came from.

    `notes` says in words what was done to the data, and what limits the result.
    """

    model: Model
    sampling: Sampling
    notes: tuple[str, ...]
    _groups: Mapping[str, xr.Dataset]

    # The variables that `summary` lists and `check` tests, where the posterior has them.
    headline: ClassVar[tuple[str, ...]] = ()
    # What a saved fit must hold, by group.
    required: ClassVar[Mapping[str, tuple[str, ...]]] = MappingProxyType({})

    def __repr__(self) -> str:
        return "\n".join([f"<{self._title}>", *self.notes])

    def _repr_html_(self) -> str:
        return card(self._title, self.summary(), self.notes)

    @property
    def _title(self) -> str:
        size = f"{self.sampling.chains} chains of {self.sampling.draws} draws"
        return f"Fit of {self.model!r}, {size}"

    @property
    def idata(self) -> Any:
        """A copy of the draws and the data, in the container that the installed ArviZ reads."""
        return inference_data({name: group.copy(deep=True) for name, group in self._groups.items()})

    @property
    def posterior(self) -> xr.Dataset:
        """A copy of the draws, with the dimensions `chain` and `draw`."""
        return self._groups["posterior"].copy(deep=True)

    @property
    def approximate(self) -> bool:
        """Whether the draws come from an approximation, and not from the sampler."""
        return bool(self._groups["sample_stats"].attrs.get("approximate"))

    @property
    def priors(self) -> Mapping[str, Prior]:
        """The model's priors that played a part in this fit."""
        return self.model.priors

    def summary(self) -> pd.DataFrame:
        """A row per parameter: posterior mean, sd and 90% interval, the prior's, R-hat and ESS.

        Returns
        -------
        DataFrame
            Each parameter is in its own unit; the model's `parameters` give the meanings.

        References
        ----------
        R-hat and the bulk effective sample size are those of Vehtari and others (2021).

        Examples
        --------
        >>> import stochhydro as sh
        >>> flow = sh.read("example")["1995":]
        >>> fit = sh.PRModel().fit(flow, seed=1)
        >>> bool(fit.summary()["ess"].min() >= 400)
        True
        """
        rows = {}
        for name, draws in self.scalars().items():
            prior = self.priors.get(name)
            rows[name] = {
                "mean": draws.mean(),
                "sd": draws.std(ddof=1),
                **{f"{share:.0%}": np.quantile(draws, share) for share in (0.05, 0.5, 0.95)},
                "prior_5%": prior.low if prior else np.nan,
                "prior_95%": prior.high if prior else np.nan,
            }
        return pd.DataFrame.from_dict(rows, orient="index").join(self._diagnostics)

    def check(self) -> pd.DataFrame:
        """A row per check: `statistic`, `threshold`, whether it `passed`, and a `message`.

        Returns
        -------
        DataFrame
            Indexed by the check's name.

        Examples
        --------
        >>> import stochhydro as sh
        >>> flow = sh.read("example")["1995":]
        >>> fit = sh.PRModel().fit(flow, seed=1)
        >>> list(fit.check())
        ['statistic', 'threshold', 'passed', 'message']
        """
        return self._check_table.copy()

    def save(self, path: PathLike) -> None:
        """Write one netCDF file that `stochhydro.load` opens.

        Parameters
        ----------
        path : path
            The file, which is replaced if it exists.

        Examples
        --------
        >>> import stochhydro as sh
        >>> flow = sh.read("example")["1995":]
        >>> fit = sh.PRModel().fit(flow, seed=1)
        >>> fit.save("fit.nc")
        """
        from stochhydro.models.saving import save  # which imports this module

        save(self, self._groups, path)

    @strict_options
    def plot(self, *, figure: "Figure | None" = None) -> "Figure":
        """An overview: the data beside what the model makes of them, and its chief parameters.

        Parameters
        ----------
        figure : Figure, optional
            An empty one to draw on; by default a new one, which notebooks show.

        Returns
        -------
        Figure
            In the bottom row, posteriors are blue and priors grey.

        Examples
        --------
        >>> import stochhydro as sh
        >>> figure = sh.PRModel().fit(sh.read("example")["1995":], seed=1).plot()
        """
        from stochhydro.plot.overview import overview  # matplotlib is slow to import

        return overview(self, figure)

    @strict_options
    def to_arviz(self, *, seed: Seed | None = None, prior_draws: int = 500) -> Any:
        """As `idata`, with the groups that ArviZ's comparisons and predictive plots need.

        Those are `log_likelihood`, `posterior_predictive`, `prior` and `prior_predictive`. The
        pointwise terms are log densities of each step's flow, in the record's unit, given the
        steps before it; a zero has the log of its chance. A model with no such likelihood warns,
        and gives the other groups. Gaps are left out.

        Parameters
        ----------
        seed : int or Generator, optional
            For the predictive and the prior draws.
        prior_draws : int
            How many to take from the priors.

        Returns
        -------
        InferenceData or DataTree
            Whichever the installed ArviZ reads.

        Notes
        -----
        `az.loo` then scores forecasts one step ahead, with parameters that have seen the later
        steps too (Bürkner, Gabry and Vehtari, 2020). That compares models of one record fairly,
        but says little of long droughts.

        Examples
        --------
        >>> import stochhydro as sh
        >>> idata = sh.PRModel().fit(sh.read("example")["1995":], seed=1).to_arviz(seed=1)
        >>> idata["log_likelihood"]["flow"].sizes["time"]
        360
        """
        rng = np.random.default_rng(chosen_seed(seed))
        prior = self._prior(whole_number("prior_draws", prior_draws, LEAST_DRAWS), rng)
        posterior, observed = self._groups["posterior"], self._observed()
        pointwise = self._log_likelihood()
        with np.errstate(all="ignore"):  # priors reach absurd rivers
            made = {
                "log_likelihood": pointwise,
                "posterior_predictive": self._predicted(rng),
                "prior_predictive": prior._predicted(rng),
            }
        groups = {"posterior": posterior, "sample_stats": self._groups["sample_stats"]}
        groups |= {"prior": prior._groups["posterior"], "observed_data": observed.to_dataset()}
        for name, values in made.items():
            if isinstance(values, str):
                warn(f"This fit has no log_likelihood, so az.loo cannot score it: {values}")
                continue
            source = groups["prior" if name == "prior_predictive" else "posterior"]
            labels = {dim: source[dim].to_numpy() for dim in ("chain", "draw")}
            shaped = values.reshape(*map(len, labels.values()), *observed.shape)
            attrs = {} if name == "log_likelihood" else observed.attrs
            own = xr.DataArray(shaped, labels | dict(observed.coords), (*labels, *observed.dims))
            groups[name] = own.assign_attrs(attrs).to_dataset(name=observed.name)
        return inference_data({name: group.copy(deep=True) for name, group in groups.items()})

    def _observed(self) -> xr.DataArray:
        """What the model predicts, without gaps."""
        raise StochhydroError(f"{type(self.model).__name__} predicts no data. Use fit.idata.")

    def _predicted(self, rng: np.random.Generator) -> Floats:
        """A replicate of `_observed` for each draw, with the chains end to end."""
        raise NotImplementedError

    def _log_likelihood(self) -> Floats | str:
        """As `_predicted`, the log density of each value; or why there is none."""
        return "the model gives no density for each value."

    def _prior(self, count: int, rng: np.random.Generator) -> "Fit":
        """This fit with one chain of draws from the priors in place of its posterior."""
        draws = {}
        for name, prior in self.priors.items():
            parameter = self.model.parameters[name]
            draws[name] = (
                (),
                parameter.scale.from_line(rng.normal(*parameter.normal(prior), (1, count))),
            )
        groups = {**self._groups, "posterior": posterior_dataset(draws, {})}
        return replace(self, sampling=replace(self.sampling, chains=1, draws=count), _groups=groups)

    def _prior_values(self) -> dict[str, Floats]:
        """Evenly spaced quantiles of each prior."""
        scores, values = ndtri((np.arange(4000) + 0.5) / 4000), {}
        for name, prior in self.priors.items():
            mean, sd = self.model.parameters[name].normal(prior)
            values[name] = self.model.parameters[name].scale.from_line(mean + sd * scores)
        return values

    def _checks(self) -> list[Check]:
        if self.approximate:
            return []
        diverging = self._groups["sample_stats"]["diverging"].to_numpy()
        return convergence.checks(self._diagnostics, float(diverging.mean()))

    def scalars(self) -> dict[str, np.ndarray[Any, Any]]:
        """The headline variables as (chain, draw) arrays, with a vector's elements apart."""
        posterior, scalars = self._groups["posterior"], {}
        for name in self.headline:
            if name in posterior and posterior[name].ndim == 2:
                scalars[name] = posterior[name].to_numpy().copy()
            elif name in posterior:
                labels = posterior[name][posterior[name].dims[2]].to_numpy()
                for position, label in enumerate(labels):
                    scalars[f"{name}[{label}]"] = posterior[name].to_numpy()[:, :, position].copy()
        return scalars

    @cached_property
    def _diagnostics(self) -> pd.DataFrame:
        if self.approximate:  # independent draws would pass any test of convergence
            return pd.DataFrame(np.nan, list(self.scalars()), ["r_hat", "ess"])
        return convergence.diagnostics(self.scalars())

    @cached_property
    def _check_table(self) -> pd.DataFrame:
        return as_table(self._checks())


def posterior_dataset(
    variables: Mapping[str, tuple[tuple[str, ...], Any]], coords: Mapping[str, Any]
) -> xr.Dataset:
    """A posterior from `name: (dimensions after chain and draw, values)`."""
    posterior = xr.Dataset(
        {name: (("chain", "draw", *dims), values) for name, (dims, values) in variables.items()},
        coords=coords,
    )
    return posterior.assign_coords(
        {dim: np.arange(posterior.sizes[dim]) for dim in ("chain", "draw")}
    )
