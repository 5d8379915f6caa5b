"""An unconfined aquifer beside a stream: Takagi's approximation, and the exact solutions.

Lengths are in m, flows in m³/s, and conductivity and recharge in m/s. Times are in days, so that
rates are per day and K has the unit of the paper's Table 3.
"""

from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from stochhydro._types import Floats
from stochhydro.errors import (
    StochhydroError,
    real_number,
    strict_init,
    strict_options,
    whole_number,
)
from stochhydro.hydrology._values import bounded, together

DAY = 86_400.0


@strict_init
@dataclass(frozen=True, kw_only=True)
class Aquifer:
    """One bank's aquifer, whose base is level with the stream's bed.

    `length` runs from the divide to the bank, and `width` along the stream.
    """

    conductivity: float
    porosity: float
    length: float
    width: float = 1.0

    def __post_init__(self) -> None:
        for item in fields(self):
            high = 1 if item.name == "porosity" else np.inf
            real_number(f"Aquifer's {item.name}", getattr(self, item.name), 0, high)

    @property
    def speed(self) -> float:
        """The paper's β, conductivity over porosity, in m/s."""
        return self.conductivity / self.porosity


@strict_init
@dataclass(frozen=True, kw_only=True)
class Stream:
    """A wide channel with an aquifer on one bank or on both.

    Give Manning's `roughness` and the bed's `slope`, or `rating`, the C of Q = C h² in m/s.
    """

    width: float
    slope: float | None = None
    roughness: float | None = None
    rating: float | None = None
    banks: int = 1

    def __post_init__(self) -> None:
        given = [x for x in ("slope", "roughness", "rating") if getattr(self, x) is not None]
        if given not in (["slope", "roughness"], ["rating"]):
            raise StochhydroError(
                f"Stream has {' and '.join(given) or 'only a width'}. Give slope and roughness "
                "for Manning's law, or rating alone for Q = C h²."
            )
        for name in ("width", *given):
            real_number(f"Stream's {name}", getattr(self, name), 0)
        whole_number("Stream's banks", self.banks, 1, 2)

    def normal_depth(self, flow: ArrayLike) -> Floats:
        """The depth at which this flow runs uniformly."""
        flow = bounded("flow", flow, 0, closed="low")
        unit_flow = self.discharge(np.ones(()), np.zeros(()))
        return (flow / unit_flow) ** (0.5 if self.rating else 0.6)

    def discharge(self, depth: Floats, deepening: Floats) -> Floats:
        """The flow at this depth, where the depth grows downstream by `deepening` (m/m)."""
        if self.slope is None or self.roughness is None:
            return (self.rating or 0.0) * depth**2
        friction = self.slope - deepening
        # The root is rounded off near level water, where its slope is infinite.
        root = friction / (friction**2 + (1e-4 * self.slope) ** 2) ** 0.25
        return self.width / self.roughness * depth ** (5 / 3) * root


@dataclass(frozen=True)
class AquiferRecession:
    """A water table that keeps its shape and falls as 1 / (1 + rate t).

    `flow` is the outflow on day 0, and `k` the K of the recession curve that it follows.
    """

    rate: float
    flow: float
    k: float


@strict_options
def aquifer_recession(
    aquifer: Aquifer, *, divide: float, bank: float, exact: bool = False
) -> AquiferRecession:
    """The recession from these starting depths, as the stage falls in step with the water table.

    By default it is the paper's (equations 29 and 30), which needs `bank` near `divide`. The exact
    one is the separable solution of equation 25; `bank=0` gives Boussinesq's.
    """
    ratio = depth_ratio(divide, bank)
    if exact:
        integral = _shape_integral(ratio)
        decay, outflow = 1.5 * integral**2, integral * np.sqrt(1 - ratio**3)
    else:
        decay, outflow = 2 * (1 - ratio), 2 * ratio * (1 - ratio)
    rate = DAY * decay * aquifer.speed * divide / aquifer.length**2
    flow = outflow * aquifer.conductivity * divide**2 * aquifer.width / aquifer.length
    if flow == 0:
        raise StochhydroError(
            "bank is 0, where the paper's approximation lets no water out. Pass exact=True."
        )
    return AquiferRecession(float(rate), float(flow), float(rate / np.sqrt(flow)))


@strict_options
def water_table(
    aquifer: Aquifer,
    x: ArrayLike,
    days: ArrayLike = 0,
    *,
    divide: float,
    bank: float,
    exact: bool = False,
) -> Floats:
    """The depth at `x` m from the divide: equation 27, or the exact separable solution."""
    ratio = depth_ratio(divide, bank)
    across, days = together(x=_across(aquifer, x), days=bounded("days", days, 0, closed="low"))
    if exact:
        inside = across * special.betaincc(2 / 3, 1 / 2, ratio**3)
        shape = np.cbrt(special.betainccinv(2 / 3, 1 / 2, inside))
        decay = 1.5 * _shape_integral(ratio) ** 2
    else:
        shape, decay = 1 - (1 - ratio) * across**2, 2 * (1 - ratio)
    rate = DAY * decay * aquifer.speed * divide / aquifer.length**2
    depth: Floats = divide * shape / (1 + rate * days)
    return depth


@strict_options
def steady_water_table(
    aquifer: Aquifer, x: ArrayLike, *, recharge: ArrayLike, bank: ArrayLike
) -> Floats:
    """The exact depth under steady recharge, an ellipse."""
    across, recharge, bank = together(
        x=_across(aquifer, x),
        recharge=bounded("recharge", recharge, 0, closed="low"),
        bank=bounded("bank", bank, 0, closed="low"),
    )
    mound = recharge / aquifer.conductivity * aquifer.length**2 * (1 - across**2)
    return np.sqrt(bank**2 + mound)


def depth_ratio(divide: float, bank: float) -> float:
    """The depth at the bank over that at the divide, for an aquifer that drains."""
    if not 0 <= real_number("bank", bank) < real_number("divide", divide, 0):
        raise StochhydroError(
            f"bank is {bank:g} m and divide is {divide:g} m. An aquifer drains only if the depth "
            "at the bank is at least 0 and below that at the divide."
        )
    return bank / divide


def _across(aquifer: Aquifer, x: ArrayLike) -> Floats:
    return bounded("x", x, 0, aquifer.length, closed="both") / aquifer.length


def _shape_integral(ratio: float) -> float:
    """The integral of u / sqrt(1 - u³) from `ratio` to 1."""
    return float(special.beta(2 / 3, 1 / 2) * special.betaincc(2 / 3, 1 / 2, ratio**3) / 3)
