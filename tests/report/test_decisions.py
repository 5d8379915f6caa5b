"""The report's decisions, on ensembles whose answers are known and through the command."""

import json

import numpy as np
import pytest
from risk.series import ensemble, random_ensemble, record
from scipy import stats

import stochhydro as sh
from stochhydro.report.answers import generator
from stochhydro.report.answers.case import Case
from stochhydro.report.questions import GeneratorQuestions


def answers(past, flow, ahead, **asked):
    """`flow` also stands for the `today` and `long` ensembles, unless they are given."""
    today, long = (asked.pop(name, flow) for name in ("today", "long"))
    years, past = len(np.unique(flow["time"].dt.year)), sh.records.as_record(past)
    questions = GeneratorQuestions(years=years, members=len(flow), **asked)
    case = Case(past, past.mean(), questions.in_record_units(past.attrs), flow, ahead, today, long)
    return {answer.key: answer for answer in generator.decisions(case)}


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
    assert found["capacity"].headline == "50% in the next 5 years"
    assert found["capacity"].figures["annual_reliability"].estimate == pytest.approx(0.9)
    assert found["drought"].headline == "1 year, 94.6 million m³"
    assert found["record_drought"].headline == "Once in 10 years"
    assert "at least 1 year from 2012" in found["record_drought"].text
    assert found["low_flow"].headline.startswith("2 m3/s")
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
    assert "raise members" in rare["decision"].text
    unseen = answers(*annual, demand=5, capacity=2000, reliability=0.9999)["decision"]
    assert unseen.figures["verdict"] == "unknown" and "raise members" in unseen.text


def test_the_decision_answers_the_reliability_that_was_asked(annual):
    # Of the four years counted, one is dry: it lacks 365 in half the members, and 1,095 in the
    # others. So 7 years in 8 are supplied by a capacity of 365, and all by one of 1,095.
    for reliability, volume in ((0.85, 365), (0.95, 1095)):
        found = answers(*annual, demand=5, reliability=reliability)
        size = found["required_capacity"].figures["capacity"]
        assert size["estimate"] == pytest.approx(volume, rel=0.01)
        assert f"in {reliability:.0%} of years" in found["decision"].text
    given = {"demand": 5, "capacity": 1000}
    met, unmet = (answers(*annual, **given, reliability=x)["decision"] for x in (0.8, 0.95))
    assert (met.figures["verdict"], unmet.figures["verdict"]) == ("met", "not met")
    assert "cannot supply" in unmet.text and "it does so in 88%" in unmet.text
    assert (
        answers(*annual, **given, reliability=0.87)["decision"].figures["verdict"] == "borderline"
    )


def test_the_horizon_starts_from_today_with_the_long_run_beside_it(annual):
    today = ensemble([[9, 1, 9, 9, 9]] * 100, "year", "2013-01-01")  # lacks 4 x 365
    found = answers(*annual, demand=5, capacity=1200, today=today)
    storage, capacity = found["storage"].figures, found["capacity"].figures
    assert storage["quantile_90_from_today"]["estimate"] == 1460
    assert storage["quantile_90"]["estimate"] == 1095
    assert (capacity["from_today"].estimate, capacity["probability"].estimate) == (1, 0)
    assert found["storage"].headline == "126 million m³"
    assert "for any 5 years, is 94.6 million m³" in found["storage"].text
    # A hundred members cannot show a certainty either way.
    assert found["capacity"].headline == "over 97% in the next 5 years"
    assert "from full, is under 3%" in found["capacity"].text


def test_quantities_are_converted_and_answered_in_the_users_units(annual):
    bare = answers(*annual, demand=5, capacity=1000, initial=1000, mark=500, threshold=5)
    found = answers(
        *annual,
        demand="432 ML/d",
        capacity="86.4 GL",
        initial="100%",
        mark="43,200 ML",
        threshold="5000 l/s",
    )
    assert found["storage"].headline == "94.6 GL"
    assert "86.4 GL cannot supply 432 ML/d" in found["decision"].text
    assert found["deployable_yield"].headline.endswith(" ML/d")
    assert found["storage"].figures["demand"] == pytest.approx(5)
    for key in ("capacity", "reservoir_outlook", "level_of_service", "worst_drought"):
        assert (key in found, key in bare) == (True, True)
        assert found[key].headline == bare[key].headline
    assert "86.4 million m³ (1,000 m3/s x days)" in bare["decision"].text


def test_the_rules_enter_the_service_and_the_records_worst_drought():
    # With a demand of 5 and a release of 1, the dry years take 3 x 365 each from 3,650 in store.
    # That leaves 70%, then 40%; the third year saves 20%, and so takes 2 x 365 and leaves 20%.
    past = record([9, 3, 3, 3, 20, 9], "year", start="2000-01-01")
    flow = ensemble([[9, 9, dry, 9, 9] for dry in (0, 4)] * 50, "year")
    ahead = ensemble([[9, 9]] * 100, "year", "2006-01-01")
    rules = {"capacity": 3650, "environmental_flow": 1, "restrictions": "50%=20%"}
    found = answers(past, flow, ahead, demand=5, **rules, return_periods="0.5=4,failure=50")
    worst = found["worst_drought"].figures
    assert worst["lowest_share"] == pytest.approx(0.2)
    assert (worst["start"], worst["worst"], worst["steps_short"]) == ("2001", "2003", 0)
    # The wet year that refills it starts below the trigger too.
    assert (worst["steps_restricted"], found["worst_drought"].headline) == (2, "Falls to 20% full")
    stages = found["level_of_service"].figures["stages"]
    assert stages[0.5]["estimate"] == pytest.approx(1 / 8)  # the year after a flow of 0
    assert (stages[0.5]["verdict"], stages[0.0]["estimate"]) == ("met", 0)


