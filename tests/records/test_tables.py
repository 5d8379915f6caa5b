"""Tables as people save them. In the texts, | stands for a line's end."""

import gzip
import io
import zipfile

import numpy as np
import pandas as pd
import pytest

import stochhydro as sh
from stochhydro.records.sources import files

DAYS = {"2001-03-13": 1234.5, "2001-03-14": 7.0, "2001-03-15": 0.25}
MONTHS = {"2001-11-01": 1.0, "2001-12-01": 2.0, "2002-01-01": 3.0}
YEARS = {"1999-01-01": 1.0, "2000-01-01": 2.0, "2001-01-01": 3.0}


def lines(text):
    return text.replace("|", "\n") + "\n"


def dated(template, values=("1234.5", "7", "0.25")):
    return "|".join(template.format(d=d, q=q) for d, q in zip((13, 14, 15), values, strict=True))


COMMAS = ("1234,5", "7", "0,25")
PLAIN = dated("2001-03-{d},{q}")


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        "DATE,FLOW|" + PLAIN,
        "# date,flow|" + PLAIN,
        ",flow|" + PLAIN,
        "sep=;|Datum;Abfluss|" + dated("{d}.03.2001;{q}", ("1.234,5", "7", "0,25")),
        "date;débit|" + dated("{d}/03/2001;{q}", ("1\u202f234,5", "7", "0,25")),
        "date;Q|" + dated("{d}. März 2001;{q}", ("1'234.5", "7", "0.25")),
        "date,flow|" + dated('3/{d}/2001,"{q}"', ("1,234.5", "7", "0.25")),
        "date,flow|" + dated('"March {d}, 2001","{q}"', COMMAS),
        "date,flow|" + dated('"Tuesday, {d}th MAR 2001",{q}'),
        "fecha\tcaudal|" + dated("{d} de marzo de 2001\t{q}", COMMAS),
        "Дата;Расход|" + dated("{d} марта 2001;{q}", COMMAS),
        "日付,流量|" + dated("2001年3月{d}日,{q}"),
        "date flow|" + dated("2001-03-{d}   {q}", COMMAS),
        "Date Mean flow (m3/s)|" + dated("{d} Mar 2001 {q}"),
        "date flow|" + dated("Mar {d}, 2001 {q}"),
        "date flow|" + dated("2001-03-{d} 09:00 {q}"),
        "date time flow|" + dated("2001-03-{d} 09:00 {q}"),
        "date,time,flow|" + dated("2001-03-{d},24:00,{q}"),
        "date,flow|" + dated("3/{d}/2001 12:00:00 AM,{q}"),
        "date,flow|" + dated("2001-03-{d}T23:30:00-08:00,{q}"),
        "date,flow|" + dated("200103{d},{q}"),
        "date,flow|36963,1234.5|36964,7|36965,0.25",
        "36963,1234.5|36964,7|36965,0.25",
        "date,flow|2001-03-13,1234.5|36964,7|36965,0.25",
        "Day,Month,Year,Flow|" + dated("{d},Mar,2001,{q}"),
        "Jahr;Monat;Tag;Q|2001;3;13;1234,5|;;14;7|;;15;0,25",
        "year,doy,flow|2001,72,1234.5|2001,73,7|2001,74,0.25",
        dated("2001 3 {d} {q}"),
        dated("{d};3;2001;{q}"),
        "flow,stage (m),date,year|" + dated("{q},0.5,2001-03-{d},2001"),
        "date,rain,Lobith,remark|" + dated("2001-03-{d},3,{q},checked"),
        '"","date","A"|' + dated('"{d}",2001-03-{d},{q}'),
        '"date" "A"|' + dated('"{d}" 2001-03-{d} {q}'),
        "2024-05-01|River Wye, 1990-2001|Printed,2024-05-01|,||date,flow|" + PLAIN,
        "date,flow|" + PLAIN + "|Total,1241.75||Source: the agency, 2024|1990-2001,5",
        "date,flow|2001-03-15,.25|# new||2001-03-13,1234.5|date,flow|2001-03-14,7|2001-03-14,7.0",
        "# remark|" * 300 + "year,month,day,flow|" + dated("2001,3,{d},{q}"),
        "site,year,month,day,flow|"
        + dated('"7 Mile Creek, upper",2001,3,{d},{q}')
        + "|Total,6003,9,42,1241.75",
        "date,flow|" + dated("2001 03 {d},{q}"),
        "date,flow|" + dated("2001_03_{d},{q}"),
        "date,flow|" + dated("{d} 03 2001,{q}"),
        "date,flow|" + dated("Tue {d}/03/2001 7.00,{q}"),
        "date,flow|" + dated("2001-03-{d}+01:00,{q}"),
        "date,flow|" + dated("2001-03-{d}T00Z,{q}"),
        '"date,flow"|' + dated('"2001-03-{d},{q}"'),
        "day month year flow rain|" + dated("{d} Mar 2001 {q} 1"),
        "gauge,year,month,day,flow|" + dated("207303,2001,3,{d},{q}"),
        "Start,2001-03-13|End,2001-03-15|Made,2020-01-01|Sent,2020-01-02|date,flow|" + PLAIN,
        "2024-01-01,12345|date,flow|" + PLAIN,
        "date flow|" + dated("2001-03-{d} {q}") + "|3 rows",
        "date,flow,|" + dated("2001-03-{d},{q},"),
        "date,flow|" + dated("2001-03-{d},{q}", ("1.2345E+03", "\uff17", ".25")),
        "station,date,flow|" + dated("Mill Brook 2,2001-03-{d},{q}"),
    ],
)
def test_a_daily_table(read, shown, text):
    assert shown(read(lines(text))) == DAYS


