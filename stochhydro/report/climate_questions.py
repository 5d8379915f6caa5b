"""What the catchment model's report can be asked."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from stochhydro.errors import StochhydroError
from stochhydro.report.kinds import Kind
from stochhydro.report.questions import ScenarioQuestions, ask


def _projections(given: Any) -> dict[str, dict[str, float]]:
    """From a file, a DataFrame, or each one's changes by its name."""
    import pandas as pd

    from stochhydro.records.projections import read_projections

    if isinstance(given, Mapping):
        if not all(isinstance(changes, Mapping) for changes in given.values()):
            raise StochhydroError(
                f"projections is {given!r:.60}. Give a file, or each one's changes by its name, as "
                '{"dry": {"precipitation": 0.9, "warming": 2}}.'
            )
        given = pd.DataFrame(list(given.values()), pd.Index(list(map(str, given)), name="name"))
    return {str(name): dict(row.items()) for name, row in read_projections(given).iterrows()}


_PROJECTIONS = Kind("", lambda _, given: _projections(given), str, _projections)


@dataclass(frozen=True, kw_only=True)
class CatchmentQuestions(ScenarioQuestions):
    """Those for a river whose climate may change."""

    projections: Mapping[str, Mapping[str, float]] | None = ask(
        "Scenarios",
        "Climate projections",
        _PROJECTIONS,
        hint="a file with the columns name, precipitation (a factor) and warming (°C)",
    )

    def __post_init__(self) -> None:
        from stochhydro.models.catchment import scenarios

        super().__post_init__()
        if self.scenarios is not None:
            scenarios.named(self.scenarios, None)
