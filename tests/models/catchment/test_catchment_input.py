"""Weather as users bring it, and what is wrong with it."""

import numpy as np
import pandas as pd
import pytest

import stochhydro as sh
from stochhydro.models.catchment import read_climate
from stochhydro.models.catchment.climate import monthly_climate

TINY = {"years": 2, "members": 10, "seed": 1}


@pytest.fixture(scope="module")
def weather(merced):
    return pd.DataFrame(merced[1].to_numpy(), merced[1].index, ["precip", "temp"])


@pytest.fixture(scope="module")
def snowless_fit(merced, weather, quick_fit):
    return quick_fit(merced[0], weather[["precip"]].assign(pet=50.0))


def spoilt(table, name, value):
    return table.assign(**{name: table[name].mask(table.index == "1990-03-01", value)})


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda x: x["1985":], r"weather \(1985-01 to 2012-12\) does not cover the flows \(1981"),
        (lambda x: x[:"2010"], "does not cover the flows"),
        (lambda x: spoilt(x, "precip", np.nan), r"precip, at 1990-03-01: .* has a gap \(1 in all"),
        (lambda x: spoilt(x, "temp", -999), "temp, at 1990-03-01: the temperature has a gap"),
        (lambda x: x.drop(pd.Timestamp("1990-03-01")), "at 1990-03-01: .* has a gap"),
        (lambda x: spoilt(x, "precip", -3), "1990-03-01: the precipitation is negative"),
        (lambda x: x.assign(precip=x.precip / 25.4), "46 a year, which looks like inches"),
        (lambda x: x.assign(pet=3.0), "evaporation comes to 36 a year, which looks like inches"),
        (lambda x: x.assign(temp=x.temp + 273.15), "looks like Kelvin. Subtract 273.15"),
        (lambda x: x.assign(temp=x.temp * 1.8 + 32), "looks like Fahrenheit"),
        (lambda x: x.assign(precip=x.precip / 5), "far more runoff than rain.*734.* 234"),
        (lambda x: x[["precip"]], "nothing says how much evaporates"),
        (lambda x: x[["temp"]], 'none of the columns "temp" is precipitation'),
        (lambda x: x.assign(precip=80.0), "the same in every year"),
        (lambda x: x.resample("YS").sum(), "neither daily nor monthly"),
        (lambda x: x.precip, "climate: got Series"),
        (lambda x: None, "needs a table"),
    ],
)
def test_bad_weather_gets_its_cause(merced, weather, quick_fit, spoil, message):
    with pytest.raises(sh.StochhydroError, match=message):
        quick_fit(merced[0], spoil(weather))


def test_an_area_needs_a_unit_and_a_latitude_its_hemisphere(merced, weather, quick_fit):
    with pytest.raises(sh.StochhydroError, match="its unit is not known"):
        quick_fit(pd.Series(merced[0].to_numpy(), weather.index), weather, area=831)
    with pytest.raises(sh.StochhydroError, match="other hemisphere"):
        quick_fit(merced[0], weather, latitude=-37)


def test_what_was_assumed_or_is_doubtful_is_said(merced, weather):
    flow, southern = (
        merced[0].shift(6, "MS"),
        weather.assign(precip=weather.precip / 2).shift(6, "MS"),
    )
    with pytest.warns(sh.StochhydroWarning) as said:
        fit = sh.CatchmentModel().fit(flow, climate=southern, seed=1, draws=20, approximate=True)
    for words in ("Oudin's formula at 40° south", "There is more runoff than rain"):
        assert any(words in str(x.message) for x in said)
        assert any(words in note for note in fit.notes)


def test_a_file_of_days_in_other_units_becomes_months(tmp_path):
    days = pd.date_range("1999-12-20", "2000-03-05", name="Date")
    columns = {"Flow (cfs)": 5, "Rain (in)": 0.1, "Tmin (°F)": 32, "Tmax (°F)": 50, "ET0 (mm/d)": 2}
    pd.DataFrame(columns, days).to_csv(tmp_path / "days.csv")
    with pytest.warns(sh.StochhydroWarning) as said:
        months = monthly_climate(tmp_path / "days.csv")
    assert list(months.index.strftime("%Y-%m")) == ["2000-01", "2000-02"]
    expected = [[31 * 2.54, 5, 62], [29 * 2.54, 5, 58]]
    np.testing.assert_allclose(months[["precip", "temp", "pet"]], expected)
    assert any("left out the part of a month" in str(x.message) for x in said)


