"""The snow store against its exact means, and fits of a river that a degree-day model made."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import stochhydro as sh
from stochhydro.models.drainage import annual, gauge, simulator, snow
from stochhydro.models.drainage.basin import STATE, UNCHANGED
from stochhydro.models.drainage.parameters import as_terms

DATES = pd.date_range("1990-01-01", "2005-12-31")
SNOWY = {
    "tau_d": 0.01, "tau_r": 1, "inflow": 1, "snow_share": 0.999, "snow_days": 150,
    "melt_day": 130, "melt_days": 40,
}  # fmt: skip


def years(values, count=400):
    flow, rng = np.empty((1, 365 * count)), np.random.default_rng(0)
    no_start = np.empty((0, STATE))
    simulator.run_members(
        as_terms(values)[None], np.empty((1, 0, 12)), True, UNCHANGED, 0.0,
        np.arange(flow.size) % 365, np.zeros(1, int), no_start, rng, rng, flow,
    )  # fmt: skip
    return flow.reshape(count, 365)


def half_melted(flows):
    """The day by which half of the winter's snow has run off, less what fell as rain meanwhile."""
    return (flows[:, 60:200].cumsum(axis=1) < flows[:, 60:200].sum(axis=1)[:, None] / 2).sum(1) + 60


def test_snow_delays_the_water_and_loses_none():
    flows = years(SNOWY | {"melt_spread": 10, "melt_weather": 0.4})
    assert flows.mean() == pytest.approx(1, rel=0.01)
    assert flows[:, 20:50].mean() < 0.01
    assert flows[:, 220:330].mean() == pytest.approx(1, rel=0.03)


def test_the_melt_peaks_on_its_day_and_moves_by_its_spread():
    # Some 135 days of snow leave along a logistic curve, whose slope is at most 1 / (4 scale).
    # By then half of each day's storms run off at once.
    usual = years(SNOWY).mean(axis=0)
    assert usual.argmax() == pytest.approx(130, abs=5)
    assert usual.max() == pytest.approx(135 * 2 * np.log(19) / (4 * 40) + 0.5, rel=0.12)
    # The 70 days of rain after the melt move the middle day less than the melt itself does.
    assert half_melted(years(SNOWY)).std() < 3
    assert half_melted(years(SNOWY | {"melt_spread": 10})).std() == pytest.approx(10, rel=0.25)


def test_annual_signatures_of_two_years_worked_by_hand():
    flow = np.repeat([1.0, 2.0], 365)
    flow[[100, 465]], flow[200:207] = (11, 22), 0.5
    reader = gauge.gauge_of(flow, pd.date_range("2001", periods=730), None)
    found = [0.0]
    annual.append_annual.py_func(flow, reader, found)
    lows, peaks = np.log(np.array([0.5, 2]) + reader.offset / 2), np.log([11.2, 22.2])
    assert found[1] == pytest.approx(lows.mean())
    assert found[3:5] == pytest.approx([peaks.mean(), np.log(np.hypot(peaks.std(), 0.03))])
    middles = [np.average(np.arange(365), weights=x) for x in flow.reshape(2, 365)]
    assert 100 * found[7] == pytest.approx(np.mean(middles), rel=1e-4)
    assert found[9] == pytest.approx(lows[0])


def basin(coldness):
    """Flow, rain and temperature, with a drainage timescale of five days."""
    rng, angle = np.random.default_rng(2), 2 * np.pi * (DATES.day_of_year.to_numpy() - 20) / 365
    weather = lfilter([1.5], [1, -0.85], rng.standard_normal(len(DATES)))
    temp = 14 - coldness - 13 * np.cos(angle) + weather
    rain, pack, water = rng.exponential(10, len(DATES)) * (rng.random(len(DATES)) < 0.3), 0.0, []
    for fallen, warmth in zip(rain, temp, strict=True):
        melt = min(pack, 2.5 * max(warmth, 0))
        pack += fallen * (warmth < 0) - melt
        water.append(melt + fallen * (warmth >= 0))
    keep = np.exp(-1 / 5)
    return [pd.Series(x, DATES) for x in (lfilter([1 - keep], [1, -keep], water) + 0.3, rain, temp)]


