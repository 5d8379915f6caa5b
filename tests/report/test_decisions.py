"""The report's decisions, on ensembles whose answers are known and through the command."""

import json

import numpy as np
import pytest
from risk.series import ensemble, random_ensemble, record

import stochhydro as sh
from stochhydro.report.answers import generator
from stochhydro.report.answers.case import Case
from stochhydro.report.questions import GeneratorQuestions


def answers(past, flow, ahead, **asked):
    questions = GeneratorQuestions(
        years=len(np.unique(flow["time"].dt.year)), members=len(flow), **asked
    )
    past = sh.records.as_record(past)
    found = generator.decisions(Case(past, past.mean(), questions, flow, ahead))
    return {answer.key: answer for answer in found}


@pytest.fixture
def annual():
    """Each of 100 members has one dry year, of flow 2 or 4. The record ends in one of 3."""
    flow = ensemble([[9, 9, dry, 9, 9] for dry in (2, 4)] * 50, "year")
    ahead = ensemble([[9, 9], [1, 9], [1, 1], [1, 1]] * 25, "year", "2013-01-01")
    return record([9, 8, 7] * 3 + [9, 9, 3], "year"), flow, ahead


def test_answers_worked_out_by_hand(annual):
    asked = {"demand": 5, "capacity": 1000, "initial": 1000, "mark": 500, "threshold": 5}
    found = answers(*annual, **asked)
    assert found["storage"].figures["quantile_90"]["estimate_m3"] == pytest.approx(3 * 365 * 86400)
    assert found["storage"].headline == "94.6 million m³"
    assert "ignores variation within the year" in found["storage"].text
    assert found["capacity"].headline == "50% in 5 years"
    assert found["capacity"].figures["annual_reliability"].estimate == pytest.approx(0.9)
    assert found["drought"].headline == "1 year, 94.6 million m³"
    assert found["record_drought"].headline == "Once in 10 years"
    assert "at least 1 year from 2012" in found["record_drought"].text
    assert found["low_flow"].headline == "2 m3/s"
    assert found["drought_outlook"].headline == "25% within 1 year"
    assert found["reservoir_outlook"].headline == "75% within 2 years"


def test_a_demand_that_needs_no_storage_and_one_above_the_mean_flow(annual):
    storage = answers(*annual, demand=1, capacity=10)["storage"]
    assert (storage.headline, "need no storage" in storage.text) == ("None", True)
    assert "would have needed none" in storage.text
    assert "above the mean flow" in answers(*annual, demand=20)["storage"].text


def test_a_threshold_or_return_period_out_of_reach_is_explained(annual):
    none = answers(*annual, threshold=0.5)
    assert none["drought"].headline == "None" and "Raise threshold" in none["drought"].text
    assert "record_drought" not in none and "drought_outlook" not in none
    assert "Lower threshold" in answers(*annual, threshold=50)["drought"].text
    rare = answers(*annual, return_period=1000, reliability=0.9999)
    assert rare["drought"].headline == "Unknown" and "too short" in rare["drought"].text
    assert "raise members" in rare["storage"].text


@pytest.mark.parametrize(
    ("attrs", "headline"),
    [
        ({"units": "buckets"}, "1,100 buckets x days"),
        ({"units": "mm/d"}, "1,100 mm/d x days"),
        ({"units": "mm/d", "area": 2.0}, "2.19 million m³"),
    ],
)
def test_volumes_are_in_cubic_metres_where_the_unit_allows(annual, attrs, headline):
    past, flow, ahead = annual
    past.attrs = attrs
    found = answers(past, flow.assign_attrs(attrs), ahead.assign_attrs(attrs), demand=5)
    assert found["storage"].headline == headline


def test_a_daily_stream_that_dries_up_and_has_gaps():
    flow = (random_ensemble(1, 100, 1095, "day") - 0.55).clip(min=0).assign_attrs(units="m3/s")
    past = record(flow[0], start="1998-01-02")
    past.iloc[::200] = np.nan
    found = answers(past, flow, flow[:, :90], capacity=5, initial=2)
    assert "the record's Q50" in found["drought"].text  # 30% of the days are dry
    assert (found["low_flow"].question, found["low_flow"].figures["days"]) == (
        "What is the 7Q10?",
        7,
    )
    assert "too few complete years" in found["low_flow"].text
    assert found["reservoir_outlook"].headline.endswith("within 90 days")


def test_the_command_passes_the_questions_on(command, pr_fit, tmp_path):
    pr_fit.save(tmp_path / "fit.nc")
    demand = [2] * 6 + [2.5] * 6
    result = command(
        *("report", tmp_path / "fit.nc", "--out", tmp_path / "out", "--members", 200, "--seed", 2),
        *("--demand", ",".join(map(str, demand)), "--reliability", 0.8, "--threshold", "Q70"),
        *("--end-threshold", 2.5, "--return-period", 50, "--capacity", 300, "--initial", 90),
    )
    assert result.exit_code == 0
    found = json.loads((tmp_path / "out" / "summary.json").read_text())["answers"]
    made = pr_fit.simulate(years=30, members=200, seed=2)
    events = sh.risk.droughts(made, pr_fit.record.quantile(0.3), end_threshold=2.5)
    assert found["drought"]["deficit"]["estimate"] == pytest.approx(
        events["deficit"].nlargest(200 * 30 // 50).min()
    )
    storage = found["storage"]["for_reliability"]["estimate"]
    supplied = sh.risk.reservoir_performance(made, demand, storage)["annual_reliability"]
    assert float(supplied.mean()) == pytest.approx(0.8)
    assert found["reservoir_outlook"]["initial"] == 90


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("example --demand 2,5", "one flow, or twelve"),
        ("example --demand lots", "demand is 'lots'"),
        ("example --threshold low", '"Q80 by month"'),
        ("example --reliability 95", "below 1"),
        ("example --initial 5", "initial is given without capacity"),
        ("example --capacity 4 --initial 5", "from 0 to the capacity of 4"),
        ("example --capacity 4 --mark 1", "mark is given without initial"),
        ("example:nile --demand " + ",".join("1" * 12), "flows are annual"),
    ],
)
def test_a_wrong_question_is_refused(command, tmp_path, words, message):
    result = command("report", *words.split(), "--out", tmp_path / "out")
    assert (result.exit_code, message in result.stderr) == (2, True), result.stderr