@pytest.mark.parametrize(
    ("dates", "expected"),
    [
        ("2001-11|2001-12|2002-01", MONTHS),
        ("11/2001|12/2001|1/2002", MONTHS),
        ("11.2001|12.2001|01.2002", MONTHS),
        ("200111|200112|200201", MONTHS),
        ("2001M11|2001M12|2002M01", MONTHS),
        ("NOV 2001|dec 2001|January 2002", MONTHS),
        ("nov. 2001|déc. 2001|janv. 2002", MONTHS),
        ("2001-11-30|2001-12-31|2002-01-31", MONTHS),
        ("37196|37226|37257", MONTHS),
        ("1999|2000|2001", YEARS),
        ("1999/00|2000/01|2001/02", YEARS),
        ("01/01/1999|01/01/2000|01/01/2001", YEARS),
        ("367|368|369", {"1901-01-01": 1, "1901-01-02": 2, "1901-01-03": 3}),
        ("59|61|62", {"1900-02-28": 1, "1900-03-01": 2, "1900-03-02": 3}),
    ],
)
def test_other_steps(read, shown, dates, expected):
    rows = "".join(f"{date};{n}\n" for n, date in enumerate(dates.split("|"), 1))
    assert shown(read("date;flow\n" + rows)) == expected


@pytest.mark.parametrize("form", ["%d/%m/%Y", "%m/%d/%Y"])
def test_the_firsts_of_months_show_their_order_by_their_spacing(read, form):
    months = pd.date_range("1990-01-01", periods=30, freq="MS")
    record = read("".join(f"{month:{form}},{n}\n" for n, month in enumerate(months)))
    assert list(record.index) == list(months)
    assert "spaces them evenly" in record.attrs["notes"][0]


@pytest.mark.parametrize("form", ["%d-%b-%y", "%m/%d/%y", "%y-%m-%d", "%b-%y", "%m,%y"])
@pytest.mark.parametrize(("first", "last"), [(1960, 2005), (1895, 2010)])
def test_years_of_two_digits_make_one_run_and_say_so(read, form, first, last):
    months = pd.date_range(f"{first}-01-01", f"{last}-12-01", freq="MS")
    with pytest.warns(sh.StochhydroWarning, match=f"read as {first} to {last}"):
        rows = "".join(f"{month:{form}},{n}\n" for n, month in enumerate(months))
        record = read("month,year,flow\n" * ("," in form) + rows)
    assert list(record.index) == list(months)


