"""Workbooks, data in memory, readings within days, and the command."""

import datetime
import io
import json
import re
import subprocess
import sys
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr

import stochhydro as sh
from stochhydro.records import as_record, flags

DATES = pd.date_range("2001-03-13", periods=3)


def workbook(**sheets):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(stream)
    return stream.getvalue()


def sheet_of(*values):
    return [["Mill Brook"], [], ["Date", "Q"], *zip(DATES.date, values, strict=True)]


def test_a_workbooks_numbers_are_exact_beside_numbers_typed_as_text(read):
    record = read(
        workbook(About=[["Made in 2024"], ["by us"]], Flows=sheet_of(1.234, "1.234,5", 7))
    )
    assert (list(record), list(record.index)) == ([1.234, 1234.5, 7], list(DATES))
    assert record.attrs["sheet"] == "Flows"


def test_a_sheet_is_chosen_by_name_or_number(read):
    book = workbook(Upper=sheet_of(1, 2, 3), Lower=sheet_of(4, "low", 6))
    assert list(read(book, sheet="upper")) == list(read(book, sheet=2)) == [1, 2, 3]
    for sheet, message in [
        (None, 'sheets "Upper", "Lower".*sheet='),
        ("Lower", 'sheet "Lower", row 5: the value "low"'),
        ("Loewr", 'no sheet is "Loewr"'),
    ]:
        with pytest.raises(sh.StochhydroError, match=message):
            read(book, sheet=sheet)


def test_a_spreadsheets_error_is_not_a_gap(read):
    with pytest.raises(sh.StochhydroError, match=r'row 5: the value "#DIV/0!"'):
        read(workbook(Flows=sheet_of(1, "#DIV/0!", 3)))
    np.testing.assert_array_equal(read(workbook(Flows=sheet_of(1, "#N/A", 3))), [1, np.nan, 3])


def test_a_workbook_with_dates_and_times_apart(read):
    rows = [[d.date(), datetime.time(h), h] for d in DATES for h in (0, 6, 12, 18)]
    assert list(read(workbook(Flows=[["Date", "Time", "Flow"], *rows]))) == [9, 9, 9]


@pytest.mark.parametrize("cell", ["XFD1000000", "BZ1048576"])
@pytest.mark.parametrize("extent", [rb"\g<0>", b""])
def test_a_far_cell_is_named_before_it_fills_the_memory(read, cell, extent):
    book, saved, stream = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    book.active["A1"] = book.active[cell] = 1
    flows = book.create_sheet("Flows")
    for row in sheet_of(1, 2, 3):
        flows.append(row)
    flows[cell].number_format = "0.0"  # formatted only, which costs nothing
    book.save(saved)
    with zipfile.ZipFile(saved) as parts, zipfile.ZipFile(stream, "w") as copy:
        for name in parts.namelist():
            copy.writestr(name, re.sub(rb"<dimension [^>]*>", extent, parts.read(name)))
    with pytest.raises(sh.StochhydroError, match=f'sheet "Sheet".*{cell}.*too large a table'):
        read(stream.getvalue())
    assert list(read(stream.getvalue(), sheet="Flows")) == [1, 2, 3]


def test_a_far_cell_in_an_ods_file(read):
    def ods(rows):
        stream = io.BytesIO()
        with zipfile.ZipFile(stream, "w") as archive:
            archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
            archive.writestr("META-INF/manifest.xml", "<manifest/>")
            archive.writestr(
                "content.xml",
                '<office:body xmlns:office="office" xmlns:table="table">'
                f'<table:table table:name="Flows">{rows}</table:table></office:body>',
            )
        return stream.getvalue()

    cell = '<table:table-cell office:value-type="float" office:value="{}"/>'.format
    row = "<table:table-row>{}{}</table:table-row>".format
    rows = "".join(row(cell(2000 + n), cell(n)) for n in (1, 2, 3))
    rows += (
        '<table:table-row table:number-rows-repeated="99996"><table:table-cell/></table:table-row>'
    )
    assert list(read(ods(rows))) == [1, 2, 3]
    with pytest.raises(sh.StochhydroError, match=r'sheet "Flows".*BZ100000.*too large a table'):
        read(ods(rows + row('<table:table-cell table:number-columns-repeated="77"/>', cell(1))))


