"""Changes to a fitted basin, as factors."""

from collections.abc import Mapping
from types import MappingProxyType

from stochhydro.errors import StochhydroError, real_number, suggest
from stochhydro.models.drainage.basin import UNCHANGED, Factors

Scenario = Mapping[str, float]

FACTORS = Factors._fields
BASELINE = "baseline"
PAPER_SCENARIOS: Mapping[str, Scenario] = MappingProxyType(
    {
        "tau_d quartered": {"tau_d": 0.25},
        "tau_d quartered, depths doubled": {"tau_d": 0.25, "depth": 2},
        "tau_d quartered, more wet days": {"tau_d": 0.25, "frequency": 0.65 / 0.415},
    }
)
_LARGEST = 1000


def factors(scenario: object, place: str = "scenario") -> Factors:
    """The `FACTORS`, with 1 for those that `scenario` leaves alone."""
    if not isinstance(scenario, Mapping):
        raise StochhydroError(
            f'{place} is {scenario!r}. Give factors by name, such as {{"tau_d": 0.25}}.'
        )
    for name in scenario:
        if name not in FACTORS:
            raise StochhydroError(f'{place}: there is no factor "{name}". {suggest(name, FACTORS)}')
    return Factors(**{x: real_number(f"{place}: {x}", y, 0, _LARGEST) for x, y in scenario.items()})


def named(scenarios: object) -> dict[str, Factors]:
    """The baseline's `factors`, and those of each scenario by its name."""
    if not isinstance(scenarios, Mapping) or BASELINE in scenarios:
        raise StochhydroError(
            f'scenarios is {scenarios!r}. Give each a name other than "{BASELINE}", as in '
            '{"drier": {"frequency": 0.8}}.'
        )
    changed = {str(name): factors(x, f'scenario "{name}"') for name, x in scenarios.items()}
    return {BASELINE: UNCHANGED} | changed