def test_a_dataset_a_column_of_dates_and_named_columns_are_read_alike(weather, tmp_path):
    weather.set_axis(["A", "B"], axis=1).to_csv(tmp_path / "coded.csv")
    named = read_climate(tmp_path / "coded.csv", precip="A", temp="B")
    for table in (weather.to_xarray(), weather.reset_index(), weather.to_period(), named):
        np.testing.assert_array_equal(monthly_climate(table), weather)


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        ({"precip": 0.9}, 'no change "precip". Did you mean "precipitation"'),
        ({"precipitation": -10}, "such as 0.9 for 10% less"),
        ({"precipitation": 90}, "such as 0.9 for 10% less"),
        ({"precipitation": [0.9] * 4}, "has 4 values. Give one, or twelve"),
        ({"warming": "2"}, "warming is '2'"),
        (0.9, "Give changes by name"),
    ],
)
def test_a_bad_scenario_is_named(catchment_fit, scenario, message):
    with pytest.raises(sh.StochhydroError, match=f'scenario "x".*{message}'):
        catchment_fit.scenarios({"x": scenario}, **TINY)


def test_warming_needs_a_temperature_to_act_on(snowless_fit):
    def mean(flow):
        return flow.mean("time")

    with pytest.raises(sh.StochhydroError, match="warming has no way to act"):
        snowless_fit.scenarios({"x": {"warming": 2}}, **TINY)
    with pytest.raises(sh.StochhydroError, match="warming has no way to act"):
        snowless_fit.stress_test(mean, warming=[0, 2], **TINY)
    assert snowless_fit.stress_test(mean, **TINY).estimate.shape == (7, 1)
    flows = snowless_fit.scenarios({"x": {"evaporation": 1.1}}, **TINY)
    assert flows[1].mean() < flows[0].mean()
    assert "melt_rate" not in snowless_fit.summary().index


def test_warming_raises_a_given_evaporation(merced, weather, quick_fit):
    # At 25 °C there is no snow, and Oudin's proportion for 3 °C more is 33 / 30.
    fit = quick_fit(merced[0], weather.assign(temp=25.0, pet=50.0))
    with pytest.warns(sh.StochhydroWarning, match="extrapolates"):
        flows = fit.scenarios({"a": {"warming": 3}, "b": {"evaporation": 1.1}}, **TINY)
    np.testing.assert_allclose(flows[1].mean(), flows[2].mean(), rtol=2e-3)
    assert flows[1].mean() < 0.98 * flows[0].mean()


def test_weather_far_outside_the_record_warns(catchment_fit, weather):
    for change in ({"precipitation": 0.3}, {"warming": 6}, {"variability": 3}):
        with pytest.warns(sh.StochhydroWarning, match='Scenario "x" extrapolates'):
            catchment_fit.scenarios({"x": change}, **TINY)
    with pytest.warns(sh.StochhydroWarning, match="stress test extrapolates"):
        catchment_fit.stress_test(lambda x: x.mean("time"), precipitation=[1], warming=[6], **TINY)
    with pytest.warns(sh.StochhydroWarning, match="this weather extrapolates"):
        catchment_fit.predict(weather.assign(temp=weather.temp + 6), members=10)


def test_the_verbs_refuse_what_they_cannot_use(catchment_fit, weather):
    with pytest.raises(sh.StochhydroError, match="no temperature, which the model was fitted with"):
        catchment_fit.predict(weather[["precip"]].assign(pet=50.0))
    with pytest.raises(sh.StochhydroError, match="looks like inches"):
        catchment_fit.predict(weather.assign(precip=weather.precip / 25.4))
    with pytest.raises(sh.StochhydroError, match="does not cover the history"):
        catchment_fit.forecast(history=catchment_fit.record.shift(24, "MS"))
    with pytest.raises(sh.StochhydroError, match="not a value for each of the 10 members"):
        catchment_fit.stress_test(lambda x: x.mean(), warming=[0], **TINY)
    assert catchment_fit.predict(weather[5:8], members=4).shape == (4, 3)
