"""Slips and fillers are named with their dates; floods and droughts are not."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import signal

import stochhydro as sh
from stochhydro.checks.suspect_values import check
from stochhydro.records import as_record

FITS = Path(__file__).parents[1] / "released" / "format_1"
MONTHLY, DAILY, ANNUAL = "example", "example:flat_brook_daily", "example:nile"


def spoiled(name, dates, times_the_mean):
    record = sh.read(name)
    record[dates] = times_the_mean * record.mean()
    return record


@pytest.mark.parametrize(
    ("name", "dates", "factor", "count", "named"),
    [
        (MONTHLY, slice("1987-03", "1987-03"), 1000, 1, "in 1987-03, and otherwise never above"),
        (MONTHLY, slice("1987-03", "1987-03"), 1e-4, 1, "in 1987-03, and otherwise never below"),
        (MONTHLY, slice("1987", "1987"), 1000, 12, "in 1987-01 to 1987-12,"),
        (MONTHLY, slice("1987", "1987"), 0, 12, "is 0 m3/s in 1987-01 to 1987-12,"),
        (MONTHLY, slice("1987-04", "1987-04"), 0, 1, "is 0 m3/s in 1987-04,"),
        (DAILY, slice("2005-06-07", "2005-06-07"), 1000, 1, "in 2005-06-07,"),
        (DAILY, slice("2005", "2005"), 0, 365, "in 2005-01-01 to 2005-12-31,"),
        (ANNUAL, slice("1930", "1930"), 1000, 1, "in 1930,"),
        (ANNUAL, slice("1930", "1930"), 0, 1, "in 1930,"),
    ],
)
def test_a_slip_or_a_filler_is_named(name, dates, factor, count, named):
    assert check(sh.read(name)).passed
    found = check(spoiled(name, dates, factor))
    assert (found.passed, found.statistic) == (False, count)
    assert named in found.message


def test_two_slips_do_not_hide_each_other():
    record = spoiled(MONTHLY, ["1960-02-01", "1987-03-01"], 1000)
    record["1987-03-01"] *= 0.9
    assert "in 1960-02, 1987-03," in check(record).message


def scores(rng, count, memory):
    return signal.lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.standard_normal(count))


def flashy_days(rng):
    storms = np.where(rng.random(7000) < 0.05, rng.weibull(0.6, 7000), 0)
    return signal.lfilter([1], [1, -0.3], storms).round(3)


def dated(values, frequency):
    return as_record(pd.Series(values, pd.date_range("1900", periods=len(values), freq=frequency)))


def test_a_day_without_a_recession_is_named_though_floods_come_close():
    flow = flashy_days(np.random.default_rng(1))
    flow[999:1002] = 0, 2 * flow.max(), 0
    assert "in 1902-09-28, with none of the recession" in check(dated(flow, "D")).message


@pytest.mark.parametrize(
    ("river", "frequency"),
    [
        (lambda rng: np.exp(1.5 * scores(rng, 360, 0.5)), "MS"),
        (lambda rng: np.maximum(np.exp(scores(rng, 360, 0.7)) - 0.12, 0), "MS"),
        (lambda rng: np.where((z := scores(rng, 360, 0.6)) < -2.1, 0, np.exp(z)), "MS"),
        (lambda rng: np.where(np.arange(360) % 12 == 7, 0, rng.lognormal(size=360)), "MS"),
        (lambda rng: (3 * np.exp(scores(rng, 360, 0.5))).round(), "MS"),
        (lambda rng: rng.gamma(0.3, size=30).round(3), "YS"),
        (flashy_days, "D"),
    ],
    ids=["flashy", "drying", "censored", "dry Augusts", "rounded", "desert years", "desert days"],
)
def test_flashy_and_intermittent_rivers_pass(river, frequency):
    rng = np.random.default_rng(1)
    assert sum(not check(dated(river(rng), frequency)).passed for _ in range(100)) <= 4


def test_no_public_record_is_suspect(shared_data):
    paths = [x for name in ("world", "daily") for x in (shared_data / name).glob("*.csv")]
    assert len(paths) > 20
    flows = {x.name: pd.read_csv(x, index_col="date", parse_dates=True)["flow"] for x in paths}
    assert [name for name, flow in flows.items() if not check(as_record(flow)).passed] == []


@pytest.mark.parametrize("name", ["pr", "carryover", "drainage"])
def test_a_fit_names_it_at_the_records_own_step(name):
    fit = sh.load(FITS / f"{name}.nc")
    observed = fit._groups["observed_data"].copy(deep=True)
    observed["flow"][20] = 1000 * fit.record.mean()
    row = replace(fit, _groups={**fit._groups, "observed_data": observed}).check().T.suspect_values
    form = {"day": "%Y-%m-%d", "month": "%Y-%m", "year": "%Y"}[fit.step]
    assert not row["passed"]
    assert f"in {fit.record.index[20]:{form}}," in row["message"]
