import numpy as np
import pandas as pd
import pytest

import stochhydro as sh
from stochhydro.records.units import convert, cubic_metres_per_day, standard_name

CUBIC_FOOT = 0.3048**3


def record(values, units, freq="D", **attrs):
    flow = pd.Series(values, pd.date_range("2004-01-01", periods=len(values), freq=freq), float)
    flow.attrs = {"units": units, **attrs}
    return flow


@pytest.mark.parametrize(
    ("name", "spellings"),
    [
        ("m3/s", ["m³/s", "M3/S", "m^3/s", "m3 s-1", "m³·s⁻¹", "cumecs", "cms", "m3/sec", "mÂ³/s"]),
        ("cfs", ["CFS", "ft^3/s", "ft3/s", "cubic feet per second"]),
        ("ML/d", ["ML/day", "Ml/d", "megalitres per day"]),
        ("l/s", ["L/s", "litres per second"]),
        ("mm/d", ["mm/day", "mm d-1", "mm/j"]),
        ("acre-feet/month", ["ac-ft/month", "acre-feet", "AF"]),
        ("1e8 m3/yr", ["1e8 m3/yr", "10^8 m3/a"]),
        ("furlongs", ["furlongs"]),
    ],
)
def test_a_unit_has_one_name(name, spellings):
    assert {standard_name(spelling, "month") for spelling in spellings} == {name}


@pytest.mark.parametrize(
    ("units", "area", "volume"),
    [
        ("m3/s", None, 86400),
        ("cfs", None, 86400 * CUBIC_FOOT),
        ("ML/d", None, 1000),
        ("l/s", None, 86.4),
        ("mm/d", 12, 12000),
        ("acre-feet/d", None, 43560 * CUBIC_FOOT),
        ("1e8 m3/yr", None, 1e8 / 365.25),
    ],
)
def test_a_days_volume_follows_the_definitions(units, area, volume):
    assert cubic_metres_per_day(units, area) == pytest.approx(volume, rel=1e-13)


@pytest.mark.parametrize("units", ["", "furlongs", "mm/d", "acre-feet"])
def test_a_days_volume_is_not_guessed(units):
    assert cubic_metres_per_day(units) is None


def test_a_monthly_volume_follows_the_months_length():
    # 1 cfs fills 86400 / 43560 acre-feet a day, and 2004 is a leap year.
    volumes = convert(record([1, 1, np.nan, 1], "cfs", "MS"), "acre-feet")
    np.testing.assert_allclose(volumes, np.array([31, 29, np.nan, 30]) * 86400 / 43560)
    assert volumes.attrs["units"] == "acre-feet/month"


def test_a_depth_takes_the_records_area_or_asks_for_one():
    np.testing.assert_allclose(convert(record([1, 2], "m3/s", area=86.4), "mm/d"), [1, 2])
    np.testing.assert_allclose(convert(record([1, 2], "mm/d"), "ML/d", area=5), [5, 10])
    with pytest.raises(sh.StochhydroError, match=r"needs the catchment's area.*area="):
        convert(record([1, 2], "m3/s"), "mm/d")


@pytest.mark.parametrize(
    ("source", "target", "message"),
    [("", "cfs", "not stated.*units="), ("cfs", "kg", 'cannot convert to "kg"')],
)
def test_an_unknown_unit_is_not_converted(source, target, message):
    with pytest.raises(sh.StochhydroError, match=message):
        convert(record([1, 2], source), target)
