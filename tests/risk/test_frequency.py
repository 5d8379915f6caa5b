import numpy as np
import pytest
from risk.series import ensemble, record
from scipy import stats

import stochhydro as sh
from stochhydro import risk

# Twelve years with three droughts below 5, of 1, 2 and 3 years. None falls in a leap year, so
# their deficits are 4, 1 + 1 and 1 + 3 + 2 times 365.
FLOW = [9, 1, 9, 9, 4, 4, 9, 9, 4, 2, 3, 9]


def test_a_return_period_is_the_years_over_the_droughts_that_reach_the_size():
    flow = record(FLOW, "year")
    assert risk.drought_return_period(flow, 5, duration=1) == 4
    assert risk.drought_return_period(flow, 5, duration=2) == 6
    assert risk.drought_return_period(flow, 5, deficit=4 * 365) == 6
    assert risk.drought_return_period(flow, 5, duration=2, deficit=4 * 365) == 12
    flow.iloc[[2, 3]] = np.nan  # years that were not observed do not count
    assert risk.drought_return_period(flow, 5, duration=2) == 5
    with pytest.warns(sh.StochhydroWarning, match="No drought in these 10 years.*members="):
        assert np.isnan(risk.drought_return_period(flow, 5, duration=4))


def test_the_drought_of_a_return_period():
    table = risk.drought_frequency(record(FLOW, "year"), 5, [2, 4, 6, 12])["estimate"]
    assert list(table["duration"]) == [0, 1, 2, 3]
    assert list(table["deficit"] / 365) == [0, 2, 4, 6]
    with pytest.warns(sh.StochhydroWarning, match="12 years are too short.*of 13 years"):
        assert risk.drought_frequency(record(FLOW, "year"), 5, 13)["estimate"].isna().all()


def test_severity_duration_frequency():
    # The worst 1, 2 and 3 years of the three droughts lack (4, 1, 3), (4, 2, 5) and (4, 2, 6).
    table = risk.severity_duration_frequency(record(FLOW, "year"), 5, [1, 2, 3], [4, 6, 12])
    assert (table["estimate"].unstack() / 365).to_numpy().tolist() == [
        [1, 3, 4],
        [2, 4, 5],
        [2, 4, 6],
    ]


def test_the_records_worst_drought_is_sought_in_the_ensemble():
    past = record([9, 1, 4, 9, 9, 9, 5, 5, 9], "year")  # Q75 is 5: two years that lack 5 x 365
    made = ensemble([FLOW, [9] * 12], "year")
    table = risk.worst_drought_return_period(past, made, "Q75")
    assert table[["record", "estimate"]].to_dict("index") == {
        "duration": {"record": 2, "estimate": 24 / 2},
        "deficit": {"record": 5 * 365, "estimate": 24 / 1},
    }
    with pytest.raises(sh.StochhydroError, match=r"fit\.record"):
        risk.worst_drought_return_period(record(FLOW, "month"), made, 5)


def test_members_too_short_to_hold_the_drought_warn():
    made = ensemble([[1, 1, 9], [9, 1, 1], [9, 9, 9]], "year")
    with pytest.warns(sh.StochhydroWarning, match="cut by a member's start or end.*years="):
        risk.drought_frequency(made, 5, 5)
    with pytest.warns(sh.StochhydroWarning, match="cut by a member's start or end.*years="):
        assert risk.drought_return_period(made, 5, duration=2).estimate == 4.5


@pytest.fixture(scope="module")
def shifted():
    """Independent years from N(10 + shift, 1). The draws' shifts are N(0, 0.2), evenly spread."""
    draw = np.arange(4000) // 10
    shift = 0.2 * stats.norm.ppf((draw + 0.5) / 400)
    noise = np.random.default_rng(1).normal(size=(4000, 100))
    return ensemble(10 + shift[:, None] + noise, "year", draw=draw)


ENDS = 0.2 * stats.norm.ppf([0.05, 0.95])


@pytest.mark.parametrize("period", [2, 10, 100])
def test_a_low_flows_interval_is_that_of_the_parameters(shifted, period):
    row, score = risk.low_flow_frequency(shifted, 365, period).iloc[0], stats.norm.ppf(1 / period)
    assert row["estimate"] == pytest.approx(10 + score * np.hypot(1, 0.2), abs=0.02)
    # A tenth of the interval's half-width, for the beta distribution's shape and for noise.
    assert list(row[["low", "high"]]) == pytest.approx(10 + score + ENDS, abs=0.033)


def test_a_return_periods_interval_is_that_of_the_parameters(shifted):
    def rate(shift):  # of a wet year followed by two dry ones, or of two dry years at the start
        dry = stats.norm.cdf(9.5 - 10 - shift)
        return (98 * (1 - dry) + 1) * dry**2 / 100

    found = risk.drought_return_period(shifted, 9.5, duration=2)
    mean = rate(0.2 * stats.norm.ppf((np.arange(400) + 0.5) / 400)).mean()
    assert found.estimate == pytest.approx(1 / mean, rel=0.02)
    assert [found.low, found.high] == pytest.approx(1 / rate(ENDS), rel=0.1)


def test_a_storages_interval_is_that_of_the_parameters(shifted):
    # A demand this low is all but never short in two years running, so one year sets the need.
    row = risk.storage_yield(shifted, 8, 0.995).iloc[0] / 365.25
    need = 8 - 10 - stats.norm.ppf(0.005)
    assert list(row[["low", "high"]]) == pytest.approx(need + ENDS, abs=0.05)


def test_chance_is_not_passed_off_as_doubt_about_the_parameters(shifted):
    mixed = shifted.assign_coords(draw=("member", np.arange(4000) % 10))  # each gets every shift
    table = risk.drought_frequency(mixed, 9.5, 100)
    assert (table["low"] == table["high"]).all()
    assert "no more than chance" in table.attrs["note"]
    assert table.loc[("deficit", 100), "monte_carlo_error"] > 0
