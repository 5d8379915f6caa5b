"""A column of dates as text, read as a whole."""

import datetime
from dataclasses import dataclass, field

import numpy as np

from stochhydro._types import Booleans, Integers
from stochhydro.errors import StochhydroError
from stochhydro.records.calendar import Dates
from stochhydro.records.parsing.timestamps import (
    Form,
    clock_fields,
    date_fields,
    says_utc,
    split_time,
)
from stochhydro.records.sources.grid import Cells, Place, distinct

_EXAMPLES = "Write it as 1987-03-25, 25 Mar 1987, 1987-03 or 1987."
_BLOCK_ROWS = 300
_NO_DATE = np.datetime64("NaT", "D")
_SHORT_NAME = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


@dataclass(frozen=True)
class Timestamps:
    """Each row's local date (NaT for one such as 30 February), time of day and offset."""

    days: Dates
    seconds: Integers
    offsets: Integers
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    is_utc: bool = False


def parse_dates(cells: Cells, lines: Integers, dayfirst: bool | None, place: Place) -> Timestamps:
    """Read every cell in the one way that fits them all."""
    fields, clock_texts = np.empty((len(cells), 4), np.int64), np.empty(len(cells), object)
    # In blocks, which keeps the time in proportion to the rows.
    for block in (slice(n, n + _BLOCK_ROWS) for n in range(0, len(cells), _BLOCK_ROWS)):
        date_texts, clock_texts[block] = zip(*map(split_time, cells[block]), strict=True)
        codes, texts = distinct(np.array(date_texts, dtype=object))
        fields[block] = np.array([date_fields(text) or (0, 0, 0, 0) for text in texts])[codes]
    codes, texts = distinct(clock_texts)
    clocks = np.array([clock_fields(text) or (-1, 0) for text in texts], dtype=np.int64)[codes]
    column, (seconds, offsets) = _Column(cells, lines, place, *fields.T), clocks.T
    column.refuse((column.form == 0) | (seconds < 0), f"is not a date. {_EXAMPLES}")
    seconds = seconds + np.where(column.form == Form.NUMBER, column.third, 0)
    days, is_utc = column.days(dayfirst), all(map(says_utc, texts))
    return Timestamps(days, seconds, offsets, column.notes, column.warnings, is_utc)


def calendar_days(years: Integers, months: Integers, days: Integers) -> Dates:
    """The dates, with NaT for those that the calendar does not have."""
    month = ((years - 1970) * 12 + months - 1).astype("datetime64[M]")
    dates = month.astype("datetime64[D]") + (days - 1).astype("timedelta64[D]")
    exists = (months >= 1) & (months <= 12) & (dates.astype("datetime64[M]") == month)
    return np.where(exists, dates, _NO_DATE)