def test_a_date_far_from_all_others_is_pointed_out(read):
    with pytest.warns(sh.StochhydroWarning, match=r"2091-03-16 \(line 4\) is 90 years from"):
        assert read(lines(PLAIN + "|2091-03-16,5")).count() == 4


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("utf-8-sig", "Köln"),
        ("utf-16", "Köln"),
        ("utf-16-le", "Köln"),
        ("utf-16-be", "Köln"),
        ("utf-32", "Köln"),
        ("cp1252", "Köln"),
        ("cp850", "Köln"),
        ("mac_roman", "Köln"),
        ("cp1250", "Przepływ"),
        ("cp1251", "Расход воды в реке"),
    ],
)
def test_encodings(read, shown, encoding, name):
    text = f"date;{name}|" + dated("2001-03-{d};{q}", ("1\xa0234,5", "7", "0,25"))
    record = read(text.replace("|", "\r\n"), encoding)
    assert (shown(record), record.name) == (DAYS, name)


def test_a_stray_byte_in_utf8(read):
    text = lines("date,Mühlbach Süd Köln|" + PLAIN).encode().replace("ö".encode(), b"\xf6")
    assert read(text).name == "Mühlbach Süd Köln"


def test_a_code_page_can_be_named(read):
    assert read(lines("date,Łódź|" + PLAIN), "cp1250", encoding="cp1250").name == "Łódź"


@pytest.mark.parametrize(
    ("heading", "units"),
    [
        ("date,Q [m³/s]", "m3/s"),
        ("date,flow_cfs", "cfs"),
        ('date,"Flow, l/s"', "l/s"),
        ("date,Flow (ML)", "ML/d"),
        ("date,flow|,mm/day", "mm/d"),
        ("Daily discharge in m3/s at the weir|date,flow", "m3/s"),
        ("date,flow (10³ m³/d)", "1e3 m3/d"),
        ("date,flow (hundreds of cfs)", "hundreds of cfs"),
        ("date,flow (Lobith)", ""),
    ],
)
def test_the_unit_comes_from_the_header(read, heading, units):
    assert read(lines(f"{heading}|{PLAIN}")).attrs["units"] == units


def test_units_names_an_unstated_unit_and_converts_a_stated_one(read):
    assert read(lines(PLAIN), units="CFS").attrs["units"] == "cfs"
    np.testing.assert_allclose(read(lines(PLAIN), units="l/s", to_units="m3/s").iloc[1], 0.007)
    stated = lines("Catchment area: 86.4 km2|date,flow (m3/s)|" + PLAIN + "|2001-03-16,-999")
    np.testing.assert_allclose(read(stated, units="l/s"), [1234500, 7000, 250])
    np.testing.assert_allclose(read(stated, to_units="mm/d"), [1234.5, 7, 0.25])
    np.testing.assert_allclose(read(stated, to_units="mm/d", area=43.2), [2469, 14, 0.5])


def test_missing_codes_become_counted_gaps(read):
    codes = ["-999", "-9999.0", "-999999", "ICE", "Eqp", "NA", "", '"-9,999"', "x", "-1"]
    rows = [f"2001-03-{day:02},{cell}" for day, cell in enumerate(["1.5", *codes, "2"], 1)]
    record = read(lines("|".join(rows)), missing=["x", -1])
    assert (record.sum(), record.isna().sum()) == (3.5, 10)
    assert record.attrs["notes"][0].startswith("Missing-value codes read as gaps: 9 (")


