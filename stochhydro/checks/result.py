"""The row that every check gives."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd

# A check of a right model fails by chance at most about this often.
FALSE_ALARM = 0.01


@dataclass(frozen=True)
class Check:
    """A statistic, the threshold that it is held against, the verdict and its meaning in words."""

    name: str
    statistic: float
    threshold: float
    passed: bool
    message: str


def as_table(checks: Iterable[Check]) -> pd.DataFrame:
    """The checks as a table indexed by name."""
    table = pd.DataFrame([asdict(check) for check in checks]).set_index("name")
    return table.astype({"statistic": float, "threshold": float, "passed": bool}).rename_axis(
        "check"
    )


def short(value: float) -> str:
    """Three figures, for a message."""
    return np.format_float_positional(value, 3, fractional=False, trim="-")