def test_a_service_that_nothing_meets_is_said_to_be_so(annual):
    found = answers(*annual, demand=5, capacity=100, environmental_flow=20)
    assert found["deployable_yield"].headline == "None found"
    assert "no yield was found" in found["decision"].text
    dry = ensemble(np.zeros((100, 5)) + 1e-3, "year")
    assert (
        answers(*annual, demand=5, long=dry)["decision"].headline == "No reservoir is large enough"
    )


@pytest.mark.parametrize(("capacity", "holds"), [(3.1, "0.4 days"), (1e6, "350 years"), (900, "")])
def test_a_capacity_far_from_the_rivers_size_is_flagged(annual, capacity, holds):
    alert = answers(*annual, demand=5, capacity=capacity)["decision"].alert  # the mean is 7.75
    assert holds in alert and bool(alert) == bool(holds)


def test_a_seasonal_river_leads_with_the_threshold_by_month():
    noise = np.exp(0.1 * np.random.default_rng(1).normal(size=(101, 240)))
    for swing, seasonal in ((1.0, True), (0.0, False)):
        values = noise * np.exp(swing * np.cos(np.arange(240) * np.pi / 6))
        past, flow = record(values[0], "month", start="1981-01-01"), ensemble(values[1:], "month")
        found = answers(past, flow, flow[:, :12])
        assert ("seasonal_drought" in found) == seasonal
        assert found["drought"].figures["threshold"] == pytest.approx(past.quantile(0.2))
        if seasonal:
            assert list(found).index("seasonal_drought") < list(found).index("drought")
            assert len(found["seasonal_drought"].figures["threshold"]) == 12
            assert "seasonal_drought" not in answers(past, flow, flow[:, :12], threshold="Q80")


def test_low_flows_that_disagree_are_said_to():
    # Log-normal years, whose 10-year low is exp(-1.28 x 0.2) = 0.774 of their median.
    years = np.exp(0.2 * stats.norm.ppf((np.arange(50) + 0.5) / 50))
    past = record(np.random.default_rng(1).permutation(years), "year", start="1951-01-01")
    flow = ensemble(np.tile(years, (100, 1)), "year")
    same, higher = (answers(past, flow * x, flow[:, :2])["low_flow"] for x in (1, 1.6))
    assert same.figures["record"] == pytest.approx(0.774, rel=0.01)
    assert (same.figures["disagree"], "disagree" in same.text) == (False, False)
    assert higher.figures["disagree"] and "above it. Of the record's 50 years" in higher.text
    assert "5 to log-Pearson III's, where about 5 should" in higher.text


@pytest.mark.parametrize(
    ("attrs", "headline"),
    [
        ({"units": "buckets"}, "1,100 buckets x days"),
        ({"units": "mm/d"}, "1,100 mm"),
        ({"units": "cfs"}, "2,170 acre-feet"),
        ({"units": "mm/d", "area": 2.0}, "2.19 million m³"),
    ],
)
def test_volumes_are_in_the_unit_that_goes_with_the_records(annual, attrs, headline):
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
        ("example --demand 600GL", "which is a volume"),
        ("example --capacity 300ML/d", "which is a flow"),
        ("example --capacity 5buckets", '"buckets" is unknown'),
        ("example --capacity 5GL --initial 6000ML", "from 0 to the capacity of 5 GL"),
        ("example --capacity 5GL --dead-storage 6GL", "not below the capacity"),
        ("example --capacity 5GL --dead-storage 100", "capacity of 5 GL"),
        ("example --capacity 5GL --evaporation 900", "given without reservoir_area"),
        ("example --restrictions 0.6=0.2,0.4=0.1", "out of order"),
        ("example --restrictions 60=5", 'as 0.4 or "40%"'),
        ("example --restrictions 0.6", "Write pairs"),
        ("example --return-periods 0.6=10", "which the reservoir lacks"),
        ("example --return-periods failure=50 --reliability 0.9", "Give one"),
        ("example:nile --demand " + ",".join("1" * 12), "flows are annual"),
    ],
)
def test_a_wrong_question_is_refused(command, tmp_path, words, message):
    result = command("report", *words.split(), "--out", tmp_path / "out")
    assert (result.exit_code, message in result.stderr) == (2, True), result.stderr


def test_a_unit_that_the_record_lacks_is_refused_before_any_fit(command, tmp_path, monkeypatch):
    monkeypatch.setattr(sh.PRModel, "fit", lambda *_, **__: pytest.fail("it was fitted"))
    sh.read("example").rename("flow").to_csv(tmp_path / "gauge.csv")
    result = command("report", tmp_path / "gauge.csv", "--capacity", "5 GL", "--out", tmp_path)
    assert (result.exit_code, "states no unit" in result.stderr) == (2, True), result.stderr
