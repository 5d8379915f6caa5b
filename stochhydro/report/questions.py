"""What a report is asked."""

from dataclasses import dataclass

from stochhydro.errors import real_number, strict_init, whole_number


@strict_init
@dataclass(frozen=True, kw_only=True)
class Questions:
    """The settings behind a report's answers.

    Parameters
    ----------
    years : int
        The planning horizon.
    members : int
        The number of synthetic series.
    length : int
        The dry or wet period to ask about, in the model's steps; by default the record's longest.
    demand : float
        A steady draft, in the record's unit; by default 70% of the mean flow.
    capacity : float
        A reservoir to test against the demand, in the record's unit times days.
    steps : int
        How far the outlook reaches; by default 12 months or 5 years.
    """

    years: int = 30
    members: int = 10_000
    length: int | None = None
    demand: float | None = None
    capacity: float | None = None
    steps: int | None = None

    def __post_init__(self) -> None:
        whole_number("years", self.years)
        whole_number("members", self.members, 100)
        for name in ("length", "steps"):
            if getattr(self, name) is not None:
                whole_number(name, getattr(self, name))
        for name in ("demand", "capacity"):
            if getattr(self, name) is not None:
                real_number(name, getattr(self, name), 0)
