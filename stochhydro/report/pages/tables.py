"""A page's tables as CSV."""

from typing import Any

import pandas as pd

from stochhydro._files import spreadsheet_text
from stochhydro.report.pages import Uncertain

_PARTS = {"estimate": "", "low": " low", "high": " high", "monte_carlo_error": " Monte Carlo error"}


def as_csv(table: pd.DataFrame) -> str:
    """Unrounded, with four columns for an estimate. The byte-order mark is for Excel."""
    columns: dict[str, Any] = {table.index.name or "": list(table.index)}
    for name, column in table.items():
        if len(column) and isinstance(column.iloc[0], Uncertain):
            for part, suffix in _PARTS.items():
                columns[f"{name}{suffix}"] = [getattr(cell.value, part) for cell in column]
        else:
            columns[str(name)] = list(column)
    safe = pd.DataFrame(columns).map(spreadsheet_text).rename(columns=spreadsheet_text)
    return "\ufeff" + safe.to_csv(index=False, lineterminator="\n")
