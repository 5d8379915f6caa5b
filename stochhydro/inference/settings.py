"""How long to sample, and from which seed."""

import secrets
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

from stochhydro._jit import thread_count
from stochhydro._memory import check_room
from stochhydro._types import Seed
from stochhydro.errors import flag, whole_number

LEAST_DRAWS = 10
# Per chain. Few are needed, as the chains start on the posterior and along its axes.
USUAL_DRAWS, USUAL_TUNE = USUAL = 500, 150
# Where each draw is cheap, or is one of an approximation's.
MANY_DRAWS = 1000
_VALUES_PER_DRAW = 20  # at the least, with the sampler's statistics
_core_limit: ContextVar[int] = ContextVar("core_limit", default=sys.maxsize)


@dataclass(frozen=True)
class Sampling:
    """The sampler's settings; `draws` and `tune` are per chain.

    With `extend`, `draws` is the least, and more are taken until they are enough.
    """

    seed: int
    draws: int
    tune: int
    chains: int
    progress: bool = field(default=False, compare=False)
    extend: bool = field(default=False, compare=False)

    @classmethod
    def checked(
        cls,
        seed: Seed | None,
        draws: int | None,
        tune: int | None,
        chains: int,
        progress: bool | None,
        usual: tuple[int, int] = (MANY_DRAWS, 500),
    ) -> "Sampling":
        """From a user's options and the `usual` draws and tune. A terminal gets a progress bar."""
        settings = cls(
            chosen_seed(seed),
            whole_number("draws", usual[0] if draws is None else draws, LEAST_DRAWS),
            whole_number("tune", usual[1] if tune is None else tune, 10),
            whole_number("chains", chains),
            sys.stderr.isatty() if progress is None else flag("progress", progress),
            extend=draws is None,
        )
        count = settings.chains * settings.draws
        check_room(_VALUES_PER_DRAW * count, f"{count:,} draws need", "Ask for fewer.")
        return settings

    def stored(self) -> dict[str, int]:
        """The settings that decide the draws."""
        return {name: getattr(self, name) for name in ("seed", "draws", "tune", "chains")}


def cores() -> int:
    """How many chains, or blocks of members, may run at once. No result depends on it."""
    return min(thread_count(), _core_limit.get())


@contextmanager
def limited_cores(most: int) -> Iterator[None]:
    """Keep this thread's fits and simulations to its share of the machine."""
    token = _core_limit.set(most)
    try:
        yield
    finally:
        _core_limit.reset(token)


def chosen_seed(seed: Seed | None) -> int:
    """The caller's number, or for the result to record, one from their Generator or a fresh one."""
    if isinstance(seed, np.random.Generator):
        return int(seed.integers(2**63))
    return secrets.randbits(63) if seed is None else whole_number("seed", seed, 0, 2**64 - 1)


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """The last digits of a threaded matrix product would depend on the number of threads."""
    with _thread_pools().limit(limits=1, user_api="blas"):
        yield


@cache
def _thread_pools() -> ThreadpoolController:
    """Those of the libraries that are loaded now; finding them takes milliseconds."""
    import scipy.linalg  # noqa: F401  (it brings its own BLAS, which numba calls too)

    return ThreadpoolController()
