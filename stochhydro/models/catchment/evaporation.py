"""Potential evaporation from temperature, by the formula of Oudin and others (2005)."""

import numpy as np

from stochhydro._types import Floats
from stochhydro.records.calendar import MONTH_DAYS

DEFAULT_LATITUDE = 40.0
_SOLAR_CONSTANT, _LATENT_HEAT = 0.0820, 2.45  # MJ/m² a minute, and MJ/kg
# Oudin's evaporation is proportional to the temperature's excess over this.
_BASE = -5.0
# A measured evaporation is not taken to respond more steeply than Oudin's does at 0 °C.
_LEAST_EXCESS = 5.0


def radiation(latitude: float, day: Floats) -> Floats:
    """At the top of the atmosphere, in MJ/m² on these days of the year: FAO-56, equation 21."""
    angle, phi = 2 * np.pi * day / 365, np.radians(latitude)
    declination = 0.409 * np.sin(angle - 1.39)
    sunset = np.arccos(np.clip(-np.tan(phi) * np.tan(declination), -1, 1))  # polar day and night
    height = sunset * np.sin(phi) * np.sin(declination)
    height += np.cos(phi) * np.cos(declination) * np.sin(sunset)
    nearness = 1 + 0.033 * np.cos(angle)
    return np.asarray(24 * 60 / np.pi * _SOLAR_CONSTANT * nearness * height)


def oudin(temp: Floats, first_month: int, latitude: float) -> Floats:
    """In mm a month, for monthly temperatures along the last axis. January is month 0."""
    starts = np.cumsum((0, *MONTH_DAYS[:-1]))
    energy = np.add.reduceat(radiation(latitude, np.arange(1.0, 366)), starts)
    month = (first_month + np.arange(temp.shape[-1])) % 12
    return np.asarray(energy[month] / (100 * _LATENT_HEAT) * np.maximum(temp - _BASE, 0))


def warmed(pet: Floats, temp: Floats, warming: Floats) -> Floats:
    """A given potential evaporation, changed in the proportion that Oudin's would be."""
    return np.asarray(pet * np.maximum(1 + warming / np.maximum(temp - _BASE, _LEAST_EXCESS), 0))
