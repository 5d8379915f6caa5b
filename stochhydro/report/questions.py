"""What a report can be asked. A question's flag, study key and row of inputs follow from here."""

import datetime
import sys
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import TYPE_CHECKING, Any, Self

from stochhydro.errors import OptionError, StochhydroError, StochhydroWarning, suggest, whole_number
from stochhydro.report import kinds
from stochhydro.report.kinds import Kind, count, number, quantity

if TYPE_CHECKING:
    from stochhydro.risk import Reservoir

USUAL_DEMAND = 0.7  # as a share of the mean flow
USUAL_RELIABILITY = 0.95
# Any volume or flow may be given as text. `in_record_units` makes numbers of them for the answers.
Flows = float | Sequence[float]
_RULES = ("dead_storage", "reservoir_area", "evaporation", "environmental_flow", "restrictions")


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

    written: Mapping[str, Any] = field(default_factory=dict)  # those that came with a unit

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

    def in_record_units(self, attrs: Mapping[Any, Any]) -> Self:
        """With every flow and volume as a bare number, for a record with these `attrs`."""
        from stochhydro.records.quantities import as_flow, as_volume
        from stochhydro.risk.thresholds import is_quantile

        bare: dict[str, Any] = {}
        terms = attrs.get("units", ""), attrs.get("area")
        for name, question in self.declared().items():
            value, unit = getattr(self, name), question.kind.unit
            if unit == "volume" and isinstance(value, str):
                if value.endswith("%"):
                    full = bare.get("capacity") or vars(self)["capacity"]
                    bare[name] = float(value[:-1]) / 100 * full
                else:
                    bare[name] = as_volume(name, value, *terms)
            elif unit == "flow" and isinstance(value, str) and not is_quantile(value):
                bare[name] = as_flow(name, value, *terms)
            elif unit == "flow" and isinstance(value, tuple) and str in map(type, value):
                bare[name] = tuple(as_flow(name, flow, *terms) for flow in value)
        changes: dict[str, Any] = {"written": {name: getattr(self, name) for name in bare}}
        return replace(self, **bare, **changes)

    def given(self, name: str) -> Any:
        """A question as it was written, with any unit."""
        return self.written.get(name, getattr(self, name))

    def unit_of(self, *names: str) -> str:
        """The first unit that one of these questions came with; empty if none did."""
        values = (self.written.get(name, ()) for name in names)
        texts = (str(y) for x in values for y in (x if isinstance(x, tuple) else [x]))
        return next(filter(None, (text.partition(" ")[2] for text in texts)), "")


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
        hint="or twelve with commas",
    )
    capacity: float | None = ask("Reservoir", "Capacity", quantity("volume", 0))
    threshold: Flows | str | None = ask(
        "Droughts",
        "Flow below which a drought starts",
        kinds.THRESHOLD,
        usual="Q80",
        hint='or twelve with commas, Q80 or "Q80 by month"',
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
    reliability: float = ask(
        "Reservoir", "Share of years to supply", number("", 0, 1), USUAL_RELIABILITY
    )
    initial: float | None = ask(
        "Reservoir", "Volume in store today", quantity("volume", share=True), hint="or as 60%"
    )
    mark: float | None = ask(
        "Reservoir", "Volume to stay above", quantity("volume", share=True), hint="or as 30%"
    )
    dead_storage: float | None = ask("Reservoir", "Dead storage", quantity("volume"))
    reservoir_area: Any = ask(
        "Reservoir", "Surface when full", kinds.AREA, hint='or "100 GL=12 km2,600 GL=35 km2"'
    )
    evaporation: Any = ask(
        "Reservoir", "Net evaporation", kinds.DEPTHS, hint="of a year, or twelve with commas"
    )
    environmental_flow: Flows | None = ask(
        "Reservoir", "Environmental flow", kinds.FLOWS, hint="or twelve; released first"
    )
    restrictions: Mapping[Any, float] | None = ask(
        "Reservoir",
        "Restrictions",
        kinds.RESTRICTIONS,
        hint="0.6=0.05,0.4=0.2 saves 5% of the demand below 60% full, and 20% below 40%",
    )
    return_periods: Mapping[Any, float] | None = ask(
        "Reservoir",
        "Level of service",
        kinds.RETURN_PERIODS,
        hint="the years between each stage, as 0.6=10,0.4=50,failure=500",
    )
    end_threshold: Flows | str | None = ask("Droughts", "Flow that ends one", kinds.THRESHOLD)
    pooling: int = ask("Droughts", "Longest break within a drought", count("steps", 0), 0)
    return_period: float = ask("Droughts", "Drought to plan for, once in", number("years", 1), 100)

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, needed in (
            ("initial", "capacity"),
            ("mark", "initial"),
            ("reservoir_area", "capacity"),
            ("evaporation", "reservoir_area"),
            ("reservoir_area", "evaporation"),
        ):
            if getattr(self, name) is not None and getattr(self, needed) is None:
                raise StochhydroError(f"{name} is given without {needed}. Give both.")
        for name in ("initial", "mark"):
            value, full = getattr(self, name), self.capacity
            bare = isinstance(value, float) and isinstance(full, float)
            if bare and not 0 <= value <= (full or 0) * (1 + 1e-15):
                self._refuse_volume(name)
        if self.has_rules or self.return_periods:
            self._check_reservoir()

    def in_record_units(self, attrs: Mapping[Any, Any]) -> Self:
        from stochhydro.records.quantities import factor

        if self.evaporation is not None:
            factor("evaporation", "ML", attrs.get("units", ""), attrs.get("area"))
        return super().in_record_units(attrs)

    @property
    def has_rules(self) -> bool:
        """Whether the reservoir does more than store and supply."""
        return any(getattr(self, name) is not None for name in _RULES)

    @property
    def service(self) -> dict[Any, float]:
        """The return period of each stage that has one, with 0.0 for failure."""
        periods, usual = dict(self.return_periods or {}), round(1 / (1 - self.reliability), 9)
        # A failure counts in every stage, so it is no more frequent than the rarest of them.
        return (
            periods
            if 0 in periods or usual < max([1, *periods.values()])
            else periods | {0.0: usual}
        )

    def reservoir(self, capacity: float | str) -> "Reservoir":
        """One of this capacity, with the rules that were given."""
        from stochhydro.risk import Reservoir

        rules = {x.removeprefix("reservoir_"): self.given(x) for x in _RULES}
        return Reservoir(capacity, **{x: y for x, y in rules.items() if y is not None})

    def _refuse_volume(self, name: str) -> None:
        value, full = (self.given(x) for x in (name, "capacity"))
        value, full = (x if isinstance(x, str) else f"{x:g}" for x in (value, full))
        raise StochhydroError(
            f"{name} is {value}. Give a volume from 0 to the capacity of {full}. A bare number is "
            "in the record's unit times days."
        )

    def _check_reservoir(self) -> None:
        from stochhydro.risk._service import checked_periods

        with warnings.catch_warnings():  # the report repeats them
            warnings.simplefilter("ignore", StochhydroWarning)
            lake = self.reservoir(self.given("capacity") or sys.float_info.max)
        checked_periods(list(lake.restrictions), self.service)
        if self.reliability != USUAL_RELIABILITY and 0 in (self.return_periods or ()):
            raise StochhydroError(
                "reliability and return_periods both say how often the supply may fail. Give one."
            )
        dead, full = self.dead_storage, self.capacity
        if isinstance(dead, float) and isinstance(full, float) and dead >= full:
            self._refuse_volume("dead_storage")


@dataclass(frozen=True, kw_only=True)
class AnnualQuestions(GeneratorQuestions):
    """Nothing may change through the year."""

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("demand", "threshold", "end_threshold", "environmental_flow", "restrictions"):
            value = getattr(self, name)
            parts = value if isinstance(value, Mapping) else [value]
            if tuple in map(type, parts) or "by" in str(value).lower().split():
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
        hint="as precipitation=0.9,warming=2 or tau_d=0.5,depth=2",
        flag="scenario",
    )


@dataclass(frozen=True, kw_only=True)
class DrainageQuestions(ScenarioQuestions):
    """Those for a stream that may run dry."""

    members: int = 1000
    dry_flow: float | None = ask(
        "Drainage model", "Flow up to which a day is dry", quantity("flow"), usual="0, or else Q90"
    )
    licence_flow: float | None = ask(
        "Drainage model", "Flow below which no water may be taken", quantity("flow", 0), usual="Q95"
    )

    def __post_init__(self) -> None:
        from stochhydro.models.drainage import scenarios

        super().__post_init__()
        if isinstance(self.dry_flow, float) and self.dry_flow < 0:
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
        "Recession model",
        "Flow when the rain stops",
        quantity("flow", 0),
        usual="the record's last",
    )
    dry_days: int = ask("Recession model", "Length of the dry spell", count("days"), 30)
    low_flow: float | None = ask(
        "Recession model", "Flow to wait for", quantity("flow", 0), usual="half the starting flow"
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
