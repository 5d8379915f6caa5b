"""The paper's rule for whether a stream is perennial, beside the simulated odds."""

from dataclasses import dataclass

import xarray as xr

from stochhydro import risk
from stochhydro._types import Floats

# A stream counts as intermittent if it is dry on some day in at least this share of the years.
INTERMITTENT = 0.1


@dataclass(frozen=True)
class Permanence:
    """`ratio_above_1` is the posterior probability that tau_d / tau_r > 1, which the paper reads as
    perennial. `dry_year` is the simulated chance that a year has a dry day."""

    ratio_above_1: float
    dry_year: risk.Estimate
    dry_days: risk.Estimate

    @property
    def perennial_by_rule(self) -> bool:
        return self.ratio_above_1 >= 0.5

    @property
    def perennial_by_simulation(self) -> bool:
        return bool(self.dry_year.estimate < INTERMITTENT)

    @property
    def agree(self) -> bool:
        return self.perennial_by_rule == self.perennial_by_simulation

    @property
    def rule(self) -> str:
        """The paper's verdict in words, and whether the simulation bears it out."""
        chance = self.ratio_above_1
        odds = "under 1%" if chance < 0.01 else "over 99%" if chance > 0.99 else f"{chance:.0%}"
        text = (
            f"The probability that tau_D / tau_R is above 1 is {odds}, so the paper's rule calls "
            f"the stream {'perennial' if self.perennial_by_rule else 'intermittent'}."
        )
        if self.agree:
            return f"{text} The simulation agrees."
        cause = (
            "losses and dry seasons empty the stream between storms"
            if self.perennial_by_rule
            else "what is left of earlier storms keeps the stream running"
        )
        return f"{text} The simulation disagrees, and is the one to trust: {cause}."

    def __str__(self) -> str:
        return f"The chance that a year has a dry day is {self.dry_year}\n{self.rule}"


def of_ensemble(ratios: Floats, flow: xr.DataArray, threshold: float) -> Permanence:
    """From the posterior of tau_d / tau_r and an ensemble."""
    years = risk.dry_years(flow, threshold)["dry_days"]
    return Permanence(
        float((ratios > 1).mean()),
        risk.average((years > 0).mean("year")),
        risk.average(years.mean("year")),
    )
