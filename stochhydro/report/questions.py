"""What a report can be asked. A question's flag, study key and row of inputs follow from here."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, Self

from stochhydro.errors import OptionError, StochhydroError, suggest, whole_number
from stochhydro.report import kinds
from stochhydro.report.kinds import Kind, count, number

USUAL_DEMAND = 0.7  # as a share of the mean flow
Flows = float | Sequence[float]


@dataclass(frozen=True)
class Question:
    """`label` names it in --help and on the page, and `hint` says how to write it.

    `usual` says what stands in for a default of None. `flag` is its name, if not the key's.
    """

    topic: str
    label: str
    kind: Kind
    default: Any = None
    usual: str = ""
    hint: str = ""
    flag: str = ""


def ask(topic: str, label: str, kind: Kind, default: Any = None, **wording: str) -> Any:
    """Declare a field of `Questions`."""
    question = Question(topic, label, kind, default, **wording)
    return field(default=default, metadata={"question": question})


@dataclass(frozen=True, kw_only=True)
class Questions:
    """A model's questions. A subclass may give one another default without declaring it again."""

    @classmethod
    def declared(cls) -> dict[str, Question]:
        """The declaration of each, by its key."""
        parents = (x for x in reversed(cls.__mro__) if issubclass(x, Questions))
        return {x.name: x.metadata["question"] for y in parents for x in fields(y) if x.metadata}

    @classmethod
    def checked(cls, given: Mapping[str, Any]) -> Self:
        """From a study's table, or the flags."""
        for name in given:
            if name not in (valid := cls.declared()):
                raise OptionError(f'Questions: there is no option "{name}". {suggest(name, valid)}')
        return cls(**given)

    def __post_init__(self) -> None:
        for name, question in self.declared().items():
            if (value := getattr(self, name)) is not None or question.default is not None:
                object.__setattr__(self, name, question.kind.check(name, value))


@dataclass(frozen=True, kw_only=True)
class RiverQuestions(Questions):
    """Those for one site and for several alike."""

    years: int = ask("Horizon", "Planning horizon", count("years"), 30)
    members: int = ask(
        "Horizon", "Synthetic series", count(least=100), 10_000, hint="fewer if daily or multisite"
    )
    steps: int | None = ask(
        "Horizon", "Length of the outlook", count("steps"), usual="90 days, 12 months or 5 years"
    )
    demand: Flows | None = ask(
        "Reservoir",
        "Demand",
        kinds.FLOWS,
        usual=f"{USUAL_DEMAND:.0%} of the mean flow",
        hint="a flow, or twelve with commas",
    )
    capacity: float | None = ask("Reservoir", "Capacity", number("volume", 0))
    threshold: Flows | str | None = ask(
        "Droughts",
        "Flow below which a drought starts",
        kinds.THRESHOLD,
        usual="Q80",
        hint='a flow, twelve with commas, Q80 or "Q80 by month"',
    )
    min_duration: int = ask("Droughts", "Shortest drought to count", count("steps"), 1)

    @property
    def horizon(self) -> str:
        return "1 year" if self.years == 1 else f"{self.years} years"


@dataclass(frozen=True, kw_only=True)
class GeneratorQuestions(RiverQuestions):
    """Those for the flows of one site."""

    length: int | None = ask(
        "Horizon", "Dry or wet period", count("steps"), usual="the record's longest, or 30 days"
    )
    reliability: float = ask("Reservoir", "Share of years to supply", number("", 0, 1), 0.95)
    initial: float | None = ask("Reservoir", "Volume in store today", number("volume"))
    mark: float | None = ask("Reservoir", "Volume to stay above", number("volume"))
    end_threshold: Flows | str | None = ask("Droughts", "Flow that ends one", kinds.THRESHOLD)
    pooling: int = ask("Droughts", "Longest break within a drought", count("steps", 0), 0)
    return_period: float = ask("Droughts", "Return period to plan for", number("years", 1), 100)

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, needed in (("initial", "capacity"), ("mark", "initial")):
            if (value := getattr(self, name)) is None:
                continue
            if getattr(self, needed) is None:
                raise StochhydroError(f"{name} is given without {needed}. Give both.")
            if not 0 <= value <= (self.capacity or 0):
                raise StochhydroError(
                    f"{name} is {value:g}. Give a volume from 0 to the capacity of "
                    f"{self.capacity:g}, in the record's unit times days."
                )


