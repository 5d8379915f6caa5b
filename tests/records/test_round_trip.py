"""One record, written in random combinations of the forms that people use, comes back exactly."""

import csv
import io
import random
import warnings
from dataclasses import dataclass

import numpy as np
import openpyxl
import pandas as pd
import pytest

import stochhydro as sh

MONTH_NAMES = [
    "January February March April May June July August September October November December",
    "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec",
    "Januar Februar März April Mai Juni Juli August September Oktober November Dezember",
    "janv. févr. mars avr. mai juin juil. août sept. oct. nov. déc.",
]
DAY_FORMS = [
    *("{y}-{m:02}-{d:02}", "{y}/{m}/{d}", "{y}{m:02}{d:02}", "{y}-{m:02}-{d:02}T23:00:00-05:00"),
    *("{d:02}.{m:02}.{y}", "{d}/{m}/{y}", "{m}/{d}/{y}", "{m:02}-{d:02}-{y} 00:00"),
    *("{d} {name} {y}", "{d:02}-{name}-{y}", "{name} {d}, {y}", "{serial}"),
    *("{y}|{m}|{d}", "{d}|{name}|{y}"),
]
FORMS = {
    "D": DAY_FORMS,
    "MS": [*DAY_FORMS, "{y}-{m:02}", "{m:02}/{y}", "{name} {y}", "{y}|{m}", "by month", "by year"],
    "YS": ["{y}", "{y}-{m:02}-{d:02}", "{d}/{m}/{y}", "{serial}"],
}
HEADINGS = {"{y}": "year", "{m}": "month", "{name}": "month", "{d}": "day"}


@dataclass
class Case:
    record: pd.Series
    content: bytes
    options: dict
    hints: dict  # for each option, its true value, where the file does not settle it


def make_record(rng):
    step = rng.choice(["D", "D", "MS", "MS", "YS"])
    start = pd.Timestamp(rng.randint(1930, 1990), rng.randint(1, 12), rng.randint(1, 28))
    dates = pd.date_range(start, periods=rng.choice([4, 9, 30, 70]), freq=step)
    digits, top = rng.choice([0, 1, 2, 3]), rng.choice([5, 900, 3000, 3e6])
    values = [round(rng.uniform(0, top), digits) for _ in dates]
    if len(dates) > 4:
        values[rng.randrange(1, len(dates) - 1)] = np.nan
    return pd.Series(values, dates), step, digits


def date_cells(date, form, names):
    serial = (date - pd.Timestamp("1899-12-30")).days
    fields = {"y": date.year, "m": date.month, "d": date.day, "name": names[date.month - 1]}
    return form.format(**fields, serial=serial).split("|")


def make_case(rng):
    record, step, digits = make_record(rng)
    form, case = rng.choice(FORMS[step]), rng.choice([str, str.upper, str.lower])
    names = [case(name) for name in rng.choice(MONTH_NAMES).split()]
    delimiter, decimal = rng.choice([",", ";", "\t", " ", "xlsx"]), rng.choice(".,")
    group = rng.choice(["", "", "\xa0", " ", "'", ",."[decimal == ","]])
    if (delimiter, group, digits) == (",", ".", 0):
        group = ""  # that would be, byte for byte, a plain CSV file of smaller flows
    gap = rng.choice(["-999", "-9999", "-999999", "Ice", "EQP", "NA", *[""] * (delimiter != " ")])

    def number(value):
        if np.isnan(value):
            return gap
        if delimiter == "xlsx":
            return value
        return f"{value:,.{digits}f}".translate({ord(","): group, ord("."): decimal})

    options, hints = {}, {}
    if form.startswith("by"):
        years = sorted(set(record.index.year))
        years += [years[-1] + 1]
        cells = [
            [y, *(number(record.get(f"{y}-{m:02}-01", np.nan)) for m in range(1, 13))]
            for y in years
        ]
        rows = [[case("Year" if form == "by month" else "Month"), *names], *cells]
        header, *body = rows if form == "by month" else map(list, zip(*rows, strict=True))
    else:
        parts = form.split("|") if "|" in form or form == "{y}" else []
        header = [case(x) for x in [HEADINGS[part] for part in parts] or ["Date"]]
        body = [[*date_cells(date, form, names), number(x)] for date, x in record.items()]
        if rng.random() < 0.3:
            header += ["Upper", "Lower"]
            body = [[*row, row[-1]] for row in body]
            options["column"] = "lower"
        else:
            header.append(case(rng.choice(["Flow", "Q [m3/s]", "Abfluss", "Débit (l/s)"])))
        body = rng.choice([body, body[::-1], rng.sample(body, len(body))])
        body += rng.choice([[], [body[1]]])
        swapped = {(d.month, d.day) == (d.day, d.month) for d in record.index} != {True}
        is_open = form[:2] in ("{d", "{m") and "{m" in form and "{d" in form
        if is_open and swapped and record.index.day.max() <= 12:
            hints["dayfirst"] = form.startswith("{d")
    if delimiter != "xlsx" and (digits == 3 or (digits == 0 and group in (".", ","))):
        hints["decimal"] = decimal
    body.insert(
        rng.randrange(len(body)), rng.choice([[], ["# checked in 1999"], [""] * len(header)])
    )
    titles = rng.choice([[], [["Mühlbach at Oakton"], []], [["# export", "2024-05-01"]]])
    footer = rng.choice(
        [[], [[], ["Source: the water board"]], [["Total", *[""] * (len(header) - 2), number(7)]]]
    )
    rows = [*titles, header, *body, *footer]
    return Case(record, save(rows, delimiter, rng), options, hints)


def save(rows, delimiter, rng):
    if delimiter == "xlsx":
        book, stream = openpyxl.Workbook(), io.BytesIO()
        for row in rows:
            book.active.append(row)
        book.save(stream)
        return stream.getvalue()
    stream = io.StringIO()
    quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    ending = rng.choice(["\n", "\r\n", "\r"])
    csv.writer(stream, delimiter=delimiter, quoting=quoting, lineterminator=ending).writerows(rows)
    encodings = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]
    return stream.getvalue().encode(rng.choice(encodings))


def check(read, seed):
    """Whether the file needed no hint. Only an option that it left open may be asked for."""
    case = make_case(random.Random(seed))
    options = dict(case.options)
    while True:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("error", sh.StochhydroWarning)
                record = read(case.content, **options)
            break
        except (sh.StochhydroError, sh.StochhydroWarning) as question:
            asked = [x for x in case.hints if f"{x}=" in str(question) and x not in options]
            if not asked:
                raise
            options[asked[0]] = case.hints[asked[0]]
    assert list(record.index) == list(case.record.index)
    np.testing.assert_array_equal(record, case.record)
    return options == case.options


@pytest.mark.parametrize("batch", range(4))
def test_a_record_comes_back_exactly_or_the_ambiguity_is_named(read, batch):
    unaided = [check(read, seed) for seed in range(100 * batch, 100 * batch + 100)]
    assert sum(unaided) >= 80
