"""Numbers, words and flags that stand for no data or no flow, and days that are written in UTC."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import stochhydro as sh
from stochhydro.records import as_record

DATES = pd.date_range("2001-03-13", periods=4)
GAP = [1.5, np.nan, 0, 4]


def table(*cells, head="date,flow"):
    return "\n".join([head, *(f"{x:%Y-%m-%d},{y}" for x, y in zip(DATES, cells, strict=True))])


@pytest.mark.parametrize(
    "code", [99999.999, 9999.999, 9999999, 9.96921e36, 1e20, -1e30, -9999.999, -9999999]
)
def test_a_fill_value_is_a_gap_in_a_file_and_in_memory(read, code):
    values = [1.5, code, 0, 4]
    for record in (read(table(*values)), sh.read(pd.Series(values, DATES))):
        np.testing.assert_array_equal(record, GAP)
        assert "read as gaps: 1" in record.attrs["notes"][0]


def test_a_code_in_32_bits_is_a_gap_and_a_flow_near_a_code_is_not():
    np.testing.assert_array_equal(as_record(pd.Series([1.5, -999.9, 0, 4], DATES, "f4")), GAP)
    flows = [100000, 99999.99 + 1, 999.9, 7e15]
    assert list(as_record(pd.Series(flows, DATES))) == flows


@pytest.mark.parametrize("key", ["_FillValue", "missing_value"])
def test_netcdfs_declared_fill_value(key):
    flow = xr.DataArray([1.5, 32767, 0, 4], {"time": DATES}, "time", attrs={key: 32767})
    np.testing.assert_array_equal(sh.read(flow), GAP)
    np.testing.assert_array_equal(sh.read(flow.expand_dims(site=["A"]), column="A"), GAP)


@pytest.mark.parametrize(
    ("title", "code"),
    [("Fehlwerte: -777", -777), ("-1 = missing", -1), ("_FillValue = 32767", 32767)],
)
def test_a_code_that_the_titles_declare(read, title, code):
    np.testing.assert_array_equal(read(f"{title}\n" + table(1.5, code, 0, 4)), GAP)


def test_an_undeclared_vast_value_is_kept_with_a_warning(read):
    with pytest.warns(sh.StochhydroWarning, match='2147483647 .line 3.*missing="2147483647"'):
        assert list(read(table(1.5, 2**31 - 1, 0, 4))) == [1.5, 2**31 - 1, 0, 4]


def test_a_count_of_the_gaps_is_no_code(read):
    assert list(read("Missing values: 4\n" + table(1.5, 2, 0, 4))) == [1.5, 2, 0, 4]


@pytest.mark.parametrize("cell", ["-1.000", "-1", '"-1,0"', "-1e0"])
def test_missing_matches_by_value(read, cell):
    np.testing.assert_array_equal(read(table(1.5, cell, 0, 4), missing=-1), GAP)


def test_missing_does_not_match_another_number_that_is_spelt_alike(read):
    assert list(read(table(1.5, "1.000", 0, 4), missing=1000)) == [1.5, 1, 0, 4]


@pytest.mark.parametrize("code", [-28316.818, -283.14, -28.29, -86313.6])
def test_a_code_in_another_unit_does_not_become_a_dry_river(read, code):
    # -999999, -9999 and -999 cfs in m3/s, and -999 m3/s in ML/d.
    with pytest.warns(sh.StochhydroWarning, match=f"{code} looks like a missing-value code"):
        record = read(table(1.5, code, -0.3, 400), negative="zero")
    np.testing.assert_array_equal(record, [1.5, np.nan, 0, 400])


@pytest.mark.parametrize(
    "text",
    [
        table("1.5,1", "0.00,255", "0.00,1", "4,1", head="date,flow,QC"),
        table("1.5,1", "0.00,255", "0.00,1", "4,1", head="date,flow,qualcode"),
        table("1,1.5", "255,0.00", "1,0.00", "1,4", head="date,QC,flow"),
        '# "151","Data lost"\n# "9","Site dry"\n'
        + table("1.5,151", "0.00,151", "0.00,9", "4,1", head="date,flow,QC"),
        table("7,255,1.5,1", "7,1,0,255", "7,255,0,1", "7,1,4,1", head="date,level,QC,flow,QC"),
        table("1,1.5,255,7", "255,0,1,7", "1,0,255,7", "1,4,1,7", head="date,QC,flow,QC,level"),
    ],
)
def test_a_filler_that_is_flagged_as_no_data(read, text):
    record = read(text)
    np.testing.assert_array_equal(record, GAP)
    assert record.attrs["notes"][0].startswith("Values flagged as no data, read as gaps: 1 (line")


USGS = "datetime,7_00060_00003,7_00060_00003_cd,8_00065_00003"


def test_usgs_words_for_no_flow_are_zeros_and_no_level(read):
    text = table("1.5,A,2", "ZFl,A,Dry", "Dry,A,1", "-999999,P ZFl,1", head=USGS)
    assert list(read(text)) == [1.5, 0, 0, 0]
    assert "Marked dry, read as zeros: 3 (lines 3-5)." in read(text).attrs["notes"]
    np.testing.assert_array_equal(read(text, column="00065"), [2, np.nan, 1, 1])
    np.testing.assert_array_equal(read(text, missing="Dry"), [1.5, 0, np.nan, 0])


@pytest.mark.parametrize("zone", ["Europe/Berlin", "Europe/London", "Europe/Helsinki"])
@pytest.mark.parametrize("step", ["D", "MS", "YS"])
def test_local_midnight_written_in_utc_begins_its_day(read, zone, step):
    dates = pd.date_range("2001-01-01", periods=100 if step == "D" else 12, freq=step)
    flow = pd.Series(np.arange(1.0, len(dates) + 1), dates.tz_localize(zone).tz_convert("UTC"))
    texts = [
        head + "".join(f"{time:%Y-%m-%dT%H:%M:%S}{mark},{x}\n" for time, x in flow.items())
        for head, mark in (("time,Q\n", "Z"), ("time,Q\n", "+00:00"), ("time (UTC),Q\n", ""))
    ]
    for record in (*map(read, texts), as_record(flow), sh.read(flow.to_frame("Q"))):
        assert list(record.items()) == list(zip(dates, flow, strict=True))


@pytest.mark.parametrize("time", ["11:00Z", "12:00Z", "23:59Z", "23:00+01:00"])
def test_other_times_keep_their_date(read, time):
    record = read("".join(f"{date:%Y-%m-%d}T{time},1\n" for date in DATES))
    assert list(record.index) == list(DATES)


def test_a_late_evening_in_no_zone_keeps_its_date_with_a_warning(read):
    with pytest.warns(sh.StochhydroWarning, match=r'head the column "time \(UTC\)"'):
        record = read("".join(f"{date:%Y-%m-%d} 23:00,1\n" for date in DATES))
    assert list(record.index) == list(DATES)


@pytest.mark.parametrize(
    ("head", "time"),
    [
        ("Time zone: UTC\ndate,flow", " 23:00"),
        ("date,time,tz,flow", ",23:00,UTC"),
        ("date,time (GMT),flow", ",23:00"),
    ],
)
def test_utc_may_be_stated_apart_from_the_times(read, head, time):
    record = read("\n".join([head, *(f"{date:%Y-%m-%d}{time},1" for date in DATES)]))
    assert list(record.index) == list(DATES + pd.Timedelta(days=1))


def test_new_zealands_midnight_is_told_from_noon_by_its_summer_time(read):
    dates = pd.date_range("2001-01-01", periods=12, freq="MS")
    times = dates.tz_localize("Pacific/Auckland").tz_convert("UTC")
    with pytest.warns(sh.StochhydroWarning, match="taken as local midnight"):
        record = read("".join(f"{time:%Y-%m-%dT%H:%M}Z,1\n" for time in times))
    assert list(record.index) == list(dates)


def test_an_afternoon_in_utc_is_a_stated_assumption(read):
    with pytest.warns(sh.StochhydroWarning, match="2001-03-13T14:00:00Z as 2001-03-14"):
        record = read("".join(f"{date:%Y-%m-%d}T14:00Z,1\n" for date in DATES))
    assert record.index[0] == DATES[1]
