"""From text to a grid: finding the delimiter and splitting the lines."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from stochhydro.errors import StochhydroError
from stochhydro.records.parsing.timestamps import Form, form_of
from stochhydro.records.parsing.words import is_comment
from stochhydro.records.roles.headings import date_part, names_date
from stochhydro.records.sources.grid import HEAD_ROWS, Grid, Place, grid_of

# No-break spaces stay within a token, and a bracketed unit stays with its name.
_TOKEN = re.compile(r'"([^"]*)"|([^ \t]+(?:[ \t]+[(\[][^)\]]*[)\]])?)')
_QUOTED = re.compile(r'"[^"]*"')
_SAMPLE_LINES = 60
_MAX_DATE_TOKENS = 7


def split(text: str, place: Place) -> Grid:
    """The grid of a delimited text."""
    lines = text.split("\n")
    sample = _sample(lines)
    if sample and all(re.fullmatch(r'"([^"]|"")*[,;\t]([^"]|"")*"', line) for line in sample):
        # A spreadsheet that held each line in one cell has quoted it whole.
        lines = [x[1:-1].replace('""', '"') if x[:1] == x[-1:] == '"' else x for x in lines]
    if declared := re.fullmatch(r'"?sep=([,;|\t])"?[,;]*', lines[0], re.IGNORECASE):
        delimiter, lines[0] = declared[1], ""
    else:
        delimiter = _delimiter(lines)
    rows = _by_blanks(lines) if delimiter == " " else _by_mark(lines, delimiter, place)
    return grid_of(rows, place, delimiter)


def _sample(lines: list[str]) -> list[str]:
    """Lines that may hold data, from all through the file."""
    spread = lines[:: max(1, len(lines) // (4 * _SAMPLE_LINES))]
    sample = [x[:4000] for x in spread if re.search(r"\d", x) and not is_comment(x.strip('" '))]
    # Where rows start with a date, that tells them from titles and footers.
    dated = [line for line in sample if re.match(r'[\s";,]*\d', line)]
    sample = dated if 4 * len(dated) > len(sample) else sample
    return sample[:: max(1, len(sample) // _SAMPLE_LINES)]


def _delimiter(lines: list[str]) -> str:
    sample = _sample(lines)
    bare = [_QUOTED.sub('"', line) for line in sample]

    def usual(mark: str) -> bool:
        return 2 * sum(mark in line for line in bare) > len(bare)

    for mark in ";|":
        if usual(mark):
            return mark
    if usual("\t"):
        mixed = sum(bool(re.match(r"\s*\d+ +\d+ +\d", line)) for line in sample)
        if 2 * mixed > len(sample):
            return " "
        if not (usual(",") and all(re.search(r",\s*\t|\t\s*,|,.*\t$", x) for x in bare)):
            return "\t"
    filled = filter(str.strip, lines[:HEAD_ROWS])
    if not usual(",") or any(_heads_years(*pair) for pair in pairwise(filled)):
        return " "
    commas = Counter(line.count(",") for line in bare).most_common(1)[0][0]
    for line in lines[:HEAD_ROWS]:
        first = line.partition(",")[0]
        if line.count(",") == commas and len(first.split()) == 1 and names_date(first):
            return ","
    spaced = sum(_comma_is_within_a_value(line) for line in sample if "," in line)
    return " " if 2 * spaced > sum("," in line for line in sample) else ","


def _comma_is_within_a_value(line: str) -> bool:
    """True for "1950-01-01 12,5" and "Jan 1, 1950 12.5", and false for "1 Jan 1950,12"."""
    if re.match(r'\s*"[^"]*"\s*,', line):
        return False
    tokens = _tokens(line)
    date = " ".join(tokens[: _date_tokens(tokens)])
    if ", " in date and not date.endswith(",") and len(tokens) > 1:
        return not re.search(r"\d{4},", date)
    cells = [cell.strip() for cell in next(csv.reader([line], skipinitialspace=True))]
    if re.fullmatch(r"\d+( +\d+)+", cells[0]):
        return True
    if " " not in cells[0] or any(form_of(x) not in (None, Form.NUMBER) for x in cells):
        return False
    return bool(form_of(date) or " " in "".join(cells[1:2]))


def _by_mark(lines: list[str], delimiter: str, place: Place) -> Iterator[tuple[int, list[str]]]:
    # A quote in a comment opens no field.
    fed = (x.replace('"', "") if x[:1] == "#" and x.count('"') % 2 else x for x in lines)
    reader = csv.reader((line + "\n" for line in fed), delimiter=delimiter, skipinitialspace=True)
    done = 0
    try:
        for row in reader:
            if reader.line_num > done + 1:
                swallowed = lines[done + 1 : reader.line_num]
                if any(form_of(x.split(delimiter)[0].strip('" ')) for x in swallowed):
                    raise csv.Error
                row = [" ".join(cell.split()) for cell in row]
            yield done + 1, row
            done = reader.line_num
    except csv.Error:
        raise StochhydroError(
            f"{place.at(done + 1)}: a quotation mark opens here and is not closed, or a field is "
            "far too long. Close or remove the quotation mark."
        ) from None


def _by_blanks(lines: list[str]) -> Iterator[tuple[int, list[str]]]:
    counts = Counter(_date_tokens(_tokens(line)) for line in _sample(lines))
    apart = any(_lists_years(line) or _heads_date_parts(line) for line in lines[:HEAD_ROWS])
    joined = counts.most_common(1)[0][0] if counts and not apart else 1
    spans = _fixed_columns(_sample(lines))
    for number, line in enumerate(lines, 1):
        plain = line.isascii() and '"' not in line and "(" not in line and "[" not in line
        row = line.split() if plain else _tokens(line)
        if spans and len(row) != len(spans):
            row = _by_position(line, spans) or row
        if joined > 1 and re.search(r"\d", date := " ".join(row[:joined])) and form_of(date):
            row = [date, *row[joined:]]
        yield number, row


def _fixed_columns(sample: list[str]) -> list[tuple[int, int]]:
    """Where each field starts and ends, if padding lines the fields up at either edge."""
    rows = [[x.span() for x in re.finditer(r"\S+", line)] for line in sample if "\t" not in line]
    counts = Counter(map(len, rows))
    most = max(
        (count for count, seen in counts.items() if seen > max(1, len(rows) / 20)), default=0
    )
    if most < 3 or not any("  " in line.strip() for line in sample):
        return []
    edges = np.array([row for row in rows if len(row) == most])
    starts, ends = edges[:, :, 0].min(axis=0), edges[:, :, 1].max(axis=0)
    is_aligned = (np.ptp(edges, axis=0) == 0).any(axis=1).all() and (starts[1:] > ends[:-1]).all()
    return list(zip(starts.tolist(), ends.tolist(), strict=True)) if is_aligned else []


def _by_position(line: str, spans: list[tuple[int, int]]) -> list[str] | None:
    """A row with blank fields, or a header whose names hold single spaces."""
    if not line.lstrip()[:1].isdecimal():
        names = re.split(r" {2,}", line.strip())
        if len(names) == len(spans) and not is_comment(line):
            return names
    row = [""] * len(spans)
    for token in re.finditer(r"\S+", line):
        fields = [
            n
            for n, (start, end) in enumerate(spans)
            if token.start() == start or token.end() == end
        ]
        if len(fields) != 1 or row[fields[0]]:
            return None
        row[fields[0]] = token[0]
    return row if re.search(r"\d", line) else None


def _lists_years(line: str) -> bool:
    """Under such a header "Jan 1950" is a month and its first flow."""
    numbers = [int(x) for x in _tokens(line[:4000]) if len(x) == 4 and x.isdecimal()]
    steps = {later - earlier for earlier, later in pairwise(numbers)}
    return steps == {1} and len(numbers) == len(re.findall(r"\d+", line[:4000]))


def _heads_years(line: str, below: str) -> bool:
    """Whether spaces part a row of years, and as many fields in the row under it."""
    return "," not in line and _lists_years(line) and len(below.split()) >= len(line.split()) > 2


def _heads_date_parts(line: str) -> bool:
    return {"year", "month"} <= {date_part(token) for token in _tokens(line[:200])[:4]}


def _tokens(line: str) -> list[str]:
    return [quoted or bare for quoted, bare in _TOKEN.findall(line)]


def _date_tokens(tokens: list[str]) -> int:
    """How many leading tokens make one date, as three do in "1 Jan 1950 12"."""
    if len(tokens) > 1 and form_of(tokens[0]) not in (None, Form.NUMBER) and ":" not in tokens[1]:
        return 1
    for count in range(min(_MAX_DATE_TOKENS, len(tokens) - 1), 1, -1):
        date = " ".join(tokens[:count])
        if re.search(r"[^\d\s.,]|\d\. ", date) and form_of(date):
            return count
    return 1
