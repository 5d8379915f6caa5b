"""How questions are written, in flags and studies, and repeated in the table of inputs."""

import tomllib

import pytest
from risk.series import record

import stochhydro as sh
from stochhydro.report import words
from stochhydro.report.answers import inputs
from stochhydro.report.answers.case import Supply
from stochhydro.report.questions import GeneratorQuestions, RecessionQuestions
from stochhydro.report.registry import REPORTS
from stochhydro.risk import Estimate

CUMECS = {"units": "m3/s"}


@pytest.mark.parametrize(
    ("demand", "expected"),
    [
        ("2.5", 2.5),
        ("1,728 ML/d", 20),
        (",".join(["86.4"] * 11 + ["172.8 ML/d"]), (1,) * 11 + (2,)),
        (",".join(["864"] * 12) + " ML/d", (10,) * 12),
        ([0] + ["86.4 ML/d"] * 11, (0,) + (1,) * 11),
    ],
)
def test_a_flow_is_one_number_or_twelve_with_or_without_a_unit(demand, expected):
    assert GeneratorQuestions(demand=demand).in_record_units(CUMECS).demand == pytest.approx(
        expected
    )


def test_any_models_flows_take_a_unit_and_twelve_take_only_one():
    assert RecessionQuestions(low_flow="50 l/s").in_record_units(CUMECS).low_flow == 0.05
    with pytest.raises(sh.StochhydroError, match="mixes units"):
        GeneratorQuestions(demand=[1] + ["86.4 ML/d"] * 11)
    with pytest.raises(sh.StochhydroError, match="states no unit"):
        GeneratorQuestions(capacity=5, reservoir_area=1, evaporation=900).in_record_units({})


@pytest.mark.parametrize(
    "written", ['"0.6=0.05, 40%=20%"', "{0.6 = 0.05, 0.4 = 0.2}", '{"60%" = "5%", "0.4" = 0.2}']
)
def test_triggers_are_read_as_a_flag_or_toml_writes_them(written):
    asked = GeneratorQuestions.checked(tomllib.loads(f"restrictions = {written}"))
    assert asked.restrictions == {0.6: 0.05, 0.4: 0.2}


def test_the_rules_make_the_reservoir_that_python_would():
    asked = GeneratorQuestions(
        capacity="600 GL",
        dead_storage="20 GL",
        reservoir_area="100 GL=12 km2, 600 GL=35",
        evaporation=",".join(["4"] * 12) + " in",
        restrictions=" ".join(["0.5"] * 6 + ["0.6"] * 6) + "=0.1",
    ).in_record_units(CUMECS)
    assert asked.reservoir(asked.given("capacity")) == sh.risk.Reservoir(
        "600 GL",
        dead_storage="20 GL",
        area={"100 GL": "12 km2", "600 GL": 35},
        evaporation=["4 in"] * 12,
        restrictions={(0.5,) * 6 + (0.6,) * 6: 0.1},
    )


def test_the_reliability_stands_for_failure_unless_the_service_covers_it():
    stage = {"restrictions": {0.5: 0.1}}
    assert GeneratorQuestions(reliability=0.99).service == {0: 100}
    assert GeneratorQuestions(**stage, return_periods={0.5: 10}).service == {0.5: 10, 0: 20}
    assert GeneratorQuestions(**stage, return_periods={0.5: 50}).service == {0.5: 50}
    assert GeneratorQuestions(return_periods="failure=5").service == {0: 5}


def test_inputs_are_repeated_in_full_units_and_against_the_river():
    past = sh.records.as_record(record([9, 11], "year"))

    def rows(**given):
        asked = GeneratorQuestions(**given).in_record_units(CUMECS)
        return inputs.rows(asked, Supply(past, 10.0, asked))

    # 10 m3/s bring 315.6 GL a year.
    found = rows(capacity="600 GL", demand="432 ML/d", initial="50%")
    assert found["capacity"][1:] == ("600 GL", "6,940 m3/s x days; 1.9 years of mean flow")
    assert found["demand"][1:] == ("432 ML/d", "5 m3/s; 50% of the mean flow")
    assert found["initial"][1:] == ("50%", "300 GL")
    assert rows(capacity=600)["capacity"][1:] == (
        "600 m3/s x days",
        "51.8 million m³; 0.16 years of mean flow, or 60 days",
    )


def test_every_question_has_a_flag():
    from typer.main import get_command

    from stochhydro.cli import app

    flags = {x for option in get_command(app).commands["report"].params for x in option.opts}
    for report in REPORTS.values():
        for name, question in report.questions.declared().items():
            assert f"--{(question.flag or name).replace('_', '-')}" in flags


@pytest.mark.parametrize(
    ("figures", "text"),
    [
        ((873.4, 621.0, 1012.0, 40.0), "870 (90% credible interval 620 to 1,010)"),
        ((873.4, 621.0, 1012.0, 200.0), "900 (90% credible interval 600 to 1,000)"),
        ((873.4, 873.4, 873.4, 43.0), "870 (Monte Carlo error 40; interval not resolved)"),
        ((8.0, 8.0, 8.0, 0.0), "8 (interval not resolved)"),
        ((873.4, 873.2, 873.45, 0.01), "about 873"),
    ],
)
def test_a_figure_is_rounded_to_its_error_and_never_shown_as_certain(figures, text):
    assert words.with_interval(Estimate(*figures, 0.9), words.number) == text