@dataclass
class _Column:
    cells: Cells
    lines: Integers
    place: Place
    form: Integers
    first: Integers
    second: Integers
    third: Integers
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def refuse(self, wrong: Booleans, cause: str) -> None:
        if wrong.any():
            row = int(wrong.argmax())
            raise StochhydroError(f'{self.place.at(self.lines[row])}: "{self.cells[row]}" {cause}')

    def days(self, dayfirst: bool | None) -> Dates:
        numbers = self.form == Form.NUMBER
        fractional = numbers & (self.third > 0)
        if fractional.any() and 1500 <= np.median(self.first) <= 2200:
            self.refuse(fractional, f"is a year with a fraction, not a date. {_EXAMPLES}")
        if numbers.all() and self._are_years():
            return calendar_days(self.first, np.ones_like(self.first), np.ones_like(self.first))
        if self._are_year_spans():
            self.notes.append(f'A year such as "{self.cells[0]}" is labelled with its first part.')
            return calendar_days(self.first, np.ones_like(self.first), np.ones_like(self.first))
        self.refuse(self.form == Form.SPAN, f"is not a date. {_EXAMPLES}")
        if (self.form == Form.DAY).sum() + (self.form == Form.EITHER).sum() > len(self.form) / 2:
            self.refuse(self.form == Form.MONTH, "has no day, unlike the other dates. Add it.")
        days = self._in_order(dayfirst)
        if numbers.any():
            days[numbers] = self._serial_days(days[~numbers])
        self._refuse_half_converted(days)
        return days

    def _refuse_half_converted(self, days: Dates) -> None:
        """A spreadsheet in another locale swaps day and month up to the 12th, and no others."""
        converted = (self.form == Form.DAY) | (self.form == Form.NUMBER)
        if not (converted.any() and (self.form == Form.EITHER).any()) or np.isnat(days).any():
            return
        months = days.astype("datetime64[M]")
        years, month = np.divmod(months.astype(np.int64), 12)
        swapped = calendar_days(years + 1970, (days - months).astype(np.int64) + 1, month + 1)
        mended = np.where(converted, swapped, days)
        if not np.isnat(mended).any() and _is_ordered(mended) and not _is_ordered(days):
            self.refuse(
                mended != days,
                "is out of order, as if a spreadsheet had swapped its day and month. Read the "
                "original file, or import it again with the dates as text.",
            )

    def _are_years(self) -> bool:
        """Bare years, and not the serial numbers of 1900 to 1927, which are as short."""
        values = np.unique(self.first)
        likely = (self.first >= 1400) & (self.first <= 2200)
        if self.third.any() or (~likely).sum() > min(3, len(likely) / 2):
            return False
        if len(values) > 1 and np.median(np.diff(values)) >= 28:
            return False
        self.refuse(~likely, 'is not a likely year. Correct it, or head the column "year".')
        return True

    def _are_year_spans(self) -> bool:
        """2001/02 is a month too, so the whole column decides."""
        follows = (self.form == Form.MONTH) & (self.second == (self.first + 1) % 100)
        return len(self.form) > 1 and bool(((self.form == Form.SPAN) | follows).all())

    def _serial_days(self, others: Dates) -> Dates:
        numbers = self.form == Form.NUMBER
        # Spreadsheets count a 29 February 1900 that never was.
        serials = np.where(self.first < 61, self.first + 1, self.first)
        days = np.datetime64("1899-12-30") + serials.astype("timedelta64[D]")
        days[self.first == 60] = _NO_DATE
        if self.first[numbers].min() <= 1:
            self.warnings.append(
                "The dates are numbers that start at 0 or 1, and were taken as days from 1 January "
                "1900. If they only count the rows, give real dates."
            )
        known = others[~np.isnat(others)]
        if len(known) > numbers.sum():
            # Among written dates a number must lie next to them, or it may be a year or a flow.
            margin = np.timedelta64(int(numbers.sum()) * 31 + 31, "D")
            far = (days < known.min() - margin) | (days > known.max() + margin)
            self.refuse(numbers & far, f"is not a date like the others. {_EXAMPLES}")
        self.notes.append(
            "Read spreadsheet serial numbers as dates in the 1900 system: "
            f"{self.first[numbers][0]} is {days[numbers][0]}."
        )
        chosen: Dates = days[numbers]
        return chosen

    def _in_order(self, dayfirst: bool | None) -> Dates:
        open_order = (self.form == Form.EITHER) | (self.form == Form.SHORT)
        orders = ["dmy", "mdy"] if dayfirst is None else ["dmy" if dayfirst else "mdy"]
        if not open_order.any():
            orders = orders[:1]
        elif dayfirst is None and (self.form == Form.SHORT).any():
            orders.append("ymd")
        readings = {order: self._fields(order) for order in orders}
        misfits = {
            order: open_order & ((months > 12) | (days > 31) | (months < 1) | (days < 1))
            for order, (_, months, days) in readings.items()
        }
        fitting = {x: calendar_days(*readings[x]) for x in orders if not misfits[x].any()}
        if not fitting:
            self._refuse_orders(misfits, dayfirst)
        order = self._most_regular(fitting, open_order)
        short = (self.form == Form.SHORT) | ((self.form != Form.NUMBER) & (self.first < 100))
        if short.any():
            years, _, _ = readings[order]
            self.warnings.append(century_warning(years[short]))
        return fitting[order]

    def _fields(self, order: str) -> tuple[Integers, Integers, Integers]:
        either, short = self.form == Form.EITHER, self.form == Form.SHORT
        written = (self.first, self.second, self.third)
        years, months, days = (
            np.where(short, written[order.index(x)], y) for x, y in zip("ymd", written, strict=True)
        )
        if order != "mdy":
            months, days = np.where(either, days, months), np.where(either, months, days)
        lacking = (years < 100) & (self.form != Form.NUMBER)
        if lacking.any():
            years[lacking] = with_century(years[lacking])
        return years, months, days

    def _refuse_orders(self, misfits: dict[str, Booleans], dayfirst: bool | None) -> None:
        if dayfirst is not None:
            (order,) = misfits
            self.refuse(
                misfits[order],
                f"is not a date with the {_SHORT_NAME[order]}. Correct it, or change dayfirst=.",
            )
        self.refuse(misfits["dmy"] & misfits["mdy"], f"is not a date. {_EXAMPLES}")
        rare, usual = sorted(("dmy", "mdy"), key=lambda order: misfits[order].sum(), reverse=True)
        row = int(misfits[rare].argmax())
        self.refuse(
            misfits[usual],
            f'has the {_SHORT_NAME[rare]}, but "{self.cells[row]}" on {self.place.row} '
            f"{self.lines[row]} has the {_SHORT_NAME[usual]}. Write all dates in one order.",
        )

    def _most_regular(self, fitting: dict[str, Dates], open_order: Booleans) -> str:
        """Only a reading that gives a record, where the others give scraps, settles the order."""
        orders = list(fitting)
        if all(np.array_equal(fitting[x], fitting[orders[0]], equal_nan=True) for x in orders):
            return orders[0]
        shares = {order: _completeness(days) for order, days in fitting.items()}
        best, second = sorted(orders, key=lambda order: shares[order], reverse=True)[:2]
        if shares[best] >= 0.5 and shares[second] <= shares[best] / 5:
            if "ymd" not in (best, second):
                self.notes.append(
                    f"Read dates with the {_SHORT_NAME[best]}, the only order that spaces them "
                    "evenly."
                )
            return best
        differ = open_order & (fitting[best] != fitting[second])
        row = int(differ.argmax())
        self.refuse(
            differ,
            f"may be {fitting[best][row]} or {fitting[second][row]}, and no other date settles "
            "it. Pass dayfirst=True (--dayfirst) or dayfirst=False (--no-dayfirst).",
        )
        return best


