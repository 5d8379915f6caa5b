"""The checks of the low end, against synthetic records made by hand."""

import numpy as np
import pandas as pd
import pytest

import stochhydro as sh
from stochhydro.checks import as_table, low_flows
from stochhydro.checks.replicates import Replicates

MADE = np.exp(np.random.default_rng(0).normal(0, 0.7, (401, 360)))


def series(flow):
    return sh.records.as_record(pd.Series(flow, pd.date_range("1991", periods=360, freq="MS")))


def failed(flow, made=MADE[1:]):
    table = as_table(low_flows.checks(Replicates(series(flow), made)))
    return table.loc[~table["passed"], "message"]


def test_a_record_like_the_models_passes():
    assert failed(MADE[0]).empty


@pytest.mark.parametrize(("power", "side"), [(0.4, "too high"), (2, "too low")])
def test_a_lower_tail_of_another_shape_fails_all_three(power, side):
    found = failed(np.where(MADE[0] < 1, MADE[0] ** power, MADE[0]))
    assert list(found.index) == ["lowest_month", "low_10_years", "q95"]
    assert found.str.contains(side).all()


def test_a_floor_that_the_model_falls_through_is_named():
    release = 0.55 * np.random.default_rng(1).uniform(0.98, 1.02, 360)
    message = failed(np.maximum(MADE[0], release))["floor"]
    assert "sit on a floor near 0.5" in message
    assert "minimum release" in message


def test_so_is_one_with_a_few_months_under_it():
    flow = MADE[0].clip(0.55)
    flow[[10, 200]] = 0.2
    assert "floor" in failed(flow)
    assert low_flows.hard_floor(series(flow)) is None


def test_a_floor_that_the_model_keeps_passes():
    assert failed(MADE[0].clip(0.55), MADE[1:].clip(0.55)).empty


def test_a_floor_is_a_pile_at_the_minimum_and_not_rounding_or_zeros():
    assert low_flows.hard_floor(series(MADE[0].clip(0.55))) == pytest.approx((0.55, 0.55), 0.006)
    for flow in (MADE[0], np.ceil(2 * MADE[0]), (MADE[0] - 0.5).clip(0), 100 + MADE[0] / 10):
        assert low_flows.hard_floor(series(flow)) is None
