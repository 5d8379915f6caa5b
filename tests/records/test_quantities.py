import numpy as np
import pint
import pytest

import stochhydro as sh
from stochhydro.records import quantities

ACRE_FOOT, GALLON = 43560 * 0.3048**3, 0.003785411784  # m³, by definition


@pytest.mark.parametrize(
    ("text", "cubic_metres"),
    [
        ("600 GL", 6e8),
        ("600GL", 6e8),
        ("12 hm3", 12e6),
        ("12 hm³", 12e6),
        ("12 million m3", 12e6),
        ("1.2e7 m3", 12e6),
        ("5 1e6 m3", 5e6),
        ("45000 acre-feet", 45000 * ACRE_FOOT),
        ("45,000 acre-feet", 45000 * ACRE_FOOT),
        ("100 cfs-days", 100 * 0.3048**3 * 86400),
        ("3 ML/d x days", 3000),
    ],
)
def test_volumes(text, cubic_metres):
    assert quantities.as_volume("capacity", text, "m3/s") == pytest.approx(cubic_metres / 86400)


@pytest.mark.parametrize(
    ("text", "megalitres_a_day"),
    [
        ("300 ML/d", 300),
        ("5 m3/s", 432),
        ("20 MGD", 20e3 * GALLON),
        ("365.25 GL/yr", 1000),
        (pint.Quantity(5, "m**3/s"), 432),
        ("7", 7),
        (7, 7),
    ],
)
def test_flows(text, megalitres_a_day):
    assert quantities.as_flow("demand", text, "ML/d") == pytest.approx(megalitres_a_day)


def test_a_depth_and_a_volume_meet_through_the_catchments_area():
    # A mm over a km² is a megalitre.
    assert quantities.as_volume("capacity", "2 GL", "mm/d", area=50) == pytest.approx(40)
    assert quantities.as_volume("capacity", "2 in", "mm/d") == pytest.approx(50.8)
    with pytest.raises(sh.StochhydroError, match=r"area is needed.*area="):
        quantities.as_volume("capacity", "2 GL", "mm/d")


def test_areas_and_depths():
    areas = [quantities.as_area("area", x) for x in (35, "35 km²", "3500 ha", "640 acres", "1 mi2")]
    assert areas == pytest.approx([35, 35, 35, 1.609344**2, 1.609344**2])
    depths = [quantities.as_depth("evaporation", x, "yr") for x in (-9, "9 mm/yr", "10 in")]
    assert depths == pytest.approx([-9, 9, 254])


def test_the_volume_that_goes_with_a_flow():
    found = [quantities.volume_unit(x) for x in ("m3/s", "cfs", "ML/d", "acre-feet/month", "")]
    assert found == ["hm3", "acre-feet", "ML", "acre-feet", "flow x days"]


def test_a_months_total_flows_faster_in_february():
    months = np.arange("2001-01", "2001-03", dtype="datetime64[M]").astype("datetime64[s]")
    factors = quantities.rate_factors("acre-feet/month", months, "month")
    assert factors * [31, 28] == pytest.approx(365.25 / 12)
    assert list(quantities.rate_factors("m3/s", months, "month")) == [1, 1]


@pytest.mark.parametrize(
    ("convert", "text", "units", "message"),
    [
        (quantities.as_flow, "600 GL", "m3/s", "is a volume. Give a flow.*ML/d"),
        (quantities.as_volume, "300 ML/d", "m3/s", "is a flow. Give a volume.*GL"),
        (quantities.as_volume, "6 buckets", "m3/s", '"buckets" is unknown.*GL'),
        (quantities.as_volume, "600 GL", "", "states no unit.*units="),
        (quantities.as_flow, "5 m3/s", "sverdrups", '"sverdrups" is no known flow'),
        *(
            (quantities.as_volume, text, "m3/s", "Give a number")
            for text in ("GL", "1,5 GL", "1 100 m3", "0,500 GL", "1e999 GL", "", None, True, np.nan)
        ),
    ],
)
def test_bad_quantities(convert, text, units, message):
    with pytest.raises(sh.StochhydroError, match=f"^x is.*{message}"):
        convert("x", text, units)
