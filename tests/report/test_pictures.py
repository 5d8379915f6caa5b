"""A page's plots, read back as XML."""

import re
from functools import partial
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from stochhydro import plot
from stochhydro.report.pages import Plot
from stochhydro.report.pages.pictures import svg_files

SVG = "{http://www.w3.org/2000/svg}"


def line(name="flow", y="Flow", top=100.0, size="half"):
    table = pd.DataFrame(dict.fromkeys(("estimate", "low", "high"), (0.0, top)), [0.0, 10.0])
    return Plot("", partial(plot.curves, {name: table}, "Years", y), size)


def texts(file):
    return {x.text: x.attrib for x in ElementTree.fromstring(file).iter(f"{SVG}text")}


def test_the_ticks_stand_where_the_data_reach_their_values():
    files = svg_files(line(size="wide"))
    assert [ElementTree.fromstring(x).get("width") for x in files] == ["620pt", "302pt"]
    for file in files:
        (path,) = (x for x in ElementTree.fromstring(file).iter() if "1.4" in x.get("style", ""))
        left, bottom, right, top = map(float, re.findall(r"[\d.]+", path.get("d")))
        ends = [
            (float(x.get("x")), float(x.get("y")), x.text)
            for x in ElementTree.fromstring(file).iter(f"{SVG}text")
        ]
        across = {text: x for x, y, text in ends if y > bottom + 8}
        upwards = {text: y - 3.5 for x, y, text in ends if x < left and y < bottom + 8}
        np.testing.assert_allclose([across["0"], across["10"]], [left, right], atol=0.1)
        np.testing.assert_allclose([upwards["0"], upwards["100"]], [bottom, top], atol=0.1)


def test_a_power_of_ten_that_the_ticks_leave_out_joins_the_label():
    assert {"Flow \N{MULTIPLICATION SIGN} 1e9", "3.0"} <= set(texts(*svg_files(line(top=3e9))))


@pytest.mark.parametrize("text", ["</text><script>&amp;", "$\\frac{$", "利根川 m³/s"])
def test_users_text_stays_text(text):
    assert {text, f"{text}!"} <= set(texts(*svg_files(line(text, f"{text}!"))))


def test_what_xml_cannot_hold_is_marked():
    assert "a\ufffdb" in texts(*svg_files(line("a\x01b")))


def test_a_long_name_shrinks_to_fit():
    name = "Delaware River at Trenton, New Jersey, below the falls and the canal's intake"
    assert float(texts(*svg_files(line(name)))[name]["font-size"]) * len(name) * 0.5 < 302


def test_labels_that_would_overlap_are_thinned_out():
    def crowded(ax):
        ax.set(xticks=range(11), xticklabels=[f"label{x}" for x in range(11)])

    assert {x for x in texts(*svg_files(Plot("", crowded))) if x.startswith("label")} == {
        f"label{x}" for x in range(0, 11, 2)
    }


def test_the_same_plot_gives_the_same_bytes():
    assert svg_files(line()) == svg_files(line())
