"""Small invented files in each agency's layout, and the real files where they are at hand."""

import numpy as np
import pandas as pd
import pytest

import stochhydro as sh
from stochhydro.records import flags

DAYS = {"2001-03-13": 1.125, "2001-03-15": 3.0}

USGS = """\
# Data for the following 1 site(s) are contained in this file
#    USGS 01234567 MILL BROOK AT OAKTON, NJ
#
agency_cd\tsite_no\tdatetime\t10060_00065_00003\t10060_00065_00003_cd\t9_00060_00001\t9_00060_00003\t9_00060_00003_cd
5s\t15s\t20d\t14n\t10s\t14n\t14n\t10s
USGS\t01234567\t2001-03-13\t0.5\tP\t9\t1.125\tA
USGS\t01234567\t2001-03-14\t0.6\tP\t9\tSsn\tP
USGS\t01234567\t2001-03-15\t0.7\tP\t9\t3\tA:e
"""
OBSERVATIONS = """\
x,y,monitoring_location_id,parameter_code,statistic_id,last_modified,time,value,unit_of_measure,approval_status,qualifier
1.5,2.5,USGS-01234567,00060,00003,2025-01-01 10:00:00+00:00,2001-03-15,3,ft^3/s,Approved,ESTIMATED
1.5,2.5,USGS-01234567,00065,00003,2025-01-02 10:00:00+00:00,2001-03-15,0.7,ft,Approved,
1.5,2.5,USGS-01234567,00060,00001,2025-01-03 10:00:00+00:00,2001-03-15,9,ft^3/s,Approved,
1.5,2.5,USGS-01234567,00060,00003,2025-01-04 10:00:00+00:00,2001-03-13,1.125,ft^3/s,Approved,
1.5,2.5,USGS-01234567,00060,00003,2025-01-05 10:00:00+00:00,2001-03-14,,ft^3/s,Provisional,ICE
"""
GRDC = """\
# Title:                 GRDC STATION DATA FILE
# River:                 MILL BROOK
# Station:               OAKTON
# Catchment area (km²):      120.500
# Data Set Content:      MEAN DAILY DISCHARGE (Q)
# Unit of measure:                   m³/s
# DATA
YYYY-MM-DD;hh:mm; Value
2001-03-13;--:--;      1.125
2001-03-14;--:--;   -999.000
2001-03-15;--:--;      3.000
"""
NRFA = """\
file,timestamp,2015-11-04T12:14:01
database,id,nrfa
station,id,99001
station,name,Mill Brook at Oakton
station,stationComment,"A weir, 2 m wide; rebuilt in 1980."
dataType,id,gdf
dataType,units,m3/s
data,first,2001-03-13
data,last,2001-03-15
2001-03-13,1.125
2001-03-14,,M
2001-03-15,3.000,E
"""
BOM = """\
#,"Australian Bureau of Meteorology"
#,"Daily streamflow (ML/day) and quality code"
#,"Mill Brook at Oakton (999001)"
#,"Catchment area:", 120.5,"km^2"
Date,Flow (ML),Bureau QCode
2001-03-13,1.125,A
2001-03-14,,F
2001-03-15,3,B
"""
BOM_ONLINE = """\
#Station Long Name,Mill Brook at Oakton
#Station Number,999001
#Parameter Type Name,Water Course Discharge
#Unit Name,cubic meter per second
#Timestamp,Value,Quality Code,Interpolation Type
2001-03-13T00:00:00.000+10:00,1.125,10,603
2001-03-14T00:00:00.000+10:00,,-1,603
2001-03-15T00:00:00.000+10:00,3,90,603
"""
WSC = """\
Daily Discharge (m3/s) (PARAM = 1) and Daily Water Level (m) (PARAM = 2)
 ID,PARAM,Date,Value,SYM
09ZZ001,1,2001/03/13,1.125,
09ZZ001,1,2001/03/14,,
09ZZ001,1,2001/03/15,3,B
09ZZ001,2,2001/03/13,0.5,
09ZZ001,2,2001/03/14,0.6,
"""
GKD = """\
Quelle:;"Bayerisches Landesamt für Umwelt, www.gkd.bayern.de"
Datenbankabfrage:;"01.12.2015 13:24"
Messstellen-Name:;Eichdorf
Messstellen-Nr.:;19999001
Gewässer:;Mühlbach

"Tageswerte Abfluss [m³/s]"
Datum;Mittelwert;Maximum;Minimum;Prüfstatus
2001-03-13;1,125;9;1;Geprueft
2001-03-14;;;;Rohdaten
2001-03-15;3;9;1;Rohdaten
"""
EHYD = """\
Messstelle:                ;Eichdorf
HZB-Nummer:                ;299001
Gewässer:                  ;Mühlbach
orogr.Einzugsgebiet [km²]: ;120,50
Pegelnullpunkt:
  gültig seit:             ;Höhe [m ü.A.]:
   01.01.1952              ;140,48
Exportzeitreihe:           ;Abfluss,I,Mit,T,1,F,Z,0,,,
Einheit:                   ;[m³/s]
Werte:
13.03.2001 00:00:00   ;  1,125
14.03.2001 00:00:00   ;Lücke
15.03.2001 00:00:00   ;  3
"""
ZRXP = """\
## an export
#ZRXPVERSION3014.03|*|SANR1|*|SNAMEEichdorf|*|SWATERMühlbach|*|CNAMEW|*|CUNITcm|*|
20010313000000 50
20010314000000 60
#SANR1|*|SNAMEEichdorf|*|SWATERMühlbach|*|CNAMEQ|*|
#CUNITm³/s|*|RINVAL-555|*|LAYOUT(timestamp,value,status,remark)|*|
20010313000000 1.125 200 "as read"
20010314000000 -555.0 255
20010315000000 3 100
"""
BROOK, BACH = "Mill Brook at Oakton", "Mühlbach at Eichdorf"
FILES = {
    "usgs": (USGS, "USGS tab file", "cfs", "USGS 01234567 MILL BROOK AT OAKTON, NJ", None, "A:e"),
    "usgs stripped": (
        "datetime,77_00060_00003\n3/13/2001,1.125\n3/14/2001,Ice\n3/15/2001,3\n",
        *("USGS tab file", "cfs", None, None, ""),
    ),
    "usgs observations": (
        *(OBSERVATIONS, "USGS observations", "cfs", "USGS-01234567", None, "Approved ESTIMATED"),
    ),
    "usgs least observations": (
        "monitoring_location_id,parameter_code,statistic_id,time,value,unit_of_measure\n"
        "USGS-01234567,60,3,2001-03-13,1.125,ft^3/s\nUSGS-01234567,60,3,2001-03-14,-999999,ft^3/s\n"
        "USGS-01234567,60,3,2001-03-15,3,ft^3/s\n",
        *("USGS observations", "cfs", "USGS-01234567", None, ""),
    ),
    "camels": (
        "01234567 2001 03 13  1.125 A\n01234567 2001 03 14 -999.00 M\n"
        "01234567 2001 03 15  3.00 A:e\n",
        *("CAMELS flow", "cfs", "01234567", None, "A:e"),
    ),
    "grdc": (GRDC, "GRDC", "m3/s", "MILL BROOK at OAKTON", 120.5, ""),
    "nrfa": (NRFA, "NRFA", "m3/s", BROOK, None, "E"),
    "bom": (BOM, "BoM", "ML/d", f"{BROOK} (999001)", 120.5, "B"),
    "bom online": (BOM_ONLINE, "BoM", "m3/s", BROOK, None, "90"),
    "wsc": (WSC, "Water Survey of Canada", "m3/s", "09ZZ001", None, "B"),
    "wsc by day number": (
        " ID,PARAM,YEAR,DD,Value,SYM\n09ZZ001,1,2001,72,1.125,\n09ZZ001,1,2001,73,,\n"
        "09ZZ001,1,2001,74,3,B\n",
        *("Water Survey of Canada", "m3/s", "09ZZ001", None, "B"),
    ),
    "gkd": (GKD, "GKD", "m3/s", BACH, None, "Rohdaten"),
    "ehyd": (EHYD, "eHYD", "m3/s", BACH, 120.5, ""),
    "zrxp": (ZRXP, "ZRXP", "m3/s", BACH, None, "100"),
}


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16"])
@pytest.mark.parametrize("name", FILES)
def test_a_layout_gives_values_unit_station_area_and_flags(read, shown, name, encoding):
    text, *expected = FILES[name]
    record = read(text, encoding)
    assert shown(record) == DAYS
    facts = [record.attrs.get(key) for key in ("layout", "units", "station", "area")]
    assert [*facts, flags(record)["2001-03-15"]] == expected