COLD, MILD = basin(12), basin(-8)


def test_a_freshet_or_the_temperatures_tell_a_snow_fed_river():
    assert snow.is_snow_fed(COLD[0], None, None)
    assert snow.is_snow_fed(MILD[0], *COLD[1:])
    assert not snow.is_snow_fed(MILD[0], None, None)
    assert not snow.is_snow_fed(*MILD)
    # Frost lasts from day 20 - 82 to day 20 + 82, and the pack takes some weeks to go.
    priors = snow.priors(*COLD)
    assert priors["melt_day"].low < 135 < priors["melt_day"].high
    assert priors["snow_days"].low < 195 < priors["snow_days"].high


@pytest.fixture(scope="module")
def fit():
    return sh.DrainageModel().fit(COLD[0], seed=1)


def test_a_snow_fed_river_keeps_its_timescale_its_peaks_and_its_winter(fit, tmp_path):
    assert fit.summary()["50%"]["tau_d"] == pytest.approx(5, rel=0.3)
    assert any("snow store" in note for note in fit.notes)
    made = fit.simulate(years=16, members=100, seed=1)
    peaks = made.groupby("time.year").max().median()
    assert peaks == pytest.approx(COLD[0].groupby(DATES.year).max().median(), rel=0.15)
    assert made.sel(time=made["time.month"] == 2).mean() < 0.25 * COLD[0].mean()
    fit.save(tmp_path / "fit.nc")
    again = sh.load(tmp_path / "fit.nc")
    assert again.simulate(years=16, members=100, seed=1).identical(made)
    assert again.priors == fit.priors


def test_a_forecast_from_winter_has_the_snow_on_the_ground(fit):
    spring = fit.forecast(steps=150, members=200, seed=1, history=COLD[0][:"2005-02-28"])
    assert spring.mean() == pytest.approx(COLD[0][DATES.month.isin(range(3, 8))].mean(), rel=0.2)


def test_temperatures_reach_the_model_from_the_command(command, tmp_path):
    table = pd.DataFrame(dict(zip(["flow", "rain", "T"], COLD, strict=True))).round(2)[:"1995"]
    table.to_csv(file := tmp_path / "gauge.csv")
    words = "--precipitation-column", "rain", "--temperature-column", "T", "--draws", 50
    assert not command(
        "fit", file, "--model", "drainage", *words, "--out", tmp_path / "a.nc"
    ).exit_code
    fit = sh.load(tmp_path / "a.nc")
    assert fit.priors["snow_days"] == snow.priors(*(table[x] for x in table))["snow_days"]
    assert "takes no temperature" in command("fit", file, "--model", "recession", *words).stderr


@pytest.mark.parametrize(
    ("data", "words"),
    [
        ({"temperature": COLD[2]}, "needs precipitation="),
        ({"precipitation": COLD[1], "temperature": COLD[2] + 273.15}, "looks like Kelvin"),
        ({"precipitation": COLD[1], "temperature": 1.8 * COLD[2] + 32}, "looks like Fahrenheit"),
        ({"precipitation": COLD[1], "temperature": COLD[2][:400]}, "too few days"),
        ({"precipitation": COLD[1], "temperature": COLD[2].resample("MS").mean()}, "monthly"),
    ],
)
def test_bad_temperatures(data, words):
    with pytest.raises(sh.StochhydroError, match=words):
        sh.DrainageModel().fit(COLD[0], **data)


def test_the_papers_model_has_no_snow():
    with pytest.raises(sh.StochhydroError, match="has no snow"):
        sh.DrainageModel(additions=False, snow=True)
