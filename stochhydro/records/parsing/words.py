"""Words as they are compared, and the names of months and weekdays in many languages."""

import functools
import re
import unicodedata

_ENGLISH_MONTHS = (
    "january february march april may june july august september october november december"
)
_ENGLISH_DAYS = "monday tuesday wednesday thursday friday saturday sunday"
_LANGUAGES = "de de_AT nl fr es pt it ca sv da nb fi pl cs sk sl hu ro tr ru uk el id"
_STROKED = str.maketrans("øłđ", "old")  # Unicode does not take these for letters with accents


@functools.lru_cache(maxsize=4096)
def folded(text: str) -> str:
    """Text in lower case, with no accents and single spaces in place of punctuation."""
    letters = unicodedata.normalize("NFKD", text.casefold().translate(_STROKED))
    return re.sub(r"[\W_]+", " ", re.sub("[\u0300-\u036f]", "", letters)).strip()


def is_comment(first_cell: str) -> bool:
    return first_cell.startswith(("#", "//", "%", "!", ":"))


@functools.lru_cache(maxsize=4096)
def month_number(word: str) -> int | None:
    """The month that a name or its abbreviation stands for, where all languages agree."""
    name = folded(word)
    if len(name) < 3 or not name.isalpha():
        return None
    for number, month in enumerate(_ENGLISH_MONTHS.split(), 1):
        if month.startswith(name):
            return number
    names = _foreign_months()
    numbers = names.get(name) or {n for x in names if x.startswith(name) for n in names[x]}
    return next(iter(numbers)) if len(numbers) == 1 else None


@functools.lru_cache(maxsize=4096)
def is_weekday(word: str) -> bool:
    name = folded(word)
    if len(name) > 2 and any(day.startswith(name) for day in _ENGLISH_DAYS.split()):
        return True
    return name in _foreign_weekdays()


@functools.cache
def _foreign_months() -> dict[str, set[int]]:
    from babel.dates import get_month_names

    # Excel's German abbreviation is not in the Unicode tables.
    months: dict[str, set[int]] = {"mrz": {3}, "maerz": {3}, "setiembre": {9}}
    for language in _LANGUAGES.split():
        for names in (
            get_month_names("wide", "format", language),
            get_month_names("wide", "stand-alone", language),
            get_month_names("abbreviated", "format", language),
        ):
            for number, name in names.items():
                months.setdefault(folded(name), set()).add(number)
    return months


@functools.cache
def _foreign_weekdays() -> set[str]:
    from babel.dates import get_day_names

    return {
        folded(name).split()[0]
        for language in _LANGUAGES.split()
        for names in (
            get_day_names("wide", locale=language),
            get_day_names("abbreviated", locale=language),
        )
        for name in names.values()
    }