def hourly(start, days, zone=None):
    end = pd.Timestamp(start) + pd.Timedelta(days=days)
    return pd.date_range(start, end, freq="h", tz=zone, inclusive="left")


@pytest.mark.parametrize("start", ["2021-03-13", "2021-11-06"])
@pytest.mark.parametrize("form", ["%Y-%m-%dT%H:%M:%S%z", "%Y-%m-%d %H:%M,%Z", "%m/%d/%Y %I:%M %p"])
def test_days_stay_local_through_a_clock_change(read, start, form):
    times = hourly(start, 9, "America/Denver")
    flow = pd.Series(np.arange(len(times), dtype=float), times)
    header = "datetime,tz_cd,7_00060\n" if "," in form else "time,flow\n"
    record = read(header + "".join(f"{time:{form}},{x}\n" for time, x in flow.items()))
    expected = flow.groupby(times.date).mean()
    assert list(record.index.date) == list(expected.index)
    np.testing.assert_allclose(record, expected)
    np.testing.assert_allclose(as_record(flow), expected)


def test_a_floods_extra_readings_do_not_outweigh_the_day():
    flow = pd.Series(1.0, hourly("2001-03-13", 3))
    flood = pd.Series(25.0, pd.date_range("2001-03-14 10:00", periods=12, freq="5min"))
    record = as_record(pd.concat([flow.drop(flood.index[0]), flood]))
    np.testing.assert_allclose(record, [1, (23 + 25) / 24, 1])


def test_a_day_needs_eighteen_hours():
    flow = pd.Series(2.0, hourly("2001-03-13", 4))
    record = as_record(flow.drop(flow.index[[*range(26, 32), *range(50, 57)]]))
    np.testing.assert_array_equal(record, [2, 2, np.nan, 2])
    assert "less than 18 hours: 1" in record.attrs["notes"][0]


def test_daily_values_may_precede_hourly_ones():
    days = pd.Series(1.0, pd.date_range("2001-01-01", "2001-03-12"))
    record = as_record(pd.concat([days, pd.Series(2.0, hourly("2001-03-13", 3))]))
    assert list(record) == [1] * 71 + [2] * 3


def test_amounts_within_a_day_are_added(read):
    text = "time,rain (mm)\n" + "".join(f"{time},0.5\n" for time in hourly("2001-03-13", 2))
    record = read(text, column="rain")
    assert (list(record), record.attrs["units"]) == ([12, 12], "mm/d")


def test_one_time_with_two_values(read):
    text = "".join(f"{time},1\n" for time in hourly("2001-03-13", 2)) + "2001-03-13 05:00,2\n"
    with pytest.raises(sh.StochhydroError, match="lines 6 and 49: 2001-03-13 05:00:00 has two"):
        read(text)


VALUES = [1.234, -999999, 3]
IN_MEMORY = {
    "series": pd.Series(VALUES, DATES),
    "text": pd.Series(["1.234", "Ice", "3"], DATES),
    "array": xr.DataArray(VALUES, {"time": DATES}, "time"),
    "frame": pd.DataFrame({"rain": 0.5, "flow": VALUES}, DATES),
    "frame with a date column": pd.DataFrame({"date": DATES, "Q": VALUES}),
    "frame with date parts": pd.DataFrame(
        {"year": 2001, "month": 3, "day": DATES.day, "A": VALUES}
    ),
    "nwis.get_dv": pd.DataFrame(
        {"site_no": "01234567", "00060_Mean": VALUES, "00060_Mean_cd": "A", "00065_Mean": 0.5},
        DATES.tz_localize("UTC").rename("datetime"),
    ),
    "waterdata.get_daily": pd.DataFrame(
        {"monitoring_location_id": "USGS-01234567", "parameter_code": "00060"}
        | {"statistic_id": "00003", "time": DATES, "value": VALUES, "unit_of_measure": "ft^3/s"}
        | {"qualifier": [None, ["ICE"], None]}
    ),
}


