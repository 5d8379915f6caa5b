"""How an object shows in a notebook. All text is escaped."""

from collections.abc import Iterable
from html import escape

import pandas as pd


def card(title: str, table: pd.DataFrame, notes: Iterable[str] = ()) -> str:
    """A title, a table, and any notes below it."""
    body = table.to_html(float_format="{:.4g}".format, na_rep="", border=0)
    items = "".join(f"<li>{escape(note)}</li>" for note in notes if note)
    return f"<div><p><b>{escape(title)}</b></p>{body}{items and f'<ul>{items}</ul>'}</div>"
