"""Aquifer strips and their stream as cells that pass water through faces.

Whatever leaves one cell enters another, or one of three running totals, so that water is conserved
by construction. The Jacobian has the same structure, which keeps that true of each Newton step.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.integrate import solve_ivp

from stochhydro._types import Floats
from stochhydro.errors import StochhydroError
from stochhydro.hydrology.aquifer import DAY, Aquifer, Stream

Forcing = Callable[[float], float]
TOTALS = ("recharge_volume", "inflow_volume", "outflow_volume")
_RECHARGED, _ENTERED = -3, -2  # their places in the state
_NUDGE = 1e-8  # m


@dataclass(frozen=True)
class Grid:
    """The state holds the strips' depths from divide to bank, the stream's depths, then `TOTALS`.

    With no stream there is one strip, and `boundary` is its stage; otherwise it is the inflow.
    """

    aquifer: Aquifer
    stream: Stream | None
    reaches: int
    cells: int
    recharge: Forcing
    boundary: Forcing

    @property
    def banks(self) -> int:
        return self.stream.banks if self.stream else 1

    @property
    def strip_cells(self) -> int:
        return self.reaches * self.cells

    @property
    def reach_length(self) -> float:
        return self.aquifer.width / self.reaches

    @property
    def cell_area(self) -> float:
        return self.banks * self.reach_length * self.aquifer.length / self.cells

    @cached_property
    def capacity(self) -> Floats:
        """The m³ that raise each entry of the state by one."""
        ground = np.full(self.strip_cells, self.aquifer.porosity * self.cell_area)
        channel = [self.stream.width * self.reach_length] * self.reaches if self.stream else []
        return np.concatenate([ground, channel, np.ones(len(TOTALS))])

    def stage(self, day: float, state: Floats) -> Floats:
        """The depth at each strip's bank."""
        if self.stream is None:
            return np.array([self.boundary(day)])
        return state[self.strip_cells : -len(TOTALS)]

    def ground_flows(self, day: float, state: Floats) -> Floats:
        """The m³/s through each cell's face on the stream's side, as (reach, cell)."""
        table = state[: self.strip_cells].reshape(self.reaches, self.cells)
        depths = np.column_stack([table, self.stage(day, state)])
        flows: Floats = -self._conductance * np.diff(depths * abs(depths))
        return flows

    def stream_flows(self, stage: Floats) -> Floats:
        """The m³/s through the lower end of each reach, which run along the last axis."""
        assert self.stream is not None
        steps = np.diff(stage)
        level = np.zeros_like(steps[..., :1])
        # Van Leer's limiter: second order, without a plain mean's wiggles in steep streams.
        behind, ahead = steps[..., :-1], steps[..., 1:]
        rise = (behind * abs(ahead) + abs(behind) * ahead) / (abs(behind) + abs(ahead) + 1e-12)
        first = np.minimum(steps[..., :1], 2 * abs(stage[..., :1]))  # no flow out of a dry reach
        at_face = stage + np.concatenate([first, rise, steps[..., -1:]], axis=-1) / 2
        deepening = np.concatenate([steps, level], axis=-1) / self.reach_length
        # Water that runs upstream comes out of the reach below.
        below = np.concatenate([stage[..., 1:], level], axis=-1)
        depth = np.where(deepening > (self.stream.slope or np.inf), below, at_face)
        return self.stream.discharge(np.maximum(depth, 0), deepening)

    def change(self, day: float, state: Floats) -> Floats:
        """The state's rate of change per day."""
        flows, fed = [self.ground_flows(day, state).ravel()], np.zeros(len(state))
        fed[: self.strip_cells] = self.recharge(day) * self.cell_area
        fed[_RECHARGED] = self.recharge(day) * self.cell_area * self.strip_cells
        if self.stream:
            flows.append(self.stream_flows(self.stage(day, state)))
            fed[[self.strip_cells, _ENTERED]] = self.boundary(day)
        change: Floats = DAY * (self._gains @ np.concatenate(flows) + fed) / self.capacity
        return change

    def jacobian(self, day: float, state: Floats) -> sparse.csc_array:
        """The derivative of `change`: exact for the aquifer, by differences for the stream."""
        faces, size = self.strip_cells, len(state)
        squares = np.append(2 * abs(state[: -len(TOTALS)]), np.zeros(len(TOTALS)))
        conductance = sparse.diags_array(np.tile(self._conductance, self.reaches))
        blocks = [-conductance @ self._gains.T[:faces] @ sparse.diags_array(squares)]
        if self.stream:
            stage, nudge = self.stage(day, state), _NUDGE * np.eye(self.reaches)
            moved = self.stream_flows(stage + nudge) - self.stream_flows(stage - nudge)
            placed = sparse.eye_array(self.reaches, size, k=faces)
            blocks.append(sparse.csr_array(moved.T / (2 * _NUDGE)) @ placed)
        per_depth = sparse.diags_array(DAY / self.capacity)
        return sparse.csc_array(per_depth @ self._gains @ sparse.vstack(blocks))

    def integrate(
        self, depths: Floats, days: Floats, method: str, tolerance: float, longest_step: float
    ) -> Floats:
        """The state on each of `days`, from these depths on day 0."""
        start = np.append(depths, np.zeros(len(TOTALS)))
        if days[-1] == 0:
            return start[None]
        floor = np.full(len(start), 1e-2 * tolerance)  # of a metre
        floor[-len(TOTALS) :] *= self.capacity.sum()
        try:
            # BDF's first step subtracts a row that it never set or uses, which may hold a NaN.
            with np.errstate(over="raise", invalid="ignore"):
                result = solve_ivp(
                    self.change,
                    (0, days[-1]),
                    start,
                    method,
                    days,
                    jac=self.jacobian,
                    rtol=tolerance,
                    atol=floor,
                    max_step=longest_step,
                )
        except (FloatingPointError, RuntimeError) as error:  # the second from a singular matrix
            raise _failure(str(error)) from error
        if not result.success:
            raise _failure(result.message)
        states: Floats = result.y.T
        if not np.isfinite(states).all():
            raise _failure("a depth is not a number")
        if states[:, : len(depths)].min() < -1e3 * tolerance:
            raise _failure("a depth fell below the base")
        return states

    @cached_property
    def _conductance(self) -> Floats:
        """The flow through a strip's faces for each m² of difference in squared depth."""
        spacing = self.aquifer.length / self.cells
        distances = np.append(np.full(self.cells - 1, spacing), spacing / 2)
        return self.banks * self.reach_length * self.aquifer.conductivity / (2 * distances)

    @cached_property
    def _gains(self) -> sparse.csr_array:
        """(state, face): -1 where a face drains a cell and +1 where it feeds one."""
        size = len(self.capacity)
        giver = np.arange(size - len(TOTALS))
        taker = giver + 1
        at_bank = slice(self.cells - 1, self.strip_cells, self.cells)
        taker[at_bank] = self.strip_cells + np.arange(self.reaches)
        taker[-1] = size - 1
        entries = (np.append(giver, taker), np.tile(giver, 2))
        return sparse.csr_array((np.repeat([-1.0, 1.0], len(giver)), entries), (size, len(giver)))


def _failure(cause: str) -> StochhydroError:
    return StochhydroError(
        f"The solver failed ({cause.rstrip('.')}), so there is no result. Check that lengths are "
        "in m, and conductivity and recharge in m/s; then try method='Radau', another tolerance, "
        "or forcing without jumps."
    )
