"""The figures draw their data on the axes that they are given, and change nothing else."""

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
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


def test_with_no_axes_a_plot_makes_its_own():
    made = sh.plot.hydrograph(record([1, 2, 3]))
    assert list(made.lines[0].get_ydata()) == [1, 2, 3]
    plt.close(made.figure)
