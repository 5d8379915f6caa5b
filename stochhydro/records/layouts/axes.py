"""Header rows that list months, years or days."""

import re
from itertools import pairwise

import numpy as np

from stochhydro.records.layouts.dating import month_of
from stochhydro.records.parsing.numbers import is_number
from stochhydro.records.roles.headings import names_flag, unit_in
from stochhydro.records.sources.grid import Cells

YEAR = re.compile(r"(?:[XQY]|WY)?\s?((?:1[0-9]|2[0-2])\d\d(?:[-/]\d\d(?:\d\d)?)?)(?:\.0|年)?", re.I)
_ROMAN = ["I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII"]


def axis_of(row: Cells) -> tuple[str, dict[int, str]] | None:
    """What a header row's columns stand for, or None for any other row."""
    cells = {n: cell.lstrip("# ") for n, cell in enumerate(row) if cell}
    if len(cells) < 2:
        return None
    for across, axis in (("month", _months(cells)), ("day", _days(cells)), ("year", _years(cells))):
        if axis and not any(map(is_number, row[: min(axis)])):
            return across, axis
    return None


def _numbered(cells: dict[int, str]) -> list[dict[int, str]]:
    """Headings such as 1, 2, 3 or Q01, Q02, Q03, grouped by the text around the number."""
    groups: dict[tuple[str, str], dict[int, str]] = {}
    for n, cell in cells.items():
        if found := re.fullmatch(r"([^\W\d]*[ _]?)0?(\d{1,2})(\D*)", cell):
            groups.setdefault((found[1].lower(), found[3].lower()), {})[n] = found[2]
    return [group for (before, after), group in groups.items() if not names_flag(before + after)]


def in_calendar_order(months: list[int]) -> bool:
    return all(later == earlier % 12 + 1 for earlier, later in pairwise(months))


def _months(cells: dict[int, str]) -> dict[int, str]:
    if len(cells) < 6:
        return {}
    for group in _numbered(cells):
        numbers = [int(number) for number in group.values()]
        if len(numbers) == 12 and max(numbers) == 12 and in_calendar_order(numbers):
            return group
    texts = {n: cell.upper().rstrip(".") for n, cell in cells.items()}
    if set(_ROMAN) <= set(texts.values()):
        return {n: str(_ROMAN.index(text) + 1) for n, text in texts.items() if text in _ROMAN}
    letters = [n for n, text in texts.items() if len(text) == 1]
    shift = ("JFMAMJJASOND" * 2).find("".join(texts[n] for n in letters))
    if len(letters) == 12 and shift >= 0:
        return {n: str((shift + k) % 12 + 1) for k, n in enumerate(letters)}
    words = {n: re.sub(r"\s*[(\[].*", "", text) for n, text in texts.items()}
    words = {n: word for n, word in words.items() if word.isalpha()}
    if len(words) < 6:
        return {}
    named = {n: month for n, word in words.items() if (month := month_of(word))}
    # An abbreviation that fits two months, as "jui" does, is known by its place.
    for (left, earlier), (right, later) in pairwise(list(named.items())):
        if right - left == (later - earlier) % 12:
            named |= {left + k: (earlier + k - 1) % 12 + 1 for k in range(1, right - left)}
    is_header = len(set(named.values())) == len(named) >= 6
    return {n: str(named[n]) for n in sorted(named)} if is_header else {}


def _days(cells: dict[int, str]) -> dict[int, str]:
    wanted = [str(day) for day in range(1, 32)]
    groups = _numbered(cells) if len(cells) >= 31 else []
    return next((group for group in groups if list(group.values()) == wanted), {})


def _years(cells: dict[int, str]) -> dict[int, str]:
    years = {n: found[1] for n, cell in cells.items() if (found := YEAR.fullmatch(cell))}
    if len(years) < 2 or any(is_number(cell) for n, cell in cells.items() if n not in years):
        return {}
    steps = np.diff([int(year[:4]) for year in years.values()])
    leading = [cell for n, cell in cells.items() if n < min(years)]
    if any(re.search(r"\d", x) and not unit_in(x) for x in leading) or any(map(month_of, leading)):
        return {}
    is_ordered = (steps > 0).all() or (steps < 0).all()
    return years if is_ordered and np.median(np.abs(steps)) <= 2 else {}
