"""The answers, as data. Each model's module has `answer(fit, asked, seed)`, and draws nothing."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

Context = TypeVar("Context")


@dataclass(frozen=True)
class Answer:
    """A question, its answer in a few words and in full, and its `figures` for summary.json.

    `evidence` holds the tables and arrays behind it, which a page may show. An `alert` is a
    warning for the page's top.
    """

    key: str
    question: str
    headline: str
    text: str
    figures: dict[str, Any]
    evidence: Mapping[str, Any] = field(default_factory=dict)
    alert: str = ""


@dataclass(frozen=True)
class Findings(Generic[Context]):
    """A report's answers, the `case` that they share, and further `facts` for summary.json."""

    answers: Sequence[Answer]
    case: Context
    facts: dict[str, Any] = field(default_factory=dict)
    inputs: Mapping[str, Any] | None = None  # the rows of `inputs.rows`, if it knows more of them

    def evidence(self, key: str) -> Mapping[str, Any]:
        """That of one answer; empty if the report has no such answer."""
        return next((answer.evidence for answer in self.answers if answer.key == key), {})
