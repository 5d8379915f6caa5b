"""Invented files whose shape takes more than a header to undo, and the real ones where at hand."""

import warnings

import pandas as pd
import pytest

import stochhydro as sh
from stochhydro.records import flags


def hidroweb(word, *rows):
    days = [f"{word}{day:02}" for day in range(1, 32)]
    header = ["EstacaoCodigo", "NivelConsistencia", "Data", "Maxima", *days]
    lines = [[*header, *(f"{day}Status" for day in days)]]
    for level, month, *values in rows:
        lines.append([99000001, level, month, 9, *(values + [""] * 31)[:31], *[level] * 31])
    return "NivelConsistencia: 1 = Bruto\n" + "".join(";".join(map(str, x)) + "\n" for x in lines)


def test_ana_prefers_checked_values_and_fills_their_blanks(read, shown):
    text = hidroweb(
        "Vazao", (2, "01/02/2001", "1,5", ""), (1, "01/02/2001", 7, 8), (1, "01/01/2001", 3)
    )
    record = read(text)
    assert shown(record) == {"2001-01-01": 3, "2001-02-01": 1.5, "2001-02-02": 8}
    assert (record.attrs["units"], list(flags(record)[-2:])) == ("m3/s", ["2", "1"])
    backwards = "\n".join(";".join(line.split(";")[::-1]) for line in text.splitlines())
    assert shown(read(backwards)) == shown(record)


def test_ana_warns_of_two_values_at_one_level(read):
    with pytest.warns(
        sh.StochhydroWarning, match=r"consistency: 1\. The later row was used \(line 4\)"
    ):
        assert list(read(hidroweb("Vazao", (1, "01/02/2001", 1, 2), (1, "01/02/2001", 1, 5)))) == [
            1,
            5,
        ]


@pytest.mark.parametrize(
    ("word", "holds", "units"), [("Chuva", "rain", "mm/d"), ("Cota", "level", "cm")]
)
def test_anas_rain_and_levels(read, word, holds, units):
    text = hidroweb(word, (1, "01/02/2001", 1, 2))
    with pytest.raises(sh.StochhydroError, match=f"no column holds a flow.*{holds}"):
        read(text)
    record = read(text, column=holds)
    assert (list(record), record.attrs["units"]) == ([1, 2], units)


def test_imgw_dates_by_the_hydrological_year(read, shown):
    row = '" 199990001","MŁYNÓW","Struga (9)","2002","{}","{}",{},{},99.9,"{}"\n'.format
    text = row("02", 31, 70, "99.900", 12) + row("03", "01", 9999, "99999.999", 1)
    text += row("03", "02", 72, "1.125", 1)
    record = read(text, "cp1250")
    assert (shown(record), record.attrs["units"]) == (
        {"2001-12-31": 99.9, "2002-01-02": 1.125},
        "m3/s",
    )
    assert shown(read(text, column="level")) == {"2001-12-31": 70, "2002-01-02": 72}
    months = "".join(row(m, k, 70, m + k / 4, m + 10) for m in (1, 2) for k in (1, 2, 3))
    assert shown(read(months)) == {"2001-11-01": 1.5, "2001-12-01": 2.5}


def test_mlit_days_and_hours(read, shown):
    head = "観測所名,水車\n," + "".join(f"{day}日,," for day in range(1, 32)) + "\n2001年\n"
    text = "日流量年表検索結果\n" + head + "2月,1.5, ,-9999.99,$,3, " + ",-9999.99,-" * 28 + "\n"
    record = read(text, "cp932")
    assert (shown(record), record.attrs["units"]) == ({"2001-02-01": 1.5, "2001-02-03": 3}, "m3/s")
    with pytest.raises(sh.StochhydroError, match="water level"):
        read(text.replace("流量", "水位"))
    hours = "時刻流量月表検索結果\n," + "".join(f"{hour}時,," for hour in range(1, 25)) + "\n"
    hours += "".join(f"2001/02/0{d}," + f"{d}, ,{d + 1}, ," * 12 + "\n" for d in (1, 2))
    assert shown(read(hours)) == {"2001-02-01": 1.5, "2001-02-02": 2.5}


def test_dga_readings_in_monthly_blocks(read, shown):
    text = "Estación:;RIO MOLINO\n"
    for month, day, flow in (("01/2001", 31, 1.5), ("02/2001", 1, 4.5)):
        text += f"MES:;{month}\n" + "DIA;HORA;ALTURA (m);CAUDAL (m3/seg);I;" * 2 + "\n"
        for hour in (0, 12):
            text += f"{day};{hour:02}:00;0.5;{flow};;{day};{hour + 6:02}:00;0.6;{flow + 1};;\n"
    assert shown(read(text)) == {"2001-01-31": 2, "2001-02-01": 5}


