"""A column of numbers as text: decimal marks, thousands separators and missing-value codes."""

import math
import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass

import numpy as np

from stochhydro._types import Booleans, Floats, Integers
from stochhydro.errors import StochhydroError
from stochhydro.records.parsing.codes import MISSING_WORDS, ZERO_WORDS, is_missing_code
from stochhydro.records.sources.grid import Cells, Place, distinct

_SPACED = re.compile(r"(?<=\d)[\s'\u2019](?=\d{3}(?!\d))")
_EXPONENT = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)[eE][+-]?\d+")
_WHOLE = re.compile(r"'?([1-9]\d{0,2}([,. '])\d{3}(\2\d{3})*|\d+)([.,]0*)?")
_GROUPED_CODE = re.compile(r"-(9|99|999)[.,]999([.,]0+)?|-9{3,6}[.,]0+")
_STYLES = {
    # India groups by hundreds above the first thousand.
    ".": re.compile(r"[+-]?(([1-9]\d{0,2}(,\d{3})+|[1-9]\d?(,\d\d)+,\d{3}|\d+)(\.\d*)?|\.\d+)"),
    ",": re.compile(r"[+-]?(([1-9]\d{0,2}(\.\d{3})+|\d+)(,\d*)?|,\d+)"),
}
_WORDS = MISSING_WORDS | ZERO_WORDS
_OTHER_MARK = {".": ",", ",": "."}
_MARK_NAME = {".": "points", ",": "commas"}


@dataclass(frozen=True)
class Numbers:
    """A column's values, NaN where missing, with each code's lines and the cells that say "dry"."""

    values: Floats
    codes: dict[str, Integers]
    dry: Booleans
    warnings: list[str]


def point_value(text: str) -> float:
    """A cell's value with a decimal point, or NaN."""
    return point_and_comma(text)[0]


def point_and_comma(text: str) -> tuple[float, float]:
    """A cell's value with a decimal point and with a decimal comma; NaN where it has none."""
    if text.isdecimal():
        return float(text), float(text)
    whole, mark, fraction = text.partition("." if "." in text else ",")
    if whole.isdecimal() and fraction.isdecimal() and len(fraction) != 3:
        value = float(f"{whole}.{fraction}")
        return (value, math.nan) if mark == "." else (math.nan, value)
    text = _SPACED.sub("", text.removeprefix("'").replace("\u2212", "-").replace("\u2013", "-"))
    if _GROUPED_CODE.fullmatch(text):
        value = float(re.sub(r"[.,]0+$|[.,]", "", text))
        return value, value
    if _EXPONENT.fullmatch(text):
        value = float(text.replace(",", "."))
        return value, value
    point, comma = (
        float(text.replace(_OTHER_MARK[mark], "").replace(",", "."))
        if style.fullmatch(text)
        else math.nan
        for mark, style in _STYLES.items()
    )
    return point, comma


def as_digits(text: str) -> str:
    """A year or a gauge's number without the marks that a spreadsheet adds: 1,964 or 1964.0."""
    found = _WHOLE.fullmatch(text)
    return text if found is None else re.sub(r"\D", "", found[1])


def is_number(text: str) -> bool:
    return not all(math.isnan(value) for value in point_and_comma(text))


def is_value(text: str) -> bool:
    """Whether a cell is a number or a usual word in the place of one."""
    return is_number(text) or text.casefold() in _WORDS