def test_usgs_sites_in_one_file(read):
    second = USGS.replace("01234567", "07654321").replace("\t9_", "\t8_").replace("1.125", "2")
    with pytest.raises(sh.StochhydroError, match='any of "01234567", "07654321"'):
        read(USGS + second)
    assert list(read(USGS + second, column=["07654321", "01234567"]).iloc[0]) == [2, 1.125]
    more = OBSERVATIONS.split("\n", 1)[1].replace("01234567", "07654321").replace("1.125", "2")
    assert list(read(OBSERVATIONS + more, column="*").iloc[0]) == [1.125, 2]
    assert read(OBSERVATIONS + more, column="07654321").iloc[0] == 2


def test_usgs_monthly_statistics(read, shown):
    text = "agency_cd\tsite_no\tparameter_cd\tts_id\tyear_nu\tmonth_nu\tmean_va\n"
    record = read(text + "".join(f"USGS\t01234567\t00060\t9\t2001\t{m}\t{m}.5\n" for m in (1, 2)))
    assert (shown(record), record.attrs["units"]) == ({"2001-01-01": 1.5, "2001-02-01": 2.5}, "cfs")


def test_a_level_is_read_only_when_asked_for(read):
    assert list(read(USGS, column="00065")) == [0.5, 0.6, 0.7]
    levels = "".join(line for line in WSC.splitlines(True) if ",1," not in line)
    with pytest.raises(sh.StochhydroError, match="no column holds a flow"):
        read(levels)
    assert list(read(levels, column="level")) == [0.5, 0.6]


