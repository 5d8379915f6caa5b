"""Whether the river has changed, by more than one with its persistence does by chance.

The statistic is a Bayes factor, of a line or of a step at any date, in the normal scores of the
years. Its null distribution comes from unchanging rivers with the persistence that is left once
the change is taken out: a persistence fitted to the record as it stands would swallow the change.
"""

import itertools
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtri, softmax
from scipy.stats import rankdata

from stochhydro._types import Floats
from stochhydro.checks.result import Check, short
from stochhydro.records import years

# For each of the two checks, so that together they raise a false alarm once in twenty at most.
THRESHOLD = 0.025
LEAST_YEARS, RECENT_YEARS = 10, 5
# The persistences allowed for: the correlation from year to year, and the share of the variance
# that is a slow drift, each with its prior weight.
_CORRELATIONS = {-0.2: 1, 0.0: 3, 0.2: 4, 0.4: 3, 0.6: 2, 0.8: 1}
_DRIFT_SHARES = {0.0: 3, 0.1: 3, 0.25: 2, 0.5: 1}
_DRIFT_YEARS = 12
# The prior variance of a change, over that of the years.
_CHANGE_VARIANCE = 4.0
_SURROGATES, _MOST_POINTS = 2000, 120
_SERIES = {"mean": "mean flow", "low": "lowest flow of a year"}
_OPTIONS = (
    'Either fit with change="{0}" (--change {0}; PRModel, CarryoverModel and MultisiteModel have '
    "it), which plans from today's level, or fit only the years that stand for today "
    "(--period {1}:). The record alone does not tell the cause."
)
_LEFT_OVER = (
    "The fitted change does not account for this. Try the other kind of change, or fit only the "
    "years that stand for today (--period {1}:)."
)


@dataclass(frozen=True)
class Finding:
    """The chance that an unchanging river shows as much, and the log Bayes factor for a change."""

    p_value: float
    evidence: float
    year: int  # for a step, the likeliest first year at the new level


def checks(record: pd.Series, seed: int, *, adjusted: bool = False) -> list[Check]:
    """`trend` and `shift` for a monthly or annual record; an `adjusted` one is at today's level."""
    table, rng = years.by_year(record), np.random.default_rng([seed, 3])
    if len(table) < LEAST_YEARS:
        message = (
            f"Not tested: {len(table)} whole years cannot tell a change from a run of wet or dry "
            f"years. That takes {LEAST_YEARS} at the least."
        )
        return [Check(name, np.nan, THRESHOLD, True, message) for name in ("trend", "shift")]
    # An annual record's lowest flow is its mean.
    tested = ["mean"] if np.allclose(table["mean"], table["low"]) else ["mean", "low"]
    found = {
        name: {series: examine(table[series], name == "shift", rng) for series in tested}
        for name in ("trend", "shift")
    }
    best = max(found, key=lambda name: max(x.evidence for x in found[name].values()))
    rows = []
    for name, findings in found.items():
        p_values = {x: min(1.0, len(tested) * findings[x].p_value) for x in tested}
        p_value, failing = min(p_values.values()), [x for x in tested if p_values[x] < THRESHOLD]
        shown = failing or ["mean"]
        units = f" {record.attrs.get('units', '')}".rstrip()
        sizes = " ".join(_size(name, table[x], findings[x].year, units) for x in shown)
        chance = f"{p_value:.1%}" if p_value >= 0.001 else "under 0.1%"
        if failing:
            year = found["shift"][failing[0]].year
            kind = "step" if best == "shift" else "trend"
            verdict = (
                f"An unchanging river with this persistence shows as much in {chance} of its "
                f"records. A {kind} describes the change best. {_recent(name, year, table)}"
            ) + (_LEFT_OVER if adjusted else _OPTIONS).format(kind, year)
        else:
            verdict = "That is within what a river with this persistence does by chance."
        opening = "With the fitted change taken out: " if adjusted else ""
        rows.append(Check(name, p_value, THRESHOLD, not failing, f"{opening}{sizes} {verdict}"))
    return rows


