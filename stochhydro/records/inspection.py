"""What `stochhydro inspect` shows."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import pandas as pd

from stochhydro.records.quality import flags
from stochhydro.records.series import as_record, describe

_MOST_FLAGS = 12
_OPTIONAL = ("sheet", "encoding", "station", "area", "flags", "notes")


def understood(record: pd.Series) -> dict[str, Any]:
    """The facts of `describe`, and how the record was read."""
    record = as_record(record, negative="keep")
    attrs, marks = record.attrs, flags(record)
    return (
        {name: attrs.get(name) for name in ("layout", "sheet", "encoding", "station", "area")}
        | describe(record)
        | {
            "flags": dict(Counter(filter(None, marks.tolist())).most_common(_MOST_FLAGS)),
            "left_out": list(attrs.get("left_out", ())),
            "notes": list(attrs.get("notes", ())),
        }
    )


def as_lines(facts: dict[str, Any]) -> Iterator[str]:
    """The facts for a terminal, on which a file's control characters must not act."""
    for name, value in facts.items():
        if name in _OPTIONAL and not value:
            continue
        if isinstance(value, dict):
            value = ", ".join(f"{flag} ({count})" for flag, count in value.items())
        elif isinstance(value, float):
            value = f"{value:.7g} km²" if name == "area" else f"{value:.7g}"
        texts = (value or ["nothing"]) if isinstance(value, list) else [value]
        for number, text in enumerate(texts):
            shown = "not stated" if text is None else str(text)
            shown = "".join(x if x.isprintable() else ascii(x)[1:-1] for x in shown)
            yield f"{'' if number else name.replace('_', ' '):<9}{shown}"
