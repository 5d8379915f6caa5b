"""One date as text: its form and its numbers, before the rest of its column is known."""

import re
from enum import IntEnum
from typing import NamedTuple

from stochhydro.records.parsing.words import is_weekday, month_number


class Form(IntEnum):
    """What a date's three numbers are."""

    DAY = 1  # year, month, day
    EITHER = 2  # year, then day and month in an order that is not known
    MONTH = 3  # year, month, 1
    SHORT = 4  # three numbers as written, one of them a year of two digits
    SPAN = 5  # a year and the next, as in 1950/51
    NUMBER = 6  # a year or a spreadsheet's serial number, 0, its seconds


class Fields(NamedTuple):
    """A date's numbers. In forms other than DAY and MONTH they stand as `Form` lists them."""

    form: Form
    year: int
    month: int
    day: int


_CLOCK = (
    r"(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,]\d+)?)?\s*(?:([ap])\.?\s?m\b\.?)?\s*"
    r"((?:[a-z]{1,5})?\s*(?:[+-]\d\d?(?::?\d\d)?)?)(?:\[[\w/]+\])?"
)
_TIME = re.compile(rf"(?:(?<=\d)[t_]|(?<=[a-z]\d{{4}}):|\s-\s|[\s,]+){_CLOCK}$", re.IGNORECASE)
_TIME_FIRST = re.compile(r"(\d\d?:\d\d(?::\d\d)?)[ _](\d\S{5,9})")
_YEAR_LAST = re.compile(r"(\D+ \d\d?) (\d\d:\d\d:\d\d(?: [A-Z]{3,4})?)( \d{4})")
_UTC = re.compile(r"(\d ?Z|\+00(:?00)?)[)\]]?$|\b(UTC|GMT)\b(?! ?[+-] ?[0:]*[1-9])", re.IGNORECASE)
_BARE_CLOCK = re.compile(_CLOCK, re.IGNORECASE)
_NUMERIC = re.compile(r"(\d{1,4})([-/.])\s?(\d{1,2})\2\s?(\d{1,4})[.Z]?")
_OTHER_SPELLINGS = (
    (re.compile(r"(\d{4})[ _](\d\d?)[ _](\d\d?)"), r"\1-\2-\3"),
    (re.compile(r"(\d\d?)[ _](\d\d?)[ _]((?:1[6-9]|20)\d\d)"), r"\1-\2-\3"),
    (re.compile(r"(\d{4}-\d\d-\d\d)[+-]\d\d:\d\d"), r"\1"),
    (re.compile(r"(\d{6}|\d{8})\.0+"), r"\1"),
    (re.compile(r"(\d\d?)--(\d{4})"), r"\1-\2"),
)
_AFTER_A_WORD = re.compile(r"([^\W\d]+)\.?,? (\d+[-/.]\d+[-/.]\d+)")
_WITHOUT_COLON = re.compile(
    r"((?:[^\W\d]+\.?,? )?\d\S{6,8}\d)"
    r"(?:[T ]([012]\d)Z?| (\d\d?(?=[.h])|[012]\d)[.h]?([0-5]\d)(?:\.\d\d)?)"
)
_TWO_NUMBERS = re.compile(r"(\d{1,4})[-/.mM](\d{1,4})")
_COMPACT = re.compile(r"(\d{8})[T /]?(\d\d)(\d\d)?(\d\d)?(Z?)")
_SERIAL = re.compile(r"(\d{1,5})(?:[.,](\d+)(?:e0)?)?")
_FILLERS = frozenset(("de", "del", "of", "st", "nd", "rd", "th", "er", "r", "г"))  # noqa: RUF001
_DASHES = str.maketrans("\u2010\u2011\u2012\u2013\u2212年月년월", "---------", "日일'")
_MAX_LENGTH = 60


def form_of(text: str) -> Form | None:
    """The form of a date, with or without a time; None for other text."""
    date, time = split_time(text)
    fields = date_fields(date) if not time or is_clock(time) else None
    return None if fields is None else fields.form


def is_clock(text: str) -> bool:
    return bool(_BARE_CLOCK.fullmatch(text))


def says_utc(text: str) -> bool:
    """Whether a time of day, a heading or a title is marked as universal time."""
    return bool(_UTC.search(text.replace("_", " ")))


def split_time(text: str) -> tuple[str, str]:
    """A timestamp's date, and its time of day with any offset."""
    if ":" in text and len(text) < _MAX_LENGTH:
        if text[10:11] in (" ", "T") and text[13:14] == ":" and text[4] == "-":
            return text[:10], text[11:]
        if time := _YEAR_LAST.fullmatch(text):
            return time[1] + time[3], time[2]
        if time := _TIME.search(text):
            return text[: time.start()], text[time.start(1) :]
        if time := _TIME_FIRST.fullmatch(text):
            return time[2], time[1]
    elif len(text) > 9 and text[:8].isdecimal() and (compact := _COMPACT.fullmatch(text)):
        return compact[1], f"{compact[2]}:{compact[3] or '00'}:{compact[4] or '00'}{compact[5]}"
    elif len(text) > 11 and (time := _WITHOUT_COLON.fullmatch(text)):
        return time[1], f"{time[2] or time[3]}:{time[4] or '00'}{'Z' if text[-1] == 'Z' else ''}"
    return text, ""


