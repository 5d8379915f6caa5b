"""What every model and every fit offers."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, fields
from functools import cached_property
from types import MappingProxyType
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
import xarray as xr

from stochhydro._files import PathLike
from stochhydro._types import Seed
from stochhydro.checks import Check, as_table, convergence
from stochhydro.inference.compat import inference_data
from stochhydro.inference.priors import Parameter, Prior, Priors
from stochhydro.inference.settings import Sampling
from stochhydro.records import read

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
        size = f"{self.sampling.chains} chains of {self.sampling.draws} draws"
        return "\n".join([f"<Fit of {self.model!r}, {size}>", *self.notes])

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
        """A row per parameter: posterior mean, sd and 90% interval, the prior's, R-hat and ESS."""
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
        """A row per check: `statistic`, `threshold`, whether it `passed`, and a `message`."""
        return self._check_table.copy()

    def save(self, path: PathLike) -> None:
        """Write one netCDF file that `stochhydro.load` opens."""
        from stochhydro.models.saving import save  # which imports this module

        save(self, self._groups, path)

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
