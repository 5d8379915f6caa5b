import numpy as np
import pandas as pd
import pytest

import stochhydro as sh

read = sh.SpringFloodModel.read
PLAIN = "basin,area,lakes,melt,peak,lag\nYlä,10.5,0,53,160,-2\nAla,1200,8.25,26,44,\n"
VALUES = [[10.5, 0, 53, 160, -2], [1200, 8.25, 26, 44, np.nan]]
FORMS = {
    "a byte-order mark": (PLAIN, "utf-8-sig"),
    "Unicode text": (PLAIN.replace(",", "\t"), "utf-16"),
    "decimal commas": (PLAIN.replace(",", ";").replace(".", ","), "cp1252"),
    "titles, units and any order": (
        "Spring floods;;;;;;\n;;;;;;\nMean peak (l/s/km²);Name;Catchment area [km²];LAKES %;"
        "Snowmelt (mm/5 d);Peak lag (days);Remark\n160;Ylä;10,5;0 %;53;-2;\n;;;;;;\n"
        "44;Ala;1\u00a0200;8,25 %;26;;weir\n",
        "utf-8",
    ),
    "a row of units": (
        'No,F,J,L5,MHq,lag\n,km2,%,mm,l/s/km2,days\nYlä,10.5,0,53,160,-2\nAla,"1,200",8.25,26,44,NA\n',
        "utf-8",
    ),
}


def write(folder, text, encoding="utf-8"):
    (folder / "basins.csv").write_text(text, encoding, newline="\r\n")
    return folder / "basins.csv"


@pytest.mark.parametrize("form", FORMS)
def test_a_table_reads_as_spreadsheets_save_it(tmp_path, form):
    table = read(write(tmp_path, *FORMS[form]))
    np.testing.assert_array_equal(table, VALUES)
    assert list(table.index) == ["Ylä", "Ala"]


def test_a_workbook_gives_the_sheet_that_holds_basins(tmp_path):
    table = read(write(tmp_path, PLAIN))
    with pd.ExcelWriter(tmp_path / "basins.xlsx") as book:
        pd.DataFrame({"About": ["Two basins"]}).to_excel(book, sheet_name="Notes")
        table.to_excel(book, sheet_name="1930s", startrow=2, startcol=1)
    pd.testing.assert_frame_equal(read(tmp_path / "basins.xlsx"), table)
    with pytest.raises(sh.StochhydroError, match='sheet "Notes": the table lacks'):
        read(tmp_path / "basins.xlsx", sheet="Notes")


def test_footers_are_left_out_and_fractions_are_doubted(tmp_path):
    with pytest.warns(sh.StochhydroWarning, match="left out lines 4-5"):
        table = read(write(tmp_path, PLAIN + "Mean,605,4,40,102,-2\nSource: our survey of 1937\n"))
    np.testing.assert_array_equal(table, VALUES)
    with pytest.warns(sh.StochhydroWarning, match="multiply the column by 100"):
        read(write(tmp_path, PLAIN.replace("8.25", "0.08")))


def test_a_study_reads_the_table_beside_it(tmp_path):
    sh.examples.table("kaitera")[:30].to_csv(tmp_path / "basins.csv", sep=";", decimal=",")
    study = '[record]\npath = "basins.csv"\ndecimal = ","\n[model]\nname = "spring_flood"\n'
    (tmp_path / "study.toml").write_text(study + "[sampling]\ndraws = 300\n")
    basins = sh.study.load(tmp_path / "study.toml").fit().basins
    assert (len(basins), basins["area_km2"]["19"]) == (30, 10.5)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("melt", "snow", r'lacks the column "l5_mm" \(the largest melt.*basin, area, lakes, snow'),
        ("area", "area (ha)", r'lacks the column "area_km2".*another unit'),
        ("peak,", "peak (m3/s),", 'lacks the column "mhq_l_s_km2"'),
        ("lag", "J", "lakes and J could each be"),
        ("53", "", 'line 2: "melt" is empty'),
        ("53", "much", 'line 2: the value "much"'),
        ("1200", "0", 'line 3: "area" is 0.*above 0'),
        ("8.25", "-1", 'line 3: "lakes" is -1'),
        ("8.25", "70", "line 3: a lake share of 70% is beyond"),
        ("10.5", "10,5", "line 2: there are more fields than headings"),
        (PLAIN[31:], "None in 1937,,,,,", "headings but no basins"),
        (PLAIN[31:], "", "there are no basins"),
    ],
)
def test_a_bad_table_names_the_place_and_the_fix(tmp_path, old, new, message):
    with pytest.raises(sh.StochhydroError, match=f"basins.csv.*{message}"):
        read(write(tmp_path, PLAIN.replace(old, new)))


def test_a_dataframe_meets_the_same_checks():
    table, fit = sh.examples.table("kaitera"), sh.SpringFloodModel().fit
    with pytest.raises(sh.StochhydroError, match='lacks the column "lake_pct"'):
        fit(table.drop(columns="lake_pct"))
    with pytest.raises(sh.StochhydroError, match="5 basins are too few"):
        fit(table[:5])
    with pytest.raises(sh.StochhydroError, match=r"SpringFloodModel\.read"):
        fit("basins.csv")
