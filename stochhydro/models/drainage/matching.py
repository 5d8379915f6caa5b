"""Whether the model's synthetic records have the real one's signatures."""

import calendar

import numpy as np
import pandas as pd

from stochhydro._types import Floats
from stochhydro.checks import Check
from stochhydro.checks.replicates import Replicates
from stochhydro.models.drainage.calibration import Observations

# In standard deviations. A right model passes some sixty such tests nine times in ten or more.
MAX_RESIDUAL = 3.0
# How far off a calendar month's mean root of flow may be, as a share of the year's.
_MONTH_ALLOWANCE = 0.03
_CAUSES = "Snowmelt, lakes, dams and abstractions can do this."


def table(seen: Observations, synthetic: Floats) -> pd.DataFrame:
    """A row per signature, with its standardized residual, allowance included, as `miss`."""
    observed, predicted = seen.target.observed, synthetic.mean(axis=0)
    spread = np.hypot(synthetic.std(axis=0), seen.target.allowance)
    return pd.DataFrame(seen.signatures)[["group", "meaning"]].assign(
        observed=observed, predicted=predicted, miss=(observed - predicted) / spread
    )


def checks(signatures: pd.DataFrame) -> list[Check]:
    """For each group in `table`, its largest residual."""
    rows = []
    for group, members in signatures.groupby("group", sort=False):
        worst = members.iloc[int(np.argmax(members["miss"].abs()))]
        residual, name = abs(worst["miss"]), str(group).replace("_", " ")
        side = "off" if group == "seasons" else "too low" if worst["miss"] > 0 else "too high"
        message = (
            f"The model matches the record's {name}."
            if residual <= MAX_RESIDUAL
            else f"The model does not match the record's {name}: its {worst['meaning']} is "
            f"{side}, by {residual:.1f} standard deviations. {_CAUSES}"
        )
        rows.append(Check(str(group), residual, MAX_RESIDUAL, residual <= MAX_RESIDUAL, message))
    return rows


def regime(monthly: Replicates) -> Check:
    """The largest residual of a calendar month's share of the flow, which harmonics can hide."""
    roots = pd.DataFrame(np.sqrt(monthly.flows).T).groupby(monthly.months).mean().dropna()
    shares = roots / (roots.mean() + 1e-12)
    # The "seasons" signatures test two harmonics, and their uncertainty would hide the rest.
    angles = np.outer(shares.index, [1, 2]) * np.pi / 6
    waves = np.column_stack([np.ones(len(angles)), np.cos(angles), np.sin(angles)])
    shares -= waves @ np.linalg.lstsq(waves, shares.to_numpy())[0]
    made = shares.iloc[:, 1:]
    residuals = (shares[0] - made.mean(axis=1)) / np.hypot(made.std(axis=1), _MONTH_ALLOWANCE)
    month = int(residuals.abs().idxmax())
    residual = abs(residuals[month])
    message = (
        "The model gives each calendar month its share of the flow."
        if residual <= MAX_RESIDUAL
        else f"The model does not match the record's seasons: its flow in "
        f"{calendar.month_name[month]} is too {'low' if residuals[month] > 0 else 'high'}, by "
        f"{residual:.1f} standard deviations. {_CAUSES}"
    )
    return Check("monthly_regime", residual, MAX_RESIDUAL, residual <= MAX_RESIDUAL, message)
