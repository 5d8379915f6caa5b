"""A table of gauges as checked monthly records."""

import itertools
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import pandas as pd

from stochhydro.errors import StochhydroError
from stochhydro.records import monthly_means
from stochhydro.records.calendar import label
from stochhydro.records.gauges import Site, at_site, gauge_records, listed

Gauges: TypeAlias = pd.DataFrame | Mapping[Any, pd.Series]

LEAST_OVERLAP = 36
_PAIRS_SHOWN = 5


def monthly_records(data: Gauges, place: str = "") -> dict[Site, pd.Series]:
    """Each site's own monthly record, from its first value to its last."""
    records = {}
    for site, record in gauge_records(data, place).items():
        with at_site(site):
            records[site] = monthly_means(record)
    return records


def check_several(sites: Iterable[Site]) -> None:
    """Refuse a single gauge."""
    if len(names := list(sites)) < 2:
        raise StochhydroError(
            f"MultisiteModel needs two sites or more, and got {listed(names) or 'none'}. Give a "
            'column for each, as stochhydro.read(path, column="*") does, or use PRModel.'
        )


def overlaps(frame: pd.DataFrame) -> dict[tuple[Site, Site], int]:
    """The number of months in which both sites of each pair have a value."""
    present = frame.notna().to_numpy().astype(float)
    counts, sites = present.T @ present, frame.columns.tolist()
    pairs = itertools.combinations(range(len(sites)), 2)
    return {(sites[a], sites[b]): int(counts[a, b]) for a, b in pairs}


def check_overlap(frame: pd.DataFrame) -> None:
    """Refuse sites whose dependence the record cannot show."""

    def spanned(site: Site) -> str:
        first, last = frame[site].dropna().index.to_numpy()[[0, -1]]
        return f'"{site}" ({label(first, "month")} to {label(last, "month")})'

    short = [(pair, count) for pair, count in overlaps(frame).items() if count < LEAST_OVERLAP]
    if short:
        shown = [f"{spanned(a)} and {spanned(b)} share {n}" for (a, b), n in short[:_PAIRS_SHOWN]]
        if len(short) > len(shown):
            shown.append(f"and {len(short) - len(shown)} more pairs")
        raise StochhydroError(
            f"The sites overlap too little to tell how they vary together. Each pair needs "
            f"{LEAST_OVERLAP} months with a value at both, but {'; '.join(shown)}. Leave "
            "out one site of each such pair, or give longer records."
        )


def merged_notes(notes: Mapping[Site, Iterable[str]]) -> list[str]:
    """Each note once, after the sites for which it holds unless that is all of them."""
    holders: dict[str, list[Site]] = {}
    for site, texts in notes.items():
        for text in dict.fromkeys(texts):
            holders.setdefault(text, []).append(site)
    return [
        text if len(sites) == len(notes) else f"{listed(sites)}: {text}"
        for text, sites in holders.items()
    ]