def _is_ordered(days: Dates) -> bool:
    return bool((days[1:] >= days[:-1]).all() or (days[1:] <= days[:-1]).all())


def _completeness(days: Dates) -> float:
    """The share of its span's days, months or years that the dates fill, one to each."""
    present = np.unique(days[~np.isnat(days)])
    shares = [0.0]
    for unit in "DMY":
        steps = np.unique(present.astype(f"datetime64[{unit}]").astype(np.int64))
        if len(steps) and len(steps) == len(present):
            shares.append(len(steps) / (steps[-1] - steps[0] + 1))
    return max(shares)


def century_warning(years: Integers) -> str:
    return (
        f"The years have two digits, and were read as {years.min()} to {years.max()}. "
        "If that is wrong, save the dates with four."
    )


def with_century(years: Integers) -> Integers:
    """The unbroken run of years that ends latest, and not in the future."""
    today = datetime.date.today().year
    turns = np.diff(years)
    if (np.abs(turns) > 1).sum() == (np.abs(turns) == 99).sum() > 0:
        # Rows in order show each turn of a century, however many years they span.
        run = years + 100 * np.r_[0, np.cumsum((turns == -99).astype(int) - (turns == 99))]
    else:
        present = np.unique(years)
        holes = np.diff(present, append=present[0] + 100)
        last = present[holes.argmax()] if holes.max() > 1 else today % 100
        run = np.where(years > last, years - 100, years)
    full: Integers = run + (today - run.max()) // 100 * 100
    return full
