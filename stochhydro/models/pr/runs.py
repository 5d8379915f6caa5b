"""The simulator with its starting point, apart from where its innovations come from."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from stochhydro._types import Floats, Integers
from stochhydro.models.pr.kernels import Terms
from stochhydro.models.pr.simulator import run_members

_NO_STORAGE = np.empty((0, 0))


@dataclass(frozen=True)
class Run:
    """`start` gives each member's state after `seen` months that began in `first_month`."""

    terms: Terms
    sharpness: float
    first_month: int
    seen: int
    warm_up: int
    start: Callable[[Integers, np.random.Generator], Floats]

    def fill(self, draw: Integers, rng: np.random.Generator, out: list[Floats]) -> None:
        """Fill the flow, and any storage, from independent innovations."""
        start = self.start(draw, rng)
        innovations = rng.standard_normal((len(draw), self.warm_up + out[0].shape[1]))
        self.drive(draw, start, innovations, *out)

    def drive(
        self,
        draw: Integers,
        start: Floats,
        innovations: Floats,
        flow: Floats,
        storage: Floats = _NO_STORAGE,
    ) -> None:
        """As `fill`, from these innovations. The last of them go with the last of `flow`."""
        origin = self.terms, self.sharpness, self.first_month, self.seen
        run_members(*origin, draw, start, innovations, flow, storage)