@dataclass(frozen=True, kw_only=True)
class AnnualQuestions(GeneratorQuestions):
    """Nothing may change through the year."""

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, question in self.declared().items():
            value = getattr(self, name)
            seasonal = isinstance(value, tuple) or "by" in str(value).lower().split()
            if seasonal and question.kind.unit == "flow":
                raise StochhydroError(
                    f"{name} changes through the year, but this model's flows are annual. Give one "
                    "value, or use a monthly record."
                )


@dataclass(frozen=True, kw_only=True)
class ScenarioQuestions(GeneratorQuestions):
    """Those for a generator that has scenarios."""

    scenarios: Mapping[str, Mapping[str, float]] | None = ask(
        "Scenarios",
        "Scenarios",
        kinds.SCENARIOS,
        usual="the model's own",
        hint="factors, as tau_d=0.5,depth=2",
        flag="scenario",
    )


@dataclass(frozen=True, kw_only=True)
class DrainageQuestions(ScenarioQuestions):
    """Those for a stream that may run dry."""

    members: int = 1000
    dry_flow: float | None = ask(
        "Drainage model", "Flow up to which a day is dry", number("flow"), usual="0, or else Q90"
    )

    def __post_init__(self) -> None:
        from stochhydro.models.drainage import scenarios

        super().__post_init__()
        if self.dry_flow is not None and self.dry_flow < 0:
            raise StochhydroError(f"dry_flow is {self.dry_flow:g}. Give a flow of at least 0.")
        if self.scenarios is not None:
            scenarios.named(self.scenarios)


@dataclass(frozen=True, kw_only=True)
class MultisiteQuestions(RiverQuestions):
    """A threshold such as "Q80 by month" is each site's own."""

    members: int = 2000
    at_least: int | None = ask("Multisite model", "Sites in drought at once", count(), usual="all")
    sites: Sequence[str | int] | None = ask(
        "Multisite model", "Sites whose sum meets the demand", kinds.NAMES, usual="all"
    )


@dataclass(frozen=True, kw_only=True)
class RecessionQuestions(Questions):
    """The dry spell to ask about."""

    start_flow: float | None = ask(
        "Recession model", "Flow when the rain stops", number("flow", 0), usual="the record's last"
    )
    dry_days: int = ask("Recession model", "Length of the dry spell", count("days"), 30)
    low_flow: float | None = ask(
        "Recession model", "Flow to wait for", number("flow", 0), usual="half the starting flow"
    )

    def __post_init__(self) -> None:
        from stochhydro.models.recession.fit import LONGEST_OUTLOOK

        whole_number("dry_days", self.dry_days, 1, LONGEST_OUTLOOK)
        super().__post_init__()


@dataclass(frozen=True, kw_only=True)
class SpringFloodQuestions(Questions):
    """The basin to predict; by default one with the table's median area, lakes and melt."""

    basin_area: float | None = ask("Spring flood model", "Area of the new basin", number("km2"))
    lakes: float | None = ask("Spring flood model", "Its lakes", number("% of the area"))
    melt: float | None = ask("Spring flood model", "Its largest melt of five days", number("mm"))
    bare_date: datetime.date | str | None = ask(
        "Spring flood model", "When its open fields are bare", kinds.DATE, hint="as 2025-04-28"
    )

    def __post_init__(self) -> None:
        from stochhydro.hydrology.spring_flood import checked_basin

        super().__post_init__()
        basin = {name: getattr(self, name) for name in ("basin_area", "lakes", "melt")}
        absent = [name for name, value in basin.items() if value is None]
        if not absent:
            checked_basin(*basin.values())
        elif len(absent) < len(basin):
            raise StochhydroError(
                f"The basin to predict lacks {' and '.join(absent)}. Give basin_area, lakes and "
                "melt together."
            )
