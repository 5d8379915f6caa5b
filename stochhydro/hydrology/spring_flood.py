"""Kaitera's formulas for the height and the date of the spring flood peak.

`area` is in km², `lakes` in percent of it, and `melt` is the largest loss of snow water in five
days, in mm. Peaks are daily means in l/s/km². Every function broadcasts over arrays.
"""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from stochhydro._types import Floats
from stochhydro.errors import StochhydroError, strict_options, suggest, warn
from stochhydro.hydrology._values import bounded, together

MELT_OFFSET = 40.0


@strict_options
def spring_peak(
    *, area: ArrayLike, lakes: ArrayLike, melt: ArrayLike, small_basins: bool = True
) -> Floats:
    """The mean spring peak by equation 8, with the term 9 unless `small_basins` is False."""
    area, lakes, melt = checked_basin(area, lakes, melt)
    supply = melt + MELT_OFFSET
    peak: Floats = main_term(area, lakes, supply, 3.5, 8.0, 1 / 6)
    return peak + small_term(area, lakes, supply) if small_basins else peak


@strict_options
def spring_peak_quotient(
    *, area: ArrayLike, lakes: ArrayLike, melt: ArrayLike, small_basins: bool = True
) -> Floats:
    """The author's other formula, equation 7, which has the form of Renqvist's."""
    area, lakes, melt = together(area=_area(area), lakes=_lakes(lakes), melt=_melt(melt))
    supply = melt + MELT_OFFSET
    damping = 0.5 + 0.01 * lakes**2 + 0.05 * np.sqrt(area) + 0.0005 * lakes * area
    peak: Floats = 1.5 * supply / damping
    return peak + small_term(area, lakes, supply) if small_basins else peak


@strict_options
def small_basin_term(*, area: ArrayLike, lakes: ArrayLike, melt: ArrayLike) -> Floats:
    """Equation 9: negative in small basins with few lakes, and 3 in large ones."""
    area, lakes, melt = together(area=_area(area), lakes=_lakes(lakes), melt=_melt(melt))
    term: Floats = small_term(area, lakes, melt + MELT_OFFSET)
    return term


@strict_options
def renqvist_peak(*, area: ArrayLike, lakes: ArrayLike, daily_melt: ArrayLike) -> Floats:
    """Equation 5, from the largest melt of one day in mm; a fifth of `melt` is no substitute."""
    area, lakes, melt = together(
        area=_area(area), lakes=_lakes(lakes), daily_melt=_melt(daily_melt, "daily_melt")
    )
    peak: Floats = 10 + 8 * melt / ((1 + 0.02 * lakes**2) + (0.01 + 0.0001 * lakes**2) * area**0.5)
    return peak


@strict_options
def hallakorpi_peak(*, area: ArrayLike, lakes: ArrayLike, infiltration: ArrayLike = 5) -> Floats:
    """Equation 6 as the text has it, converted from hectares. It is suspect, and warns so."""
    area, lakes, infiltration = together(
        area=_area(area),
        lakes=_lakes(lakes),
        infiltration=bounded("infiltration", infiltration, 0, closed="low"),
    )
    held = bounded("lakes + infiltration", lakes + infiltration, high=100, closed="high")
    warn(
        "Hallakorpi's formula is probably misprinted: it gives about 0.6 of the peaks in "
        "Kaitera's own table. Use spring_peak for an estimate."
    )
    peak: Floats = 100 * (10 * (1 - held / 100) ** 3 / np.cbrt(100 * area) + 0.03)
    return peak


@strict_options
def rescale_to_melt(peak: ArrayLike, *, melt: ArrayLike, to: ArrayLike) -> Floats:
    """The peak that followed `melt`, had the melt been `to`."""
    peak, melt, to = together(peak=bounded("peak", peak, 0), melt=_melt(melt), to=_melt(to, "to"))
    return peak * (to + MELT_OFFSET) / (melt + MELT_OFFSET)


@strict_options
def rescale_to_basin(
    peak: ArrayLike,
    *,
    area: ArrayLike,
    lakes: ArrayLike,
    melt: ArrayLike,
    to_area: ArrayLike = 40,
    to_lakes: ArrayLike = 1,
    to_melt: ArrayLike = 45,
) -> Floats:
    """A basin's peak carried over to another basin, by default the paper's standard one."""
    peak, here, there = together(
        peak=bounded("peak", peak, 0),
        basin=spring_peak(area=area, lakes=lakes, melt=melt),
        standard=spring_peak(area=to_area, lakes=to_lakes, melt=to_melt),
    )
    return peak * there / here


