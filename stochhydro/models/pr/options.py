"""The options of the PR model, at one gauge or at several."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import pandas as pd

from stochhydro.errors import StochhydroError, flag, one_of
from stochhydro.inference.priors import Parameter, Prior
from stochhydro.models.base import Model
from stochhydro.models.change import CHANGE, check_kind
from stochhydro.models.pr import learned
from stochhydro.models.pr.parameters import PAPER, WETNESS, Problem, set_up


@dataclass(frozen=True, kw_only=True)
class PROptions(Model):
    """`learned_priors` ends up as the names whose priors are left to be learned."""

    wetness: bool = True
    change: str | None = None
    learned_priors: bool | Sequence[str] = field(default=True, repr=False)

    def __post_init__(self) -> None:
        flag("wetness", self.wetness)
        check_kind(self.change)
        given, asked = self.priors, self.learned_priors
        super().__post_init__()
        names = learned.names() if self.wetness else ()
        if isinstance(asked, bool):
            asked = [name for name in names if asked and name not in given]
        elif isinstance(asked, str) or not isinstance(asked, Sequence):
            raise StochhydroError(
                f"learned_priors is {asked!r}. Give True, False or a list of parameters."
            )
        for name in asked:
            one_of("An entry of learned_priors", name, learned.names())
        left = (x for x in names if x in asked and self.priors[x] == self.parameters[x].default)
        object.__setattr__(self, "learned_priors", tuple(left))

    @classmethod
    def from_options(cls, options: Mapping[str, Any]) -> Self:
        # Format 1 spelled out the defaults too, and they are not the user's own.
        return cls(**{"learned_priors": learned.names(), **options})

    @property
    def parameters(self) -> Mapping[str, Parameter]:
        return (WETNESS if self.wetness else PAPER) | (CHANGE if self.change else {})

    def _set_up(self, record: pd.Series) -> tuple[Problem, dict[str, Prior]]:
        """The problem for a fittable monthly record, and the priors that it holds."""
        priors = dict(self.priors)
        if isinstance(self.learned_priors, tuple) and self.learned_priors:
            found = learned.priors(record, self.change)
            priors |= {name: found[name] for name in self.learned_priors}
        normal = {name: spec.normal(priors[name]) for name, spec in self.parameters.items()}
        return set_up(record, normal, self.wetness, self.change), priors
