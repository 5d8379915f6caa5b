import pandas as pd
import pytest

import stochhydro as sh
from stochhydro.records.projections import read_projections

EXPECTED = pd.DataFrame(
    {"precipitation": [0.9, 1.05], "warming": [2.0, 1.5]},
    pd.Index(["dry", "wet"], name="projection"),
)


def written(tmp_path, text):
    (path := tmp_path / "models.csv").write_text(text, encoding="utf-8")
    return path


@pytest.mark.parametrize(
    "text",
    [
        "name,precipitation,warming\ndry,0.9,2\nwet,1.05,1.5\n",
        "\ufeffModell;Precipitation (%);Warming (°C)\r\ndry;-10;2\r\nwet;+5;1,5\r\n",
        "# downscaled\nGCM\tdP\tdT\ndry\t-10%\t2\nwet\t5%\t1.5\n",
        "name,precipitation,warming (°F)\ndry,0.9,3.6\nwet,1.05,2.7\n",
    ],
)
def test_changes_are_read_however_they_are_written(tmp_path, text):
    pd.testing.assert_frame_equal(read_projections(written(tmp_path, text)), EXPECTED)


def test_a_frame_and_a_workbook_give_the_same(tmp_path):
    EXPECTED.to_excel(tmp_path / "models.xlsx")
    for source in (EXPECTED, tmp_path / "models.xlsx"):
        pd.testing.assert_frame_equal(read_projections(source), EXPECTED)


def test_columns_of_text_and_years_make_the_name(tmp_path):
    text = "model,path,year,precipitation\nA,high,2050,0.9\nA,high,2080,0.8\n"
    assert list(read_projections(written(tmp_path, text)).index) == ["A high 2050", "A high 2080"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,warming\na,2\n", "no column is a change of precipitation"),
        ("name,precipitation,warming\n", "no projections"),
        ("name,precipitation,warming\na,-10,2\n", 'line 2, "precipitation": -10 is no likely'),
        ("name,precipitation (%),warming\na,90,2\n", "may be a change, or a share"),
        ("name,precipitation,warming\na,0.9,288\n", "change in °C, not the temperature"),
        ("name,precipitation,warming\na,0.9,\n", "is no number"),
        ("name,precipitation,warming\na,0.9,1\na,0.8,2\n", 'line 3: "a" comes a second time'),
    ],
)
def test_what_is_unclear_is_named(tmp_path, text, message):
    with pytest.raises(sh.StochhydroError, match=message):
        read_projections(written(tmp_path, text))
