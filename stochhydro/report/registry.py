"""Each model's report."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from stochhydro.models import model_name
from stochhydro.report import questions
from stochhydro.report.climate_questions import CatchmentQuestions

if TYPE_CHECKING:
    from stochhydro.models.base import Model


class Report(NamedTuple):
    """What it can be asked, and the name of its module in `answers` and in `pages`."""

    questions: type[questions.Questions]
    module: str


REPORTS = {
    "pr": Report(questions.GeneratorQuestions, "pr"),
    "carryover": Report(questions.AnnualQuestions, "carryover"),
    "catchment": Report(CatchmentQuestions, "catchment"),
    "drainage": Report(questions.DrainageQuestions, "drainage"),
    "multisite": Report(questions.MultisiteQuestions, "multisite"),
    "recession": Report(questions.RecessionQuestions, "recession"),
    "spring_flood": Report(questions.SpringFloodQuestions, "spring_flood"),
}


def report_of(model: "Model") -> Report:
    """A model that is not listed gets a plain page of its parameters and checks."""
    return REPORTS.get(model_name(model), Report(questions.Questions, "plain"))


def check_questions(model: "Model", given: Mapping[str, Any]) -> questions.Questions:
    """`given` as the questions of this model's report."""
    return report_of(model).questions.checked(given)