def clock_fields(text: str) -> tuple[int, int] | None:
    """Seconds since local midnight, and the offset from UTC in seconds."""
    if not text:
        return 0, 0
    clock = _BARE_CLOCK.fullmatch(text)
    if clock is None:
        return None
    hour, minute, second = int(clock[1]), int(clock[2]), int(clock[3] or 0)
    if clock[4]:
        hour = hour % 12 + (12 if clock[4].lower() == "p" else 0)
    seconds = 3600 * hour + 60 * minute + second
    if seconds > 86400 or minute > 59:
        return None
    if offset := re.search(r"([+-])(\d\d?):?(\d\d)?$", clock[5]):
        return seconds, int(f"{offset[1]}1") * (3600 * int(offset[2]) + 60 * int(offset[3] or 0))
    # Of a named zone only summer time matters, which tells the repeated hour's readings apart.
    return seconds, 3600 if re.fullmatch(r"\w+DT|[CEWM]EST|MESZ|BST", clock[5].upper()) else 0


def date_fields(text: str) -> Fields | None:
    """The form and numbers of a date with no time. They may still not be in the calendar."""
    if not text.isascii() or text[:1] == "'":
        text = text.translate(_DASHES).rstrip("-")
    if numeric := _NUMERIC.fullmatch(text):
        first, _, second, third = numeric.groups()
        if len(first) == 4 and len(third) <= 2:
            return Fields(Form.DAY, int(first), int(second), int(third))
        if len(first) <= 2 and len(third) == 4:
            return Fields(Form.EITHER, int(third), int(first), int(second))
        if len(first) <= 2 and len(third) <= 2:
            return Fields(Form.SHORT, int(first), int(second), int(third))
        return None
    if text.isdecimal() and len(text) in (6, 8):
        year, month, day = int(text[:4]), int(text[4:6]), int(text[6:] or 1)
        is_date = 1000 <= year <= 2999 and 1 <= month <= 12 and 1 <= day <= 31
        return Fields(Form.DAY if text[6:] else Form.MONTH, year, month, day) if is_date else None
    if pair := _TWO_NUMBERS.fullmatch(text):
        first, second = pair.groups()
        is_decimal = "." in text
        is_month = len(first) == 4 and len(second) <= 2 and 1 <= int(second) <= 12
        if is_month and (not is_decimal or len(second) == 2):
            return Fields(Form.MONTH, int(first), int(second), 1)
        is_month = len(second) == 4 and len(first) <= 2 and 1 <= int(first) <= 12
        if is_month and (not is_decimal or (len(first) == 2 and 1700 <= int(second) <= 2200)):
            return Fields(Form.MONTH, int(second), int(first), 1)
        next_year = str(int(first) + 1)
        if len(first) == 4 and not is_decimal and second in (next_year, next_year[2:]):
            return Fields(Form.SPAN, int(first), 1, 1)
    if serial := _SERIAL.fullmatch(text):
        return Fields(Form.NUMBER, int(serial[1]), 0, round(float(f"0.{serial[2] or 0}") * 86400))
    for spelling, usual in _OTHER_SPELLINGS:
        if other := spelling.fullmatch(text):
            return date_fields(other.expand(usual))
    if (after := _AFTER_A_WORD.fullmatch(text)) and is_weekday(after[1]):
        return date_fields(after[2])
    return _with_month_name(text) if len(text) < _MAX_LENGTH else None


def _with_month_name(text: str) -> Fields | None:
    """A year of two digits is returned as it stands."""
    numbers = re.findall(r"\d+", text)
    if not 1 <= len(numbers) <= 2 or len(numbers[-1]) == 3 or re.search(r"[:;=(#]|\d[.,]\d", text):
        return None
    words = [word for word in re.findall(r"[^\W\d_]+", text) if word.lower() not in _FILLERS]
    if not 1 <= len(words) <= 3:
        return None
    month = month_number(words[-1])
    if month is None or not all(word == "feira" or is_weekday(word) for word in words[:-1]):
        return None
    year = numbers.pop(0 if len(numbers[0]) == 4 and text[0].isdecimal() else -1)
    if len(year) not in (2, 4) or (numbers and len(numbers[0]) > 2):
        return None
    form, day = (Form.DAY, int(numbers[0])) if numbers else (Form.MONTH, 1)
    return Fields(form, int(year), month, day)
