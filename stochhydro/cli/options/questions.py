"""An option for each question that any report declares."""

from dataclasses import make_dataclass
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from stochhydro.cli.wrapping import OptionGroup
from stochhydro.report.questions import Question
from stochhydro.report.registry import REPORTS

_DECLARED = {x: y for report in REPORTS.values() for x, y in report.questions.declared().items()}
_UNITS = {
    "flow": "the record's unit or as '300 ML/d'",
    "volume": "the record's unit times days or as '600 GL'",
}


class _Asked(OptionGroup):
    def given(self) -> dict[str, Any]:
        """The questions that the user gave, as a study holds them."""
        return {x: _DECLARED[x].kind.from_flag(y) for x, y in super().given().items() if y != []}


def _option(name: str, question: Question) -> Any:
    kind, default = question.kind, question.usual or question.default
    parts = [
        f"{question.label}, in {_UNITS.get(kind.unit, kind.unit)}" if kind.unit else question.label,
        f"{default} by default" if default else "",
        question.hint,
        "may be repeated" if kind.flag_type == list[str] else "",
    ]
    flag, text = (question.flag or name).replace("_", "-"), "; ".join(filter(None, parts))
    option = Option(f"--{flag}", help=f"{text}.", rich_help_panel=f"Questions: {question.topic}")
    return Annotated[kind.flag_type | None, option]


if TYPE_CHECKING:
    QuestionOptions = _Asked
else:
    _FIELDS = [(name, _option(name, question), None) for name, question in _DECLARED.items()]
    QuestionOptions = make_dataclass("QuestionOptions", _FIELDS, bases=(_Asked,), frozen=True)
