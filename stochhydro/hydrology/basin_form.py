"""Kaitera on how a basin's shape and its open fields form the flood wave."""

import numpy as np
from numpy.typing import ArrayLike

from stochhydro._types import Floats
from stochhydro.errors import StochhydroError, real_number, strict_options
from stochhydro.hydrology._values import bounded, together

# Points along each wave at which their sum is tried; the peak is then right to 1e-5.
_PHASES = np.linspace(0, 1, 1001)


@strict_options
def time_area_runoff(
    supply: ArrayLike, *, widths: ArrayLike, length: float, velocity: float, step: float = 1.0
) -> Floats:
    """The flow at the end of each step, until the last water has left: equation 1.

    Parameters
    ----------
    supply : array_like
        The rate of melt plus rain, steady within each step.
    widths : array_like
        The basin's width in equal bands of flow distance, from the gauge to `length`.
    velocity, step : float
        The water's speed, and the step's duration in the same unit of time.

    Returns
    -------
    ndarray
        Supply times area: l/s from l/s/km² and km.
    """
    rates = bounded("supply", supply, 0, closed="low")
    bands = np.atleast_1d(bounded("widths", widths, 0, closed="low"))
    if rates.ndim != 1 or bands.ndim != 1 or not rates.size or not bands.any():
        raise StochhydroError("supply and widths must each be one series, with a width above 0.")
    length = real_number("length", length, 0)
    stride = real_number("velocity", velocity, 0) * real_number("step", step, 0)
    area_within = np.append(0, bands.cumsum()) * length / len(bands)
    reached = stride * np.arange(np.ceil(length / stride) + 1)
    joining = np.diff(np.interp(reached, np.linspace(0, length, len(area_within)), area_within))
    return np.convolve(rates, joining)


@strict_options
def form_coefficient(*, area: ArrayLike, length: ArrayLike) -> Floats:
    """μ of equation 2, from the area and the distance from the gauge to the farthest point."""
    area, length = together(area=bounded("area", area, 0), length=bounded("length", length, 0))
    # No point is farther than `length`, so the basin lies within that circle.
    return bounded("area / length²", area / length**2, high=np.pi, closed="high")[()]


@strict_options
def form_peak(
    supply: ArrayLike,
    *,
    form: ArrayLike,
    area: ArrayLike = 1,
    factor: float = 1.0,
    form_power: float = 1 / 6,
    area_root: float = 2.0,
    constant: float = 0.0,
) -> Floats:
    """The peak from the peak supply, equations 3 and 4: μ^n k1 / F^(1/n') supply + c."""
    supply, form, area = together(
        supply=bounded("supply", supply, 0, closed="low"),
        form=bounded("form", form, 0, np.pi, closed="high"),
        area=bounded("area", area, 0),
    )
    root = bounded("area_root", area_root, 2, closed="low")
    share = real_number("factor", factor, 0) / area ** (1 / root)
    shape = form ** real_number("form_power", form_power)
    peak: Floats = shape * share * supply + real_number("constant", constant)
    return peak


@strict_options
def arable_peak(arable: ArrayLike, *, offset: ArrayLike = 0, height: ArrayLike = 2) -> Floats:
    """The peak of a basin with `arable` percent of fields, relative to one of forest alone.

    Forest and fields each send a sin² wave. That of the fields lasts half as long, is `height`
    times as high, and starts `offset` lengths of the forest's wave after it.
    """
    arable, offset, height = (
        values[..., None]
        for values in together(
            arable=bounded("arable", arable, 0, 100, closed="both"),
            offset=bounded("offset", offset),
            height=bounded("height", height, 0),
        )
    )
    times = np.concatenate(np.broadcast_arrays(_PHASES, offset + _PHASES / 2), axis=-1)
    flow = (100 - arable) * _wave(times) + height * arable * _wave(2 * (times - offset))
    peak: Floats = flow.max(axis=-1) / 100
    return peak


def _wave(phase: Floats) -> Floats:
    return np.sin(np.pi * phase.clip(0, 1)) ** 2
