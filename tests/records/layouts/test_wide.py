"""Tables with a column per month, year or day. Each value spells its own date."""

import pandas as pd
import pytest

import stochhydro as sh

ENGLISH = list(pd.date_range("2000", periods=12, freq="MS").month_name().str[:3])
YEARS = (2003, 2004)
MONTHS = {f"{y}-{m:02}-01": y % 100 * 100 + m for y in YEARS for m in range(1, 13)}
DAYS = {f"{d:%Y-%m-%d}": int(f"{d:%y%m%d}") for d in pd.date_range("2003-01-01", "2004-12-31")}
CALENDAR = pd.date_range("2004-01-01", "2004-12-31")


def table(rows, delimiter=";"):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


def day(year, month, number):
    return DAYS.get(f"{year}-{month:02}-{number:02}", "")


def year_rows():
    return [[y, *(MONTHS[f"{y}-{m:02}-01"] for m in range(1, 13))] for y in YEARS]


@pytest.mark.parametrize("delimiter", [";", ",", " "])
@pytest.mark.parametrize(
    "names",
    [
        " ".join(ENGLISH).upper(),
        "Jän Feb Mrz Apr Mai Jun Jul Aug Sep Okt Nov Dez",
        "jan fév mar avr mai jui jui aoû sep oct nov déc",
        "1 2 3 4 5 6 7 8 9 10 11 12",
        "I II III IV V VI VII VIII IX X XI XII",
        "J F M A M J J A S O N D",
    ],
)
def test_a_row_per_year(read, shown, names, delimiter):
    rows = [["Year", *names.split(), "Annual"], *([*row, 5] for row in year_rows())]
    record = read("Flow (cfs)\n" + table([*rows, ["Mean", *[1] * 13]], delimiter))
    assert (shown(record), record.attrs["units"]) == (MONTHS, "cfs")
    assert "columns with no date: Annual" in record.attrs["left_out"]


def test_water_years(read, shown):
    header = ["Water year", *ENGLISH[9:], *ENGLISH[:9]]
    values = [MONTHS[f"{2004 - (m > 9)}-{m:02}-01"] for m in (10, 11, 12, *range(1, 10))]
    expected = {date: x for date, x in MONTHS.items() if "2003-10" < date < "2004-10"}
    assert shown(read(table([header, ["2003/04", *values]]))) == expected
    long = [["WY", "month", "flow"], *zip([2004] * 12, header[1:], values, strict=True)]
    for rows in ([header, [2004, *values]], long):
        with pytest.warns(sh.StochhydroWarning, match="year in which it ends"):
            assert shown(read(table(rows))) == expected


def test_a_column_per_year_of_months(read, shown):
    assert shown(read(table(zip(["", *ENGLISH], *year_rows(), strict=True)))) == MONTHS


@pytest.mark.parametrize(
    "label", ["%m;%d", "%d;%b", "%d %b", "%b-%d", "%d.%m.", "%m-%d", "%Y-%m-%d"]
)
def test_a_column_per_year_of_days(read, shown, label):
    header = [*[""] * len(label.split(";")), *YEARS]
    rows = [[f"{d:{label}}", *(day(y, d.month, d.day) for y in YEARS)] for d in CALENDAR]
    assert shown(read(table([header, *rows]))) == DAYS


def test_a_flow_after_a_months_name_is_not_its_year(read):
    rows = [["month", *YEARS], *([name, "1950,5", "1951,5"] for name in ENGLISH)]
    assert list(read(table(rows, " "))) == [1950.5] * 12 + [1951.5] * 12


def test_the_daily_block_wins_and_a_false_leap_day_is_reported(read, shown):
    monthly = table(zip([""] * 13, ["", *ENGLISH], *year_rows(), strict=True))
    daily = [
        [d.month if d.day == 1 else "", d.day, *(day(y, d.month, d.day) or 77 for y in YEARS)]
        for d in CALENDAR
    ]
    with pytest.warns(sh.StochhydroWarning, match="77 on 2003-02-29"):
        record = read(monthly + table([["", "", *YEARS], *daily]))
    assert shown(record) == DAYS
    assert record.attrs["left_out"] == (
        "lines 2-13: monthly values, beside the daily ones",
        "line 74: 77 on 2003-02-29, a date that does not exist",
    )


@pytest.mark.parametrize("delimiter", [",", " "])
def test_a_yearbooks_pages(read, shown, delimiter):
    rows = []
    for y in YEARS:
        rows += [[f"Daily flows {y}"], ["Day", *ENGLISH]]
        rows += [[d, *(day(y, m, d) for m in range(1, 13))] for d in range(1, 32)]
        rows += [["Max", *[9] * 12]]
    assert shown(read(table(rows, delimiter))) == DAYS


@pytest.mark.parametrize("label", ["{y};{m}", "01/{m:02}/{y}"])
def test_a_column_per_day(read, shown, label):
    header = ["year;month" if ";" in label else "date", *(f"FLOW{d}" for d in range(1, 32))]
    rows = [
        [label.format(y=y, m=m), *(day(y, m, d) for d in range(1, 32))]
        for y in YEARS
        for m in range(1, 13)
    ]
    assert shown(read(table([header, *rows]))) == DAYS


def test_gauges_numbered_like_years_are_gauges(read):
    text = "date,2009,2011\n2001-03-13,1,2\n2001-03-14,3,4\n"
    assert list(read(text, column=2011)) == [2, 4]


@pytest.mark.parametrize(
    ("change", "delimiter", "message"),
    [
        (lambda row: ["2OO3", *row[1:]], ";", 'line 2: the label "2OO3"'),
        (lambda row: [*row[:5], "high", *row[6:]], ";", 'line 2: the value "high"'),
        (lambda row: row[:-2], " ", "line 2: values are absent"),
        (lambda row: [*row, 5], ",", "line 2: there are more values than headings"),
    ],
)
def test_a_faulty_row(read, change, delimiter, message):
    first, second = year_rows()
    with pytest.raises(sh.StochhydroError, match=message):
        read(table([["Year", *ENGLISH], change(first), second], delimiter))