@pytest.mark.parametrize("name", IN_MEMORY)
@pytest.mark.parametrize("check", [as_record, sh.read])
def test_data_in_memory_meets_the_same_checks(check, name):
    before = IN_MEMORY[name].copy()
    record = check(IN_MEMORY[name])
    np.testing.assert_array_equal(record, [1.234, np.nan, 3])
    assert list(record.index) == list(DATES)
    assert record.attrs["units"] == ("cfs" if "." in name else "")
    assert IN_MEMORY[name].equals(before)


def test_options_apply_to_data_in_memory():
    frame = pd.DataFrame({"A": [1, -2, 3], "B": [4, 5, 6]}, DATES)
    assert list(sh.read(frame, column="A", negative="zero")) == [1, 0, 3]
    assert list(sh.read(frame["B"], units="m3/s", to_units="l/s")) == [4000, 5000, 6000]
    assert list(flags(sh.read(IN_MEMORY["waterdata.get_daily"]))) == ["", "ICE", ""]
    with pytest.raises(sh.StochhydroError, match='any of "A", "B"'):
        as_record(frame)
    with pytest.raises(sh.StochhydroError, match=r"2001-03-14.*negative="):
        as_record(frame["A"])


def test_dataretrievals_frame_of_several_sites():
    one = IN_MEMORY["nwis.get_dv"].reset_index()
    both = pd.concat([one, one.assign(site_no="07654321", **{"00060_Mean": 2.0})])
    frame = sh.read(both.set_index(["site_no", "datetime"]), column="*")
    assert frame.iloc[0].to_dict() == {"01234567": 1.234, "07654321": 2}


def test_reading_without_a_conversion_loads_no_slow_library():
    script = (
        "import sys, stochhydro as sh; sh.records.as_record(sh.read('example'))\n"
        "slow = {'pint', 'babel', 'python_calamine', 'charset_normalizer'}\n"
        "print(sorted(slow & set(sys.modules)))"
    )
    assert (
        subprocess.run([sys.executable, "-c", script], capture_output=True).stdout.strip() == b"[]"
    )


GAUGES = "Station: =A1<b>\x1b[2J\nDatum;A;B\n"
GAUGES += "01.02.2001;1.500;1\n02.02.2001;-2;1\n03.02.2001;x;1\n04.02.2001;0;1\n"
OPTIONS = {"column": "A", "decimal": ",", "negative": "missing", "missing": "x", "units": "l/s"}


def test_the_command_and_a_study_file_take_the_same_options(command, tmp_path):
    path = tmp_path / "gauge.csv"
    path.write_text(GAUGES)
    words = [word for name, value in OPTIONS.items() for word in (f"--{name}", value)]
    words += ["--dayfirst", "--to-units", "m3/s"]
    facts = json.loads(command("inspect", path, *words, "--json").stdout)
    expected = {"layout": "table", "column": "A", "step": "day", "last": "2001-02-04", "gaps": 2}
    assert facts.items() >= (expected | {"zeros": 1, "mean": 0.75, "units": "m3/s"}).items()
    text = command("inspect", path, *words).stdout
    assert "station  =A1<b>\\x1b[2J\n" in text
    assert "left out line 1: titles" in text
    study = "".join(f'{name} = "{value}"\n' for name, value in OPTIONS.items())
    (tmp_path / "study.toml").write_text(
        f'[record]\npath = "gauge.csv"\ndayfirst = true\n{study}[model]\nname = "pr"\n'
    )
    loaded = sh.study.load(tmp_path / "study.toml")
    np.testing.assert_array_equal(
        sh.read(loaded.source, **loaded.reading), [1500, np.nan, np.nan, 0]
    )


def test_inspect_shows_several_columns_and_exits_2_with_none(command, tmp_path):
    (tmp_path / "two.csv").write_text("date,A,B\n2001-01,1,\n2001-02,3,4\n2001-03,,6\n")
    result = command("inspect", tmp_path / "two.csv", "--column", "*", "--json")
    assert [(x["first"], x["mean"]) for x in json.loads(result.stdout)] == [
        ("2001-01-01", 2),
        ("2001-02-01", 5),
    ]
    result = command("inspect", tmp_path / "two.csv")
    assert (result.exit_code, "--column" in result.stderr) == (2, True)
