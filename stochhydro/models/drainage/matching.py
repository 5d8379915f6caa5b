"""Whether the model's synthetic records have the real one's signatures."""

import calendar

import numpy as np
import pandas as pd

from stochhydro._types import Floats
from stochhydro.checks import Check
from stochhydro.checks.replicates import Replicates
from stochhydro.models.drainage.calibration import Observations

# In standard deviations. A right model passes some sixty such tests nine times in ten or more.
MAX_MISS = 3.0
# How far off a calendar month's mean root of flow may be, as a share of the year's.
_MONTH_ALLOWANCE = 0.03
_CAUSES = "Snowmelt, lakes, dams and abstractions can do this."


def table(seen: Observations, synthetic: Floats) -> pd.DataFrame:
    """A row per signature, with the record's `miss` in standard deviations, allowance included."""
    observed, predicted = seen.target.observed, synthetic.mean(axis=0)
    spread = np.hypot(synthetic.std(axis=0), seen.target.allowance)
    return pd.DataFrame(seen.signatures)[["group", "meaning"]].assign(
        observed=observed, predicted=predicted, miss=(observed - predicted) / spread
    )


def checks(signatures: pd.DataFrame) -> list[Check]:
    """For each group in `table`, its largest miss."""
    rows = []
    for group, members in signatures.groupby("group", sort=False):
        worst = members.iloc[int(np.argmax(members["miss"].abs()))]
        miss, name = abs(worst["miss"]), str(group).replace("_", " ")
        side = "off" if group == "seasons" else "too low" if worst["miss"] > 0 else "too high"
        message = (
            f"The model matches the record's {name}."
            if miss <= MAX_MISS
            else f"The model misses a signature of the record's {name}: its {worst['meaning']} is "
            f"{side}, by {miss:.1f} standard deviations. {_CAUSES}"
        )
        rows.append(Check(str(group), miss, MAX_MISS, miss <= MAX_MISS, message))
    return rows


def regime(monthly: Replicates) -> Check:
    """The largest miss of a calendar month's share of the flow, which harmonics can smooth over."""
    roots = pd.DataFrame(np.sqrt(monthly.flows).T).groupby(monthly.months).mean().dropna()
    shares = roots / (roots.mean() + 1e-12)
    # The "seasons" signatures test two harmonics, and their uncertainty would hide the rest.
    angles = np.outer(shares.index, [1, 2]) * np.pi / 6
    waves = np.column_stack([np.ones(len(angles)), np.cos(angles), np.sin(angles)])
    shares -= waves @ np.linalg.lstsq(waves, shares.to_numpy())[0]
    made = shares.iloc[:, 1:]
    misses = (shares[0] - made.mean(axis=1)) / np.hypot(made.std(axis=1), _MONTH_ALLOWANCE)
    month = int(misses.abs().idxmax())
    miss = abs(misses[month])
    message = (
        "The model gives each calendar month its share of the flow."
        if miss <= MAX_MISS
        else f"The model misses a signature of the record's seasons: its flow in "
        f"{calendar.month_name[month]} is too {'low' if misses[month] > 0 else 'high'}, by "
        f"{miss:.1f} standard deviations. {_CAUSES}"
    )
    return Check("monthly_regime", miss, MAX_MISS, miss <= MAX_MISS, message)