@pytest.mark.parametrize(("rule", "value"), [("missing", np.nan), ("zero", 0), ("keep", -2)])
def test_negative_values_follow_the_option(read, rule, value):
    record = read(lines(dated("2001-03-{d},{q}", (1, -2, 3))), negative=rule)
    np.testing.assert_array_equal(record, [1, value, 3])
    assert ("line 2" in " ".join(record.attrs["notes"])) == (rule != "keep")


def test_what_is_left_out_is_listed(read):
    text = "Wye|date,flow|2001-03-13,1|# moved|2001-03-14,2|2001-03-14,2|2001-03-15,3|Mean,2"
    assert read(lines(text)).attrs["left_out"] == (
        "line 1: titles or comments above the table",
        "line 4: comments",
        "line 8: below the table",
        "line 6: exact repeats, which count once",
    )


@pytest.mark.parametrize(
    ("delimiter", "cells", "options", "expected"),
    [
        (",", ("1.234", "2.345", "9"), {}, [1.234, 2.345, 9]),
        (",", ("1.020", "870", "985"), {}, [1020, 870, 985]),
        (",", ("1.234", "2.345", "987.5"), {}, [1.234, 2.345, 987.5]),
        (";", ("1.234", "2.345", "0.987"), {}, [1.234, 2.345, 0.987]),
        (";", ("1.020", "870", "985"), {}, [1020, 870, 985]),
        (";", ("1.234", "2.345", "987"), {"decimal": ","}, [1234, 2345, 987]),
        (";", ("1,234;0,5", "2,345;0,6", "987;0,7"), {}, [1.234, 2.345, 987]),
        (";", ("1,23,456", "2,345", "987"), {}, [123456, 2345, 987]),
    ],
)
def test_three_digits_after_a_mark(read, delimiter, cells, options, expected):
    text = "date;flow;stage|".replace(";", delimiter) + dated(
        f"2001-03-{{d}}{delimiter}{{q}}", cells
    )
    assert list(read(lines(text), **options)) == expected


