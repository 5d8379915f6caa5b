"""For a model that has no report of its own."""

from stochhydro.report.answers import Findings


def answer(fit: object, asked: object, seed: int) -> Findings[None]:
    """None."""
    return Findings([], None)