@pytest.mark.parametrize(
    ("head", "row"),
    [
        (":FLOW cfs", ".A MIL 200103{d} PS DH{h:02}00 /QRH {q}"),
        ("date,hour,flow", "2001-03-{d},{h},{q}"),
        ("date,time,flow", "2001-03-{d},{h}30,{q}"),
        ("time,flow", "2001-03-{d} {h:02},{q}"),
        ("time,flow", "2001-03-{d} {h:02}30,{q}"),
        ("time,flow", "{d}MAR2001:{h:02}:00:00,{q}"),
        ("time,flow", "Mar {d} {h:02}:00:00 2001,{q}"),
        ("# export", "200103{d}/{h:02}00 {q}"),
        ("Time,Flow", "{h:02}:00:00 {d}/03/2001,{q}"),
    ],
)
def test_other_ways_to_write_the_time_of_day(read, shown, head, row):
    rows = [row.format(d=d, h=h, q=d + h) for d in (13, 14) for h in (0, 6, 12, 18)]
    assert shown(read("\n".join([head, *rows]))) == {"2001-03-13": 22, "2001-03-14": 23}


def test_a_year_after_a_long_month_is_no_time_of_day(read, shown):
    text = "date,flow\nNovember 2001,1\nDecember 2001,2\n"
    assert shown(read(text)) == {"2001-11-01": 1, "2001-12-01": 2}


def test_a_blank_in_fixed_columns_is_a_gap(read, shown):
    record = read(
        "Daily flow in cubic metres/sec\nDATE     D AVG F/R  QUAL\n20010313    12.892     1\n"
        "20010314             170\n20010315     0.646    64\n20010316     2.500\n"
    )
    assert shown(record) == {"2001-03-13": 12.892, "2001-03-15": 0.646, "2001-03-16": 2.5}
    assert (record.attrs["units"], list(flags(record))) == ("m3/s", ["1", "170", "64", ""])


def test_hydstras_export_with_its_legend_beside_the_values(read, shown):
    record = read(
        '"Time","999001",""\n"and","141.00",""\n"Date","Discharge (ML/d)",""\n"","Mean","Qual"\n'
        '00:00:00 13/03/2001,1.5,1,"Qualities:"\n00:00:00 14/03/2001,0.00,201," 1 - Good"\n'
        '00:00:00 15/03/2001,0.00,1," 201 - Data not recorded"\n00:00:00 16/03/2001,0.00,255\n'
    )
    assert (shown(record), record.attrs["units"]) == ({"2001-03-13": 1.5, "2001-03-15": 0}, "ML/d")


def test_a_month_per_row_under_a_title_with_the_year(read, shown):
    text = f"Daily flows 2001\nMonth,{','.join(map(str, range(1, 32)))}\nJan,1.5,2\nFeb,,3\n"
    assert shown(read(text)) == {"2001-01-01": 1.5, "2001-01-02": 2, "2001-02-02": 3}


@pytest.mark.parametrize("row", ["8014\t{d}\t3\t2001\t{q}", "8,014\t{d}.0\t3.0\t2,001\t{q}"])
def test_a_gauges_number_before_the_date_and_no_header(read, row):
    record = read("\n".join(row.format(d=d, q=d + 0.5) for d in range(10, 22)))
    assert (record["2001-03-13"], record.attrs["station"]) == (13.5, "8014")


OPTIONS = {"": {}, "dayfirst=True": {"dayfirst": True}, "missing=-1": {"missing": -1}}


@pytest.mark.parametrize("number", range(19))
def test_a_published_file(shared_data, number):
    folder = shared_data / "formats" / "more"
    row = pd.read_csv(folder / "expected.csv", dtype=str).fillna("").iloc[number]
    if not row["first"]:
        cause = "could be any of" if "Two gauges" in row["note"] else "no column holds a flow"
        with pytest.raises(sh.StochhydroError, match=cause):
            sh.read(folder / row["file"])
        return
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*one level of consistency")
        record = sh.read(folder / row["file"], **OPTIONS[row["options"]])
    facts = sh.records.describe(record) | {"units": record.attrs["units"]}
    names = ["step", "first", "last", "values", "units"]
    assert [str(facts[name]) for name in names] == list(row[names])
    assert facts["mean"] == pytest.approx(float(row["mean"]), rel=5e-7)
