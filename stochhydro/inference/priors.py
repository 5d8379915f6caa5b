"""Priors, stated as the interval that holds a parameter with 90% probability."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from stochhydro.errors import StochhydroError, real_number, strict_init, suggest

Z90 = float(special.ndtri(0.95))


@strict_init
@dataclass(frozen=True)
class Prior:
    """A belief that a parameter lies between `low` and `high` with 90% probability.

    It is a normal distribution on the parameter's own scale: the logit of a share, the logarithm
    of a positive number.

    Parameters
    ----------
    low : float
        The 5% point, in the parameter's own unit.
    high : float
        The 95% point.

    Examples
    --------
    >>> import stochhydro as sh
    >>> model = sh.PRModel(priors={"r": sh.Prior(0.6, 0.9)})
    """

    low: float
    high: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "low", real_number("Prior's low", self.low))
        object.__setattr__(self, "high", real_number("Prior's high", self.high, low=self.low))


@dataclass(frozen=True)
class Scale:
    """The map between a parameter's range and the whole real line."""

    to_line: Callable[[Any], Any]
    from_line: Callable[[Any], Any]
    low: float = -np.inf
    high: float = np.inf


REAL = Scale(np.asarray, np.asarray)
POSITIVE = Scale(np.log, np.exp, 0)
SHARE = Scale(special.logit, special.expit, 0, 1)
CORRELATION = Scale(np.arctanh, np.tanh, -1, 1)


@dataclass(frozen=True)
class Parameter:
    """A parameter's scale, default prior and meaning."""

    scale: Scale
    default: Prior
    meaning: str

    def normal(self, prior: Prior) -> tuple[float, float]:
        """The mean and standard deviation of `prior` on the real line."""
        low, high = (float(self.scale.to_line(end)) for end in (prior.low, prior.high))
        return (low + high) / 2, (high - low) / (2 * Z90)

    def prior(self, mean: float, sd: float) -> Prior:
        """The inverse of `normal`."""
        return Prior(*(float(self.scale.from_line(mean + side * Z90 * sd)) for side in (-1, 1)))


class Priors(Mapping[str, Prior]):
    """A prior for every parameter of a model: the user's where given, else the default."""

    def __init__(self, parameters: Mapping[str, Parameter], given: object, place: str) -> None:
        if not isinstance(given, Mapping):
            raise StochhydroError(
                f"{place}: priors is {given!r}. Give a dict, such as "
                f'{{"{next(iter(parameters))}": stochhydro.Prior(low, high)}}.'
            )
        self._priors = {name: parameter.default for name, parameter in parameters.items()}
        for name, prior in given.items():
            if name not in parameters:
                raise StochhydroError(
                    f'{place}: there is no prior "{name}". {suggest(name, parameters)}'
                )
            self._priors[name] = _checked(prior, parameters[name].scale, f"{place}, prior {name}")

    def __getitem__(self, name: str) -> Prior:
        return self._priors[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._priors)

    def __len__(self) -> int:
        return len(self._priors)

    def __hash__(self) -> int:
        return hash(tuple(self._priors.items()))

    def __repr__(self) -> str:
        return repr(self._priors)


def _checked(prior: object, scale: Scale, place: str) -> Prior:
    if isinstance(prior, Mapping):
        for key in prior:
            if key not in ("low", "high"):
                raise StochhydroError(
                    f'{place}: "{key}" is unknown. {suggest(key, ["low", "high"])}'
                )
        if len(prior) == 2:
            prior = Prior(*(real_number(f"{place}: {end}", prior[end]) for end in ("low", "high")))
    if not isinstance(prior, Prior):
        raise StochhydroError(
            f"{place}: got {prior!r}. Give the ends of a 90% interval, as "
            'stochhydro.Prior(low, high) or {"low": ..., "high": ...}.'
        )
    for end in ("low", "high"):
        real_number(f"{place}: {end}", getattr(prior, end), scale.low, scale.high)
    return prior