def parse_numbers(
    cells: Cells,
    lines: Integers,
    place: Place,
    *,
    decimal: str | None,
    delimiter: str,
    missing: Collection[str],
    neighbours: Iterable[str],
) -> Numbers:
    """Read every cell with one decimal mark. `neighbours` are the other columns' cells."""
    codes, texts = distinct(cells)
    both = np.array([point_and_comma(text) for text in texts]).reshape(-1, 2)
    words, lowered = MISSING_WORDS | {x.casefold() for x in missing}, [x.casefold() for x in texts]
    coded = np.array([text in words for text in lowered]) | is_missing_code(both).any(axis=1)
    dry = np.array([text in ZERO_WORDS for text in lowered]) & ~coded
    own = [y if math.isnan(x) else x for x, y in map(point_and_comma, missing)]
    # Codes say nothing of the decimal mark, except that "-1.000" is -1 if that is the code.
    is_own = np.isin(both, own)
    telling = np.where(is_own.any(axis=1, keepdims=True) & ~(is_own & (both < 0)), np.nan, both)
    telling[coded] = np.nan
    column = _Column(texts, telling, lines[np.unique(codes, return_index=True)[1]], place, [])
    mark = decimal or column.decimal_mark(delimiter, neighbours)
    values = both[:, ".,".index(mark)]
    coded |= np.isin(np.where(np.isnan(values), np.fmin(*both.T), values), own)
    values = np.where(coded, np.nan, values)
    wrong = ~np.isfinite(values) & ~coded & ~dry & np.array([bool(text) for text in texts])
    if wrong.any():
        column.refuse(int(wrong.argmax()), mark, lines[wrong[codes]])
    found = {texts[code]: lines[codes == code] for code in np.flatnonzero(coded)}
    return Numbers(values[codes], found, dry[codes], column.warnings)


@dataclass(frozen=True)
class _Column:
    """The distinct cells, their two readings and their first lines."""

    texts: list[str]
    both: Floats
    lines: Integers
    place: Place
    warnings: list[str]

    def refuse(self, cell: int, mark: str, lines: Integers) -> None:
        where, text = self.place.at(self.lines[cell]), self.texts[cell]
        others = f" ({self.place.listed(lines)} in all)" if len(lines) > 1 else ""
        if np.isfinite(self.both[cell]).any():
            other = _OTHER_MARK[mark]
            raise StochhydroError(
                f'{where}: the value "{text}" is not a number when the decimal mark is "{mark}"'
                f'{others}. Pass decimal="{other}" (--decimal) if the file uses decimal '
                f"{_MARK_NAME[other]}, or correct that {self.place.row}."
            )
        raise StochhydroError(
            f'{where}: the value "{text}" is not a finite number{others}. Correct it, or pass '
            f'missing="{text}" (--missing) if it marks missing data.'
        )

    def decimal_mark(self, delimiter: str, neighbours: Iterable[str]) -> str:
        if mark := _shown_mark(self.both):
            return mark
        point, comma = self.both.T
        unsure = np.flatnonzero(np.isfinite(point) & (point != comma))
        if not len(unsure):
            return "."
        others = np.array([point_and_comma(text) for text in neighbours]).reshape(-1, 2)
        if mark := _shown_mark(others):
            return mark
        text = self.texts[unsure[0]]
        written = "." if "." in text else ","
        whole = np.abs(point[point == comma])
        whole = whole[whole > 0]
        if written == "." and delimiter == "," and whole.max(initial=0) < 100:
            return "."
        if self._are_thousands(unsure, whole):
            return _OTHER_MARK[written]
        small, large = sorted(self.both[unsure[0]], key=abs)
        usual = {";": ",", "\t": ".", " ": ".", "|": ".", "": "."}.get(delimiter)
        if written == usual and not len(whole):
            self.warnings.append(
                f'Every value has three digits after its "{written}", and "{text}" was read as '
                f'{small:g}. Pass decimal="{_OTHER_MARK[written]}" (--decimal) if it is {large:g}, '
                f'or decimal="{written}" to confirm.'
            )
            return written
        raise StochhydroError(
            f'{self.place.at(self.lines[unsure[0]])}: "{text}" may be {small:g} or {large:g}, and '
            'no other value settles it. Pass decimal="." or decimal="," (--decimal).'
        )

    def _are_thousands(self, unsure: Integers, whole: Floats) -> bool:
        """True for a column such as 870, 985, 1,020, 1,135.

        Decimals that keep a final zero, or never lose one in fifty, would be written 870,000.
        """
        fixed = len(unsure) >= 50 or any(self.texts[cell].endswith("0") for cell in unsure)
        lowest = np.abs(self.both[unsure]).min()
        return bool(fixed and len(whole) > 1 and 100 <= whole.max() < 1000 and lowest < 10)


def _shown_mark(both: Floats) -> str | None:
    """The mark of most of the cells that can be read in only one way."""
    point, comma = np.isfinite(both).T
    points, commas = (point & ~comma).sum(), (comma & ~point).sum()
    return None if points == commas == 0 else "." if points >= commas else ","
