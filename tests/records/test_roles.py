"""What a column holds: flow or not, which gauge's, and in which unit. | stands for a line's end."""

import numpy as np
import pandas as pd
import pytest

import stochhydro as sh

DATES = pd.date_range("2001-03-13", periods=12)
FLOWS = [n + 0.5 for n in range(12)]
MONTHS = "Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec"


def table(head, row):
    """`row` may use the date, the flow `q`, a counter `n`, a 0 or 1 `bit`, and `half`, 3 or 4."""
    rows = (
        row.format(date=f"{date:%Y-%m-%d}", q=q, n=n, bit=n % 2, half=3 + n // 6)
        for n, (date, q) in enumerate(zip(DATES, FLOWS, strict=True))
    )
    return "\n".join([*head.split("|"), *rows]) + "\n"


YEAR = f"Year,{MONTHS}\n2001,{','.join(map(str, FLOWS))}\n"


@pytest.mark.parametrize(
    ("text", "holds", "column"),
    [
        (table("date,Vannstand", "{date},{q}"), "water level", "level"),
        (table("date,Oakton (m)", "{date},{q}"), "water level", "Oakton"),
        (table("date,Oakton|,m", "{date},{q}"), "water level", "Oakton"),
        (table("date,depth_ft", "{date},{q}"), "water level", "level"),
        (table("date,value", "{date},{q} cm"), "water level", "level"),
        (table("date,Flow level", "{date},{q}"), "water level", "level"),
        (table("date,Oakton_cm", "{date},{q}"), "water level", "level"),
        (table("date,value,unit", "{date},{q},m AHD"), "water level", "value"),
        (table("Daily water levels at Oakton|date,mean", "{date},{q}"), "water level", "mean"),
        (table("Unit: cm|date,value", "{date},{q}"), "water level", "level"),
        (table("measure,date,value", "id/F1-level-i-900-m,{date},{q}"), "water level", "level"),
        (table("grandeur_hydro,date,resultat", "H,{date},{q}"), "water level", "level"),
        (table("what,date,value", "RIVER STAGE,{date},{q}"), "water level", "level"),
        (table("measure,date,value", "id/F1-rainfall-t-mm,{date},{q}"), "rain", "precipitation"),
        (table("Parameter: Niederschlag|Datum,Wert", "{date},{q}"), "rain", "rain"),
        (table("date,Valeur (en m),xyz", "{date},{q},8"), "water level", "level"),
        (
            table("#Unit Name,m|#Timestamp,Value,Quality Code", "{date},{q},1"),
            "water level",
            "level",
        ),
        (table("sensor number,kind,date,value", "45,PPT INC,{date},{q}"), "rain", "rain"),
        (table("date,rain,tmax", "{date},{q},-{n}"), "rain", "precipitation"),
        ("Monthly rainfall, 1950-2001\n" + YEAR, "rain", "precipitation"),
        ("Mean stage (ft)\n" + YEAR, "water level", "level"),
    ],
)
def test_a_file_with_no_flow_says_what_it_holds_and_gives_it_when_asked(read, text, holds, column):
    with pytest.raises(sh.StochhydroError, match=rf"no column holds a flow.*\({holds}\).*column="):
        read(text)
    record = read(text, column=column)
    assert (list(record), record.name != "flow") == (FLOWS, True)


def test_flows_that_look_like_times_of_day_stay_flows(read):
    assert list(read("2001-03-13 1200\n2001-03-14 1230\n2001-03-15 1315\n")) == [1200, 1230, 1315]
    text = "date flow rain\n13/03/2001 1200 0\n14/03/2001 1230 1\n15/03/2001 1315 0\n"
    assert list(read(text)) == [1200, 1230, 1315]


def test_a_temperature_is_no_flow(read):
    with pytest.raises(sh.StochhydroError, match="no column holds a flow"):
        read(table("date,value (°C)", "{date},{q}"))


def test_a_column_headed_as_rain_is_read_as_rain_and_not_fitted_as_flow(read):
    rain = read(
        f"year,rain (mm)\n{''.join(f'{1950 + n},{600 + n % 7}{chr(10)}' for n in range(40))}"
    )
    assert (rain.name, rain.iloc[1], rain.attrs["quantity"]) == ("rain (mm)", 601, "rain")
    with pytest.raises(sh.StochhydroError, match="no column holds a flow; there is only rain"):
        sh.CarryoverModel().fit(rain, seed=1)


def test_a_table_of_weather(read):
    text = table("date,flow,precip,temp,pet", "{date},{q},{n},-{n}.25,{bit}")
    assert list(read(text)) == FLOWS
    weather = read(text, column=["precipitation", "temp", "pet"], negative="keep")
    assert weather.iloc[11].to_dict() == {"precipitation": 11, "temp": -11.25, "pet": 1}


@pytest.mark.parametrize(
    ("head", "row", "units"),
    [
        ("Station: Rain|Gauge height: 12 m|date,value", "{date},{q}", ""),
        ("Rain Creek, 300 m above sea level|date,value", "{date},{q}", ""),
        ("Flow from the stage at the weir|date,value", "{date},{q}", ""),
        ("date,value,remark", "{date},{q},estimated from stage", ""),
        ("date,Oakton (m3/s),xyz", "{date},{q},207303", "m3/s"),
        ("date,Oakton (m3/s),Korrigert,Kontrollert", "{date},{q},{bit},0", "m3/s"),
        ("date,xyz (cm),Oakton (m3/s),abc (kg/s),def (g/m3)", "{date},1{n},{q},{n}.2,{n}", "m3/s"),
        ("date,Sediment discharge (t/d),Discharge (m3/s)", "{date},{n},{q}", "m3/s"),
        ("date,m3/s,cm,kg/s", "{date},{q},1{n},{n}.2", "m3/s"),
        ("date,X,Y|,m3/s,cm", "{date},{q},1{n}", "m3/s"),
        ("date,Q (m3/s),q (l/s/km2),uncertainty", "{date},{q},{n}.2,0.{n}", "m3/s"),
        ("date,Abfluss (Mühlbach)", "{date},{q}", ""),
        ("date,flow", "{date},{q} cfs", "cfs"),
        ("date,inflow_MAF", "{date},{q}", "Maf/d"),
        ("date,northing,value", "{date},51.25,{q}", ""),
        ("date,Flow min,Flow mean,Flow max", "{date},0.{n},{q},9{n}", ""),
        ("date,Vannføring,xyz", "{date},{q},{n}", ""),
        ("date,hyear,flow", "{date},200{half},{q}", ""),
        ('Datum,Tageswert,"Pegel: Eichdorf",Durchfluss in m³/s', "{date},{q}", "m3/s"),
        ("date,Flow Value,Flow Meas Units", "{date},{q},cfs", "cfs"),
        ("date,Stage,Stage Units,Flow,Flow Units", "{date},{n},ft,{q},cfs", "cfs"),
        ("Flow Units,Flow,Stage Units,Stage,date", "cfs,{q},ft,{n},{date}", "cfs"),
        ("parameter,unit,date,value,X,Y", "Debiet,m3/s,{date},{q},71.5,57.5", "m3/s"),
        ("date,Portata [mc/s]", "{date},{q}", "m3/s"),
        ("date,xyz,value", "{date},l/s,{q}", "l/s"),
        ("date,unit,station,value", "{date},ML/d,A,{q}", "ML/d"),
        ("measure,date,value", "id/F1-flow-m-86400-m3s-qualified,{date},{q}", "m3/s"),
        ("date,INFLOW_TAF", "{date},{q}", "kaf/d"),
        ("date,inflow_GL", "{date},{q}", "GL/d"),
        ("date,flow_cfs_mean", "{date},{q}", "cfs"),
        ("date,flowCfs", "{date},{q}", "cfs"),
        ("date,Flow..m3.s.", "{date},{q}", "m3/s"),
        ("date,Q_m3_per_s", "{date},{q}", "m3/s"),
        ("date,Q m3 s-1", "{date},{q}", "m3/s"),
        ("date,Q m³ s⁻¹", "{date},{q}", "m3/s"),
        ("date,Inflow TAF", "{date},{q}", "kaf/d"),
        ("River Taf, and the Glan|date,Taf", "{date},{q}", ""),
        ("date,flow_in", "{date},{q}", ""),
        ("date,flow l/s/km2", "{date},{q}", ""),
    ],
)
def test_the_only_flow_and_its_unit_are_found(read, head, row, units):
    record = read(table(head, row))
    assert (list(record), record.attrs["units"]) == (FLOWS, units)


@pytest.mark.parametrize(
    ("heading", "cell", "second"),
    [
        ("xyz", "103{half}", "1034"),
        ("xyz", "103{half}.0", "1034"),
        ("xyz", "B7H02{half}", "B7H024"),
        ("xyz", "USGS-0144000{half}", "USGS-01440004"),
        ("code", "G{half}000", "G4000"),
        ("StationCode", "{half}", "4"),
        ("codigo_estacion", "{half}", "4"),
        ("Gauging station name", "Weir {half}", "weir 4"),
    ],
)
def test_two_stations_with_separate_periods_are_not_joined(read, heading, cell, second):
    text = table(f"{heading},date,flow", cell + ",{date},{q}")
    with pytest.raises(sh.StochhydroError, match=r"could be any of .*3.*4.*column="):
        read(text)
    assert list(read(text, column=second)) == FLOWS[6:]


def test_two_stations_with_the_same_dates_are_told_apart(read):
    text = table("xyz,date,flow", "1033,{date},{q}") + table("", "1034,{date},{n}")
    np.testing.assert_array_equal(read(text, column="*"), np.c_[FLOWS, range(12)])


def test_files_joined_with_their_titles_are_two_stations(read):
    text = table("Station: A|date,flow", "{date},{q}")
    text = text.replace("2001-03-19", "Station: B\ndate,flow\n2001-03-19")
    assert read(text, column="*").count().to_dict() == {"A": 6, "B": 6}


def test_codes_under_no_heading_are_flags(read):
    text = table("date,flow,", "{date},{q},1").replace(",3.5,1", ",0.00,255")
    assert list(read(text).dropna()) == FLOWS[:3] + FLOWS[4:]


def test_rows_of_level_among_rows_of_flow(read):
    text = table("date,what,value", "{date},Level,{n}") + table("", "{date},Flow,{q}")
    assert list(read(text)) == FLOWS


def test_words_that_change_once_under_an_unknown_heading_are_pointed_out(read):
    text = table("xyz,date,flow", "Weir {half},{date},{q}")
    with pytest.warns(
        sh.StochhydroWarning, match='"Weir 3" in some rows.*head the column "station"'
    ):
        assert list(read(text)) == FLOWS
    assert list(read(text.replace("xyz", "source"))) == FLOWS


def test_a_dry_gauge_beside_another_is_still_a_gauge(read):
    with pytest.raises(sh.StochhydroError, match='any of "Upper", "Lower"'):
        read(table("date,Upper,Lower", "{date},0,{q}"))


def test_a_station_is_the_same_however_it_is_typed(read):
    text = table("station,date,flow", "Basel,{date},{q}")
    record = read(text.replace("Basel", "BASEL", 1).replace("Basel", "Basel.", 1))
    assert (list(record), record.attrs["station"]) == (FLOWS, "Basel")


def test_a_space_or_a_point_parts_only_numbers(read):
    text = table("station,date,flow", "St. Gallen,{date},{q}")
    assert list(read(text.replace("St. G", "StG", 1))) == FLOWS
    text = table("station,date,flow", "1.23.0,{date},{q}").replace("1.23.0", "12.3.0", 6)
    assert read(text, column="*").count().to_dict() == {"12.3.0": 6, "1.23.0": 6}


def test_many_repeated_dates_are_not_blamed_on_the_rows(read):
    text = table("date,flow", "{date},{q}") + table("", "{date},{n}")
    with pytest.raises(sh.StochhydroError, match=r'11 more rows.*its time.*headed "station"'):
        read(text)


def test_a_value_beats_an_empty_row_of_the_same_date(read):
    assert list(read(table("date,flow", "{date},") + table("", "{date},{q}"))) == FLOWS