def test_grdcs_monthly_file_fills_from_its_calculated_column_and_says_so(read, shown):
    head = GRDC.replace("DAILY", "MONTHLY").partition(" Value")[0] + " Original; Calculated; Flag\n"
    record = read(head + "2001-01-00;--:--; 1.5; 1.6; 100\n2001-02-00;--:--; -999.000; 2.5; 100\n")
    assert shown(record) == {"2001-01-01": 1.5, "2001-02-01": 2.5}
    assert 'from "Calculated"' in record.attrs["notes"][0]


def test_camels_forcing(read):
    text = "  40.10\n  80.00\n 120500000\nYear Mnth Day Hr\tDayl(s)\tPRCP(mm/day)\tTmin(C)\n"
    text += "2001 03 13 12\t40000.00\t1.25\t-4.00\n2001 03 14 12\t40100.00\t0.00\t1.00\n"
    rain = read(text, column="prcp")
    assert (list(rain), rain.attrs["units"], rain.attrs["area"]) == ([1.25, 0], "mm/d", 120.5)
    with pytest.raises(sh.StochhydroError, match="column="):
        read(text)


def month_line(element, values):
    return "USC00990001200102" + element + "".join(f"{x:5}  7" for x in values) + "\n"


@pytest.mark.parametrize(
    ("text", "units"),
    [
        (
            month_line("TMAX", [-5] * 31) + month_line("PRCP", [125, -9999, 3] + [-9999] * 28),
            "mm/d",
        ),
        (
            "USC00990001,20010201,TMAX,-5,,,7,\nUSC00990001,20010201,PRCP,125,,,7,0700\n"
            "USC00990001,20010203,PRCP,3,,,7,0700\nUSC00990001,20010204,PRCP,-9999,,,7,0700\n",
            "mm/d",
        ),
        (
            '"STATION","DATE","PRCP","PRCP_ATTRIBUTES"\n"USC00990001","2001-02-01","  125",",,7"\n'
            '"USC00990001","2001-02-02",,\n"USC00990001","2001-02-03","    3",",,7"\n',
            "mm/d",
        ),
        (
            "STATION,DATE,PRCP,TMAX\nUSC00990001,2001-02-01,12.5,3\nUSC00990001,2001-02-02,,3\n"
            "USC00990001,2001-02-03,0.3,3\n",
            "",
        ),
    ],
)
def test_ghcn(read, shown, text, units):
    rain = read(text, column="PRCP")
    assert shown(rain) == {"2001-02-01": 12.5, "2001-02-03": 0.3}
    assert (rain.attrs["layout"], rain.attrs["units"]) == ("GHCN daily", units)


def test_flags_and_facts_survive_pandas(read, tmp_path):
    record = read(BOM)
    joined = pd.concat([record[:1], record[1:]]) * 2
    assert joined.attrs == record.resample("MS").mean().attrs == record.attrs
    assert list(flags(joined[1:])) == ["F", "B"]
    assert list(flags(sh.records.convert(record, "mm/d"))) == ["A", "F", "B"]


@pytest.mark.parametrize("number", range(12))
def test_a_published_file(shared_data, number):
    row = pd.read_csv(shared_data / "formats" / "expected.csv").fillna("").iloc[number]
    record = sh.read(shared_data / "formats" / row["file"], column=row["column"] or None)
    facts = sh.records.describe(record) | {"units": record.attrs["units"]}
    names = ["first", "last", "values", "units"]
    assert [facts[name] for name in names] == list(row[names])
    assert facts["mean"] == pytest.approx(row["mean"], rel=5e-7)


def test_the_lobith_year_table(shared_data):
    with pytest.warns(sh.StochhydroWarning, match="2003-02-29"):
        record = sh.read(shared_data / "formats" / "debiet Lobith 1950-2016 tabel.csv")
    assert (record.count(), round(record.mean(), 3)) == (24465, 2245.059)
    daily = pd.read_csv(shared_data / "formats" / "Q_Lobith_1901-2022.csv", index_col=0)["Q"]
    np.testing.assert_array_equal(record["1974":"2002"], daily["1974-01-01":"2002-12-31"])


def test_the_colorado_workbook(shared_data):
    book = shared_data / "formats" / "NaturalFlows1906-2020_20221215.xlsx"
    names = ["09380000", "Paria R At Lees Ferry, AZ"]
    frame = sh.read(book, sheet="TotalNaturalFlow", column=names)
    copy = pd.read_csv(shared_data / "multisite" / "colorado_natural_monthly.csv", index_col=0)
    np.testing.assert_allclose(frame, copy.iloc[:, 19:21], atol=0.5)
    assert list(frame.index.strftime("%Y-%m-%d")) == list(copy.index)
    assert frame.attrs["units"] == "acre-feet/month"