@pytest.mark.parametrize(
    ("text", "message", "values"),
    [
        (dated("2001-03-{d};{q}", ("1,234",) * 3), 'read as 1.234.*decimal="."', [1.234] * 3),
        (dated("2001-03-{d},{q}", (1, 9999, 3)), r'9999 \(line 2\).*missing="9999"', [1, 9999, 3]),
        ("day,flow|1,5|2,6|3,7", "only count the rows", [5, 6, 7]),
        (PLAIN + "|,5", "no date below the table, on line 4", [1234.5, 7, 0.25]),
    ],
)
def test_an_assumption_is_a_warning_and_a_note(read, text, message, values):
    with pytest.warns(sh.StochhydroWarning, match=message) as warned:
        record = read(lines(text))
    assert list(record) == values
    assert str(warned[0].message).endswith(record.attrs["notes"][-1])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,A,B|" + dated("2001-03-{d},{q},1"), 'any of "A", "B".*column='),
        ("date,flow,flow|" + dated("2001-03-{d},{q},1"), r'"flow \(column 2\)", "flow \(column 3'),
        ("date,stage (m)|" + PLAIN, "no column holds a flow.*column="),
        ("01/02/2001,1|02/02/2001,2|03/02/2001,3", 'line 1: "01/02/2001" may be.*dayfirst='),
        ("13/01/2001,1|14/01/2001,2|01/15/2001,3", 'line 3: .*month first, but "13/01/2001"'),
        (PLAIN + "|2001-03-14,8", "lines 2 and 4: 2001-03-14 has two values, 7 and 8"),
        (PLAIN + "|2001-03-14 12:00,8", "lines 2 and 4: 2001-03-14 has two values"),
        ("date,flow|" + dated("2001-03-{d},{q}", (1, "high", 3)), 'line 3: .*"high".*missing='),
        ("date,flow|" + dated("2001-03-{d},{q}", ("high", 2, 3)), 'line 2: .*"high"'),
        (dated("2001-03-{d},{q}", (1, 2, "<0.1")), 'line 3: .*"<0.1"'),
        (dated("2001-03-{d},{q}", (1, 2, "1e999")), "line 3: .*not a finite number"),
        ("date,flow|2001-03-13,1 cfs|2001-03-14,2 l/s|2001-03-15,3 cfs", 'line 2: .*"1 cfs"'),
        (dated("2001-03-{d},{q}", (-1, 2, -3)), r"line 1 .*-1 is negative.*lines 1, 3.*negative="),
        (dated("2001-03-{d};{q}", ("1.5", "12,7", "2.5")), 'line 2: .*"12,7".*decimal=","'),
        (dated("2001-03-{d};{q}", ("1.234", "2.345", "987")), "1.234 or 1234.*decimal="),
        ("date,flow|" + dated("2001-03-{d},{q}", COMMAS), "line 2: found 3 fields, not 2"),
        ("date flow|" + dated("2001-03-{d} {q}", ("1 234,5", 7, 8)), "line 2: found 3 fields"),
        ("date flow rain|2001-03-13 1 2|2001-03-14 3|2001-03-15 1 2", "line 3: a value is absent"),
        ("2001-02-27,1|2001-02-28,1|2001-02-29,2", 'line 3: "2001-02-29" is not in the calendar'),
        ("date,flow|2OO1-03-12,5|" + PLAIN, 'line 2: "2OO1-03-12" is not a date'),
        ("date,flow|today,5|" + PLAIN, 'line 2: "today" is not a date'),
        ("2001-03-11,5|today,5|" + PLAIN, 'line 2: "today" is not a date'),
        ("2001-03-11,5|,5|" + PLAIN, 'line 2: "" is not a date'),
        (PLAIN + "|2001-03-1b,5", 'line 4: "2001-03-1b" is not a date'),
        ("year,month,flow|2001,1,1|2001,13,1|2001,3,1", 'line 3: "2001-13" is not a date'),
        ("time,flow|1950.042,1|1950.125,2|1950.208,3", "line 2: .*year with a fraction"),
        ("date,A|" + PLAIN + "|date,B|2001-03-16,1", "line 5: another table starts"),
        ('date,flow,note|2001-03-12,1,"ice|' + PLAIN, "line 2: a quotation mark"),
        ("date,flow,unit|2001-03-13,1,cfs|2001-03-14,1,m3/s", "line 3: the unit changes"),
        (
            "2001-11-01,1|2001-12-01,2|13/01/2001,3|14/01/2001,4|15/01/2001,4|31/01/2001,5|2001-01-02,6",
            "line 1: .*swapped",
        ),
        ("date,C,D|" + dated("2001-03-{d},{q},1"), 'any of "C", "D"'),
        ("date,flow,flow2|" + dated("2001-03-{d},{q},1"), 'any of "flow", "flow2"'),
        ("date,Rain Creek,Avon|" + dated("2001-03-{d},{q},1"), 'any of "Rain Creek", "Avon"'),
        ("date,Wye (cfs),Avon|" + dated("2001-03-{d},{q},1"), 'any of "Wye .cfs.", "Avon"'),
        ("flow|1|2|3", "found no dates"),
        ("n,flow|1,5|2,6|3,7", "found no dates"),
        ("date,flow", "no values"),
        ("", "no values"),
        ("<!DOCTYPE html>|<p>Not found", "web page"),
    ],
)
def test_bad_input_names_the_file_the_place_and_the_fix(read, text, message):
    with pytest.raises(sh.StochhydroError, match=f"gauge.dat.*{message}"):
        read(lines(text))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"column": "flwo"}, 'Did you mean "flow"'),
        ({"column": []}, "empty list"),
        ({"column": ["flow", "flow"]}, "twice"),
        ({"decimal": ";"}, "decimal is ';'"),
        ({"dayfirst": "no"}, "True or False"),
        ({"negative": "drop"}, "missing, zero, keep"),
        ({"sheet": "A"}, "no sheets"),
        ({"encoding": "klingon"}, "unknown"),
        ({"area": -1}, "above 0"),
        ({"to_units": "cfs"}, "unit is not stated"),
        ({"day_first": True}, 'Did you mean "dayfirst"'),
    ],
)
def test_a_bad_option(read, options, message):
    with pytest.raises(sh.StochhydroError, match=message):
        read(lines("date,flow|" + PLAIN), **options)