@strict_options
def group_means(table: pd.DataFrame, *, by: str, years: str) -> pd.DataFrame:
    """Each group's mean of the numeric columns, weighted by the column of years of record.

    In the result `years` is the group's total. An empty cell leaves its basin out of that mean.
    """
    for name in (by, years):
        if name not in table:
            raise StochhydroError(
                f'The table has no column "{name}". {suggest(name, map(str, table.columns))}'
            )
    if table[by].hasnans:
        raise StochhydroError(f'"{by}" is empty in row {table[by].isna().idxmax()}. Give a group.')
    weights = pd.Series(bounded(years, table[years], 0), table.index)
    values = table.drop(columns=[by, years]).select_dtypes("number")
    sums = values.mul(weights, axis=0).groupby(table[by]).sum(min_count=1)
    means = sums / values.notna().mul(weights, axis=0).groupby(table[by]).sum()
    return means.assign(**{years: weights.groupby(table[by]).sum()})


@strict_options
def peak_lag(*, area: ArrayLike, lakes: ArrayLike) -> Floats:
    """Days from the date when open fields are bare to the peak: equation 10, repaired."""
    area, lakes = together(area=_area(area), lakes=_lakes(lakes))
    lag: Floats = lag_formula(area, lakes, 1.0, 0.12, 0.008, -3.0)
    return lag


@strict_options
def crest_travel(*, area: ArrayLike, upstream_area: ArrayLike = 0) -> Floats:
    """Days that the crest takes between two points of a lakeless river: equation 11.

    For a stream of length l and form coefficient μ, give `area` as μ l².
    """
    area, upstream = together(
        area=_area(area), upstream_area=bounded("upstream_area", upstream_area, 0, closed="low")
    )
    bounded("area - upstream_area", area - upstream, 0, closed="low")
    return (0.5 * area + 10) ** 0.25 - (0.5 * upstream + 10) ** 0.25


def checked_basin(area: ArrayLike, lakes: ArrayLike, melt: ArrayLike) -> tuple[Floats, ...]:
    """The arguments of equation 8, broadcast, if they lie where it has a meaning."""
    area, lakes, melt = together(area=_area(area), lakes=_lakes(lakes), melt=_melt(melt))
    if (beyond := lakes >= melt + MELT_OFFSET).any():
        first = int(beyond.argmax())
        where = f" at position {first}" if beyond.size > 1 else ""
        raise StochhydroError(f"lakes{where}: {beyond_range(lakes.flat[first], melt.flat[first])}")
    return area, lakes, melt


def beyond_range(lakes: float, melt: float) -> str:
    """Why equation 8 refuses this lake share."""
    return (
        f"a lake share of {lakes:g}% is beyond the formula's range, which ends at melt + "
        f"{MELT_OFFSET:g} = {melt + MELT_OFFSET:g}. Check that lakes are in percent of the area "
        "and the melt in mm in five days."
    )


# The next three leave their constants free for a refit, and check nothing.


def main_term(
    area: Any, lakes: Any, supply: Any, factor: Any, lake_power: Any, area_power: Any
) -> Any:
    """Equation 8 without c. `supply` is the melt plus its offset."""
    # A sampled offset can leave no land, and an even power would hide the negative base.
    land = (1 - lakes / supply).clip(1e-12, 1)
    return factor * land**lake_power * supply / (area + 1) ** area_power


def small_term(area: Any, lakes: Any, supply: Any) -> Any:
    """Equation 9."""
    return 3 - supply / (1.5 + 0.004 * area**2 + 0.6 * lakes**2)


def lag_formula(area: Any, lakes: Any, factor: Any, linear: Any, square: Any, shift: Any) -> Any:
    """Equation 10 with free constants."""
    return factor * (0.5 * area + 10) ** 0.25 * (1 + linear * lakes + square * lakes**2) + shift


def _area(area: ArrayLike) -> Floats:
    return bounded("area", area, 0)


def _lakes(lakes: ArrayLike) -> Floats:
    return bounded("lakes", lakes, 0, 100, closed="low")


def _melt(melt: ArrayLike, name: str = "melt") -> Floats:
    return bounded(name, melt, 0, closed="low")