def examine(values: pd.Series, step: bool, rng: np.random.Generator) -> Finding:
    """Test a series by year for a step, or else for a trend."""
    # A long record is averaged in blocks, as the work grows with the square of its length.
    block = np.arange(len(values)) // -(-len(values) // _MOST_POINTS)
    when = values.index.to_series().groupby(block).first().to_numpy()
    scores = ndtri(rankdata(values.groupby(block).mean()) / (len(when) + 1))
    if np.ptp(scores) == 0:
        return Finding(1.0, -np.inf, int(when[len(when) // 2]))
    shapes = when >= when[2:-1, None] if step else (when[None] - when[0]) / np.ptp(when)
    covariances, log_prior = _persistences(when)
    model = _Regressions(covariances, shapes.astype(float))

    def weighed(series: Floats) -> tuple[Floats, Floats]:
        """For each column: each persistence's probability with no change, and the odds of one."""
        still, odds = model.log_likelihood_and_odds(series)
        return softmax(log_prior[:, None] + still, axis=0), odds

    prior, odds = (x[..., 0] for x in weighed(scores[:, None]))
    joint = prior[:, None] * odds / len(shapes)
    counts = rng.multinomial(_SURROGATES, joint.sum(axis=1) / joint.sum())
    pairs = zip(np.linalg.cholesky(covariances), counts, strict=True)
    made = np.hstack([root @ rng.standard_normal((len(when), n)) for root, n in pairs])
    # Each surrogate takes the record's own scores, and so its ties.
    prior, odds = weighed(np.sort(scores)[made.argsort(axis=0).argsort(axis=0)])
    as_much = np.count_nonzero((prior * odds.mean(axis=1)).sum(axis=0) >= joint.sum())
    year = int(when[2 + joint.sum(axis=0).argmax()])
    return Finding((1 + as_much) / (1 + _SURROGATES), float(np.log(joint.sum())), year)


class _Regressions:
    """For each persistence, a normal series of unknown mean and size, with and without a change."""

    def __init__(self, covariances: Floats, shapes: Floats) -> None:
        inverse = np.linalg.inv(covariances)
        sums = inverse.sum(axis=2, keepdims=True)
        total = sums.sum(axis=1, keepdims=True)
        self.precision = inverse - sums * sums.mT / total  # with the mean integrated out
        self.log_volume = (np.linalg.slogdet(covariances)[1][:, None] + np.log(total[:, 0])) / 2
        self.contrasts = shapes @ self.precision
        self.information = 1 / _CHANGE_VARIANCE + (self.contrasts * shapes).sum(axis=2)[..., None]

    def log_likelihood_and_odds(self, series: Floats) -> tuple[Floats, Floats]:
        """Of each column: by persistence with no change, and each shape's factor on that."""
        squares, half = (self.precision @ series * series).sum(axis=1), (len(series) - 1) / 2
        left = 1 - (self.contrasts @ series) ** 2 / (self.information * squares[:, None])
        odds = left**-half / np.sqrt(_CHANGE_VARIANCE * self.information)
        return -self.log_volume - half * np.log(squares), odds


def _persistences(when: Floats) -> tuple[Floats, Floats]:
    """The covariance of the years under each persistence, and its log prior weight."""
    apart = np.abs(when[:, None] - when) // np.diff(when).min()
    drift = np.exp(-np.abs(when[:, None] - when) / _DRIFT_YEARS)
    pairs = list(itertools.product(_CORRELATIONS, _DRIFT_SHARES))
    covariances = np.array([(1 - share) * phi**apart + share * drift for phi, share in pairs])
    return covariances, np.log([_CORRELATIONS[phi] * _DRIFT_SHARES[share] for phi, share in pairs])


def _size(name: str, values: pd.Series, year: int, units: str) -> str:
    if name == "shift":
        _, start, end = years.step_at(values, year)
        when = f"in a step at {year}"
    else:
        start, end = years.line_ends(values)
        when = f"along a line from {values.index[0]} to {values.index[-1]}"
    share = f" by {abs(end / start - 1):.0%}" if start > 0 else ""
    return (
        f"The {_SERIES[str(values.name)]} {'rose' if end > start else 'fell'}{share} {when}, "
        f"from {short(start)} to {short(end)}{units}."
    )


def _recent(name: str, year: int, table: pd.DataFrame) -> str:
    since = int((table.index >= year).sum())
    return recent_step(since) + " " if name == "shift" and since <= RECENT_YEARS else ""


def recent_step(years_since: int) -> str:
    """What a step so near the record's end leaves unknown."""
    return (
        f"The step lies within the record's last {years_since} years. They show that the flow has "
        "been unusual, but cannot tell a lasting change from a dry or wet spell, and give the new "
        "level only roughly: plan for both."
    )
