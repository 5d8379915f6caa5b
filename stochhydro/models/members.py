"""An ensemble's values: all at once, or as a Dask array in chunks of members."""

import uuid
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from stochhydro._memory import check_room, empty
from stochhydro._types import Floats, Integers
from stochhydro.errors import whole_number
from stochhydro.inference.settings import cores

# Members get their random numbers in blocks of this size, each from its own stream, so that the
# values do not depend on threads or chunks. Changing it changes every seeded ensemble.
BLOCK = 64
_USUAL_CHUNK = 4_000_000  # values, or 32 MB

# Fills (member, time) arrays for a block, given its members' posterior draws and its stream.
Filler = Callable[[Integers, np.random.Generator, list[Floats]], None]
Chunks = int | Literal["auto"] | None


def member_count(members: object) -> int:
    """The option `members`, if their numbers and draws fit in memory, which even chunks need."""
    count = whole_number("members", members)
    check_room(4 * count, f"members is {count:,}. Their labels alone need", "Ask for fewer.")
    return count


@dataclass(frozen=True, eq=False)
class Members:
    """All that decides the values. `draw` has each member's posterior draw."""

    fill: Filler
    draw: Integers
    seed: int
    steps: int
    variables: int
    scale: float

    def arrays(self, chunks: Chunks) -> list[Any]:
        """A (member, time) array for each variable; a lazy one if `chunks` is given."""
        if chunks is None:
            return self._at_once()
        if isinstance(chunks, str) and chunks == "auto":
            chunks = BLOCK * max(1, _USUAL_CHUNK // (BLOCK * self.steps * self.variables))
        return self._lazy(min(whole_number("chunks", chunks), len(self.draw)))

    def _at_once(self) -> list[Floats]:
        advice = (
            "Pass chunks= (the simulate command does for a .nc file), or ask for fewer members or "
            "years."
        )
        shape = (len(self.draw), self.steps)
        arrays = [self._empty(shape, advice, self.variables) for _ in range(self.variables)]

        def run(first: int) -> None:
            self._fill_block(first, [array[first : first + BLOCK] for array in arrays])

        with ThreadPoolExecutor(cores()) as pool:
            list(pool.map(run, range(0, len(self.draw), BLOCK)))
        return arrays

    def _lazy(self, size: int) -> list[Any]:
        import dask
        import dask.array as da

        # Smaller chunks are cut from a block, so that it is not made again for each of them.
        count, made = len(self.draw), max(size, BLOCK)
        # One task holds the posterior, so that a cluster's workers receive it once each.
        members = dask.delayed(self, name=f"members-{uuid.uuid4().hex}", traverse=False)
        rows = da.arange(count, chunks=made)
        layout = ("variable", "member", "time")
        stacked = da.blockwise(
            Members._chunk,
            layout,
            *(members, None, rows, ("member",)),
            new_axes={"variable": self.variables, "time": self.steps},
            meta=np.empty((0, 0, 0)),
            token="simulate",
        )
        return [stacked[number].rechunk({0: size}) for number in range(self.variables)]

    def _chunk(self, rows: Integers) -> Floats:
        """(variable, member, time) for these consecutive members, from the blocks they lie in."""
        start = int(rows[0]) // BLOCK * BLOCK
        stop = min(int(rows[-1]) // BLOCK * BLOCK + BLOCK, len(self.draw))
        advice = "Give a smaller chunks=, or ask for fewer years."
        values = self._empty((self.variables, stop - start, self.steps), advice)
        for first in range(start, stop, BLOCK):
            self._fill_block(first, list(values[:, first - start : first - start + BLOCK]))
        return values[:, rows[0] - start : rows[-1] - start + 1]

    def _fill_block(self, first: int, parts: list[Floats]) -> None:
        entropy = np.random.SeedSequence(self.seed, spawn_key=(1, first // BLOCK))
        self.fill(self.draw[first : first + BLOCK], np.random.default_rng(entropy), parts)
        for part in parts:
            part *= self.scale

    def _empty(self, shape: tuple[int, ...], advice: str, copies: int = 1) -> Floats:
        who_needs = f"{shape[-2]} members of {self.steps} steps need"
        return empty(shape, who_needs, advice, copies=copies)
