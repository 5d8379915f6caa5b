"""The figures draw their data on the axes that they are given, and change nothing else."""

from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure
from risk.series import ensemble, record

import stochhydro as sh


@pytest.fixture
def ax():
    before = dict(matplotlib.rcParams), plt.get_fignums()
    figure = Figure()
    yield figure.subplots()
    figure.draw_without_rendering()
    assert (dict(matplotlib.rcParams), plt.get_fignums()) == before


def line(ax, label):
    return next(x for x in ax.lines if x.get_label() == label)


def test_a_fan_goes_on_from_the_record_and_names_its_unit_as_plain_text(ax):
    flow = ensemble([[1, 4], [2, 5], [3, 9]], "month").assign_attrs(units="$\\frac{$")
    assert sh.plot.fan(flow, record([8, 7], "month", start="2000-11-01"), ax=ax) is ax
    assert list(line(ax, "median").get_ydata()) == [7, 2, 5]
    assert ax.get_ylabel() == "Flow ($\\frac{$)"


def test_a_duration_curve_falls_through_the_median_and_shows_dry_days(ax):
    flows = np.arange(101.0)
    sh.plot.flow_duration(ensemble([flows] * 3), record(flows), ax=ax)
    x, y = line(ax, "record").get_data()
    np.testing.assert_allclose(y, 100 - x)
    assert ax.get_ylim()[0] < 0


def test_annual_minima_stand_at_weibulls_positions(ax):
    table = pd.DataFrame({"estimate": [3, 1], "low": [2, 0], "high": [4, 2]}, [1.25, 10])
    sh.plot.low_flow_frequency(table, pd.Series([5, np.nan, 1, 3]), ax=ax)
    np.testing.assert_allclose(line(ax, "record").get_xydata(), [[4, 1], [2, 3], [4 / 3, 5]])


def test_storage_is_drawn_for_each_reliability_in_the_tables_units(ax):
    table = sh.risk.storage_yield(ensemble([[9, 2, 9, 9]] * 10, "year"), [4, 5], [0.9])
    sh.plot.storage_yield(table, ax=ax)
    np.testing.assert_allclose(line(ax, "90% of years").get_xydata(), [[4, 730], [5, 1095]])
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Demand (m3/s)", "Storage (m3/s x days)")
    flows = ensemble([[9, 2, 9, 9]] * 10, "year")
    for demands, unit in (([4, 5], "m3/s"), (["300 ML/d", "400 ML/d"], "ML/d")):
        table = sh.risk.storage_yield(flows, demands, [0.9], units="GL")
        sh.plot.storage_yield(table, demand=4.5, ax=ax)
        assert (ax.get_xlabel(), ax.get_ylabel()) == (f"Demand ({unit})", "Storage (GL)")


def test_with_no_axes_a_plot_makes_its_own():
    made = sh.plot.hydrograph(record([1, 2, 3]))
    assert list(made.lines[0].get_ydata()) == [1, 2, 3]
    plt.close(made.figure)


def test_a_separation_takes_a_table_or_two_series(ax):
    flow = record([4.0, 9, 5, 3], "month")
    table = sh.hydrology.separate(flow, p=0.5, r=0.8)
    for given in ((table,), (flow, table["base_flow"])):
        ax.clear()
        assert sh.plot.separation(*given, ax=ax) is ax
        assert list(line(ax, "flow").get_ydata()) == [4, 9, 5, 3]
        assert set(table["base_flow"]) <= set(ax.collections[0].get_paths()[0].vertices[:, 1])
    with pytest.raises(sh.StochhydroError, match="no base flow"):
        sh.plot.separation(flow, ax=ax)


def test_a_correlogram_of_a_record_alone(ax):
    sh.plot.correlogram(record([1.0, 3] * 10, "year"), ax=ax)
    np.testing.assert_allclose(line(ax, "record").get_ydata()[:2], [-19 / 20, 18 / 20])
    assert ax.get_xlabel() == "Lag (years)"


def test_validation_marks_what_lies_outside(ax):
    columns = {"observed": [3, 9, 0], "low": [2, 2, 0], "high": [6, 6, 0]}
    sh.plot.validation(pd.DataFrame(columns | {"passed": [True, False, True]}, list("abc")), ax=ax)
    np.testing.assert_allclose(line(ax, "record").get_xydata(), [[-0.5, 0], [0, 2]])
    np.testing.assert_allclose(line(ax, "outside it").get_xydata(), [[2.5, 1]])


@pytest.mark.parametrize("name", ["pr", "carryover", "multisite", "recession", "spring_flood"])
def test_every_fit_has_an_overview_and_shows_in_a_notebook(name, ax):
    fit = sh.load(Path(__file__).parents[1] / "released" / "format_1" / f"{name}.nc")
    figure = fit.plot(figure=Figure(layout="constrained", figsize=(10, 8)))
    figure.draw_without_rendering()
    assert len(figure.axes) >= 6
    assert all(x.has_data() for x in figure.axes)
    assert "r_hat" in fit._repr_html_()
    assert "prior_5%" in fit.model._repr_html_()


def test_a_users_text_stays_text_in_a_notebook():
    sites = xr.DataArray([[1.0], [2.0]], {"site": ["<b>"]}, ("member", "site"))
    assert "&lt;b&gt;" in sh.risk.average(sites)._repr_html_()
    assert "1.5" in sh.risk.average(sites[:, 0])._repr_html_()