def test_dayfirst_settles_dates_that_read_both_ways(read):
    text = lines("01/02/2001,1|02/02/2001,2|03/02/2001,3")
    assert read(text, dayfirst=True).attrs["step"] == "day"
    assert read(text, dayfirst=False).attrs["step"] == "month"


@pytest.mark.parametrize(
    "text",
    [
        "date,A (cfs),B (l/s)|2001-03-13,1,|2001-03-14,2,3|2001-03-15,,4",
        "Gauge,A,B|,cfs,l/s|2001-03-13,1,|2001-03-14,2,3|2001-03-15,,4",
        "date,A (cfs),,date,B (l/s)|2001-03-13,1,,2001-03-14,3|2001-03-14,2,,2001-03-15,4",
        "date,A (cfs),site,date,B (l/s),flag|2001-03-13,1,x,2001-03-14,3"
        "|2001-03-14,2,x,2001-03-15,4|,,,2001-03-16,,e",
        ",A,,B,|date,Q cfs,flag,Q l/s,flag|2001-03-13,1,e,,|2001-03-14,2,,3,|2001-03-15,,,4,e",
        "site,date,flow,unit|A,2001-03-13,1,cfs|A,2001-03-14,2,cfs"
        "|B,2001-03-14,3,l/s|B,2001-03-15,4,l/s",
    ],
)
def test_several_gauges_keep_their_own_spans_and_units(read, shown, text):
    frame = read(lines(text), column=["b", "A"])
    np.testing.assert_array_equal(frame, [[np.nan, 1], [3, 2], [4, np.nan]])
    assert [sh.records.as_record(frame[x]).attrs["units"] for x in ("A", "b")] == ["cfs", "l/s"]
    assert shown(read(lines(text), column="B")) == {"2001-03-14": 3, "2001-03-15": 4}
    np.testing.assert_array_equal(read(lines(text), column="*"), frame[["A", "b"]])
    with pytest.raises(sh.StochhydroError, match="column="):
        read(lines(text))


def zipped(**files):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return stream.getvalue()


def test_a_packed_download(read, shown):
    assert shown(read(gzip.compress(lines(PLAIN).encode()))) == DAYS
    assert shown(read(zipped(flows=lines(PLAIN)))) == DAYS
    with pytest.raises(sh.StochhydroError, match=r"2 files \(flows, terms\)"):
        read(zipped(flows=lines(PLAIN), terms="free"))
    with pytest.raises(sh.StochhydroError, match="damaged"):
        read(zipped(flows=lines(PLAIN))[:-30])


def test_a_huge_file_is_refused_unread(tmp_path, monkeypatch):
    path = tmp_path / "huge.csv"
    with path.open("wb") as file:
        file.truncate(files.MAX_BYTES + 1)
    monkeypatch.setattr(type(path), "open", lambda *_: pytest.fail("the file was opened"))
    with pytest.raises(sh.StochhydroError, match=r"huge\.csv.*limit of 500 MB"):
        sh.read(path)


@pytest.mark.parametrize(
    "packed",
    [gzip.compress(b"0" * 20_000), zipped(**{"xl/worksheets/sheet1.xml": "0" * 20_000})],
    ids=["gzip", "workbook"],  # the bytes hold the time of packing
)
def test_a_file_that_unpacks_beyond_the_limit_is_refused(read, monkeypatch, packed):
    monkeypatch.setattr(files, "MAX_BYTES", 10_000)
    with pytest.raises(sh.StochhydroError, match="unpacks to more than the limit"):
        read(packed)
