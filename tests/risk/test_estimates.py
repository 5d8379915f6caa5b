import numpy as np
import pytest
import xarray as xr
from scipy import stats

import stochhydro as sh
from stochhydro import risk


def by_draw(values):
    """Members from a (draw, member within draw, ...) array."""
    draws, each = values.shape[:2]
    flat = values.reshape(draws * each, *values.shape[2:])
    draw = ("member", np.repeat(np.arange(draws), each))
    return xr.DataArray(flat, {"draw": draw}, ("member", "lead")[: flat.ndim])


def test_the_interval_is_that_of_the_draws_true_chances():
    rng = np.random.default_rng(1)
    answer = risk.probability(by_draw(rng.random((4000, 10)) < rng.beta(3, 7, (4000, 1))))
    assert float(answer) == pytest.approx(0.3, abs=0.01)
    assert [answer.low, answer.high] == pytest.approx(stats.beta(3, 7).interval(0.9), abs=0.015)
    assert "90% credible interval" in str(answer)


def test_chance_alone_is_seldom_passed_off_as_doubt_about_the_parameters():
    # Ten tosses a draw scatter from 0.1 to 0.5, though every draw's chance is 0.3.
    answer = risk.probability(by_draw(np.random.default_rng(2).random((200, 10, 400)) < 0.3))
    width = answer.high - answer.low
    assert (width == 0).mean() > 0.9
    assert width.max() < 0.35
    assert "no more than chance" in answer.note
    assert float(answer.monte_carlo_error.mean()) == pytest.approx(
        float(answer.estimate.std()), rel=0.15
    )
    assert answer.to_frame().shape == (400, 4)


def test_average_and_quantile_of_a_normal_with_an_uncertain_mean():
    rng = np.random.default_rng(3)
    values = by_draw(rng.normal(10, 1, (4000, 1)) + rng.normal(0, 2, (4000, 10)))
    mean, upper = risk.average(values), risk.quantile(values, 0.9)
    assert [mean.low, mean.estimate, mean.high] == pytest.approx([8.355, 10, 11.645], abs=0.08)
    expected = [8.355 + 2 * 1.2816, 10 + np.sqrt(5) * 1.2816, 11.645 + 2 * 1.2816]
    assert [upper.low, upper.estimate, upper.high] == pytest.approx(expected, abs=0.1)


def test_an_interval_that_cannot_be_had_says_why():
    own_draws = risk.probability(by_draw(np.array([[True], [False], [False], [False]])))
    assert own_draws.estimate == 0.25
    assert np.isnan([own_draws.low, own_draws.high]).all()
    assert "fewer draws=" in own_draws.note
    plain = risk.probability([True, False, False, False])
    assert (plain.low, plain.high) == (0.25, 0.25)
    assert "one parameter set" in plain.note


def test_an_event_that_no_member_had_keeps_a_monte_carlo_error():
    never = risk.probability(by_draw(np.zeros((10, 10), bool)))
    assert (never.estimate, never.high, never.monte_carlo_error) == (0, 0, 0.01)


def test_draws_that_each_settle_the_event_give_the_whole_range():
    answer = risk.probability(by_draw(np.repeat(np.arange(100)[:, None] < 40, 10, axis=1)))
    assert [answer.low, answer.estimate, answer.high] == pytest.approx([0, 0.4, 1], abs=1e-6)


@pytest.mark.parametrize(
    ("events", "message"),
    [([0.2, 3.0], "True or False"), (True, "no members"), ([], "no members"), ([1, np.nan], "NaN")],
)
def test_bad_events(events, message):
    with pytest.raises(sh.StochhydroError, match=message):
        risk.probability(events)


@pytest.mark.parametrize(
    ("figures", "text"),
    [
        (
            (1012.3, 873.4, 1268.1, 24),
            "1,010 (90% credible interval 870 to 1,270; Monte Carlo error 24)",
        ),
        ((0.0213, 0.0213, 0.0213, 0.004), "0.021 (Monte Carlo error 0.004)"),
        ((486_321, 486_321, 486_321, 1234), "486,000 (Monte Carlo error 1,200)"),
        ((3.14159, np.nan, np.nan, np.nan), "3.14"),
    ],
)
def test_an_estimate_is_rounded_to_its_error_and_shows_no_empty_interval(figures, text):
    assert str(risk.Estimate(*figures, level=0.9)) == text
