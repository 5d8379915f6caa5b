"""Adjusting the innovations until the flows' correlations are the record's.

Joined as they are, the innovations give flows that are too little alike. Whitening them costs some
dependence, and so do the cut at each New Year and the sites' separate posterior draws.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from stochhydro._types import Floats
from stochhydro.models.multisite.correlations import Correlations
from stochhydro.models.multisite.innovations import pooled_correlation, square_root
from stochhydro.models.multisite.running import Basin, stationary
from stochhydro.models.pr import PRFit
from stochhydro.records.calendar import date_range

_ROUNDS, _STEP = 5, 0.7
# Synthetic years in each round, which put a correlation's noise near 0.01.
_YEARS = 4000
# Keeps the mixing from blowing up the small difference between nested gauges.
_NUGGET = 0.02
_IMPULSES = 200
# The matched scores come in this many mirrored pairs, which carry the uncertainty of the match.
_PAIRS = 16
# The flows' correlations follow the scores' only in part, so the scores move this much further.
_LEVER = 1.2


def matched_scores(
    basin: Basin, fits: Sequence[PRFit], record: pd.DataFrame, rng: np.random.Generator
) -> Floats:
    """Versions of `basin.scores`, with the sites mixed by what synthetic records lack of the real.

    The record's correlations are off by chance as a synthetic record's are, so each version is
    moved by one synthetic record's error.
    """
    dates, members = record.index.to_numpy(), -(-12 * _YEARS // len(record))
    draw = rng.integers(len(basin.weights), size=members)
    seed = rng.integers(2**63)  # one for all sites, so that chance does not set twins apart
    pattern = np.array([_yearly_pattern(fit, np.random.default_rng(seed)) for fit in fits])
    present = record.notna().to_numpy().astype(float)
    shared = present.T @ present
    trust = shared / np.maximum.outer(np.diag(shared), np.diag(shared))
    scores, flows = basin.scores, np.empty((len(fits), members, len(dates)))
    for _ in range(_ROUNDS):
        stationary(replace(basin, scores=scores), fits, dates).fill(draw, rng, list(flows))
        found = Correlations.of(record, flows.transpose(1, 2, 0))
        scores = _moved(scores, pattern, found.residuals(), _STEP * trust)
    versions = [
        _moved(scores[[number // 2 % len(scores)]], pattern, errors, _LEVER * trust)
        for number, errors in enumerate(found.chance_errors(_PAIRS))
    ]
    return np.concatenate(versions)


def _moved(scores: Floats, pattern: Floats, change: Mapping[str, Floats], weight: Floats) -> Floats:
    """With `weight` times the monthly and the annual `change` added to the correlations."""
    years = np.einsum("cysm,sm->cys", scores, pattern)[..., None]
    within = _mixed(scores - years * pattern, weight * change["monthly"])
    return within + _mixed(years, weight * change["annual"]) * pattern


def _yearly_pattern(fit: PRFit, rng: np.random.Generator) -> Floats:
    """What each month's innovation adds to the flow of that year and the next, with length 1."""
    run = fit._stationary_run(date_range(np.datetime64("2001-01"), 24, "month"))
    draw = np.tile(rng.integers(fit._draw_count, size=_IMPULSES), 13)
    innovations = np.tile(rng.standard_normal((_IMPULSES, run.warm_up + 24)), (13, 1, 1))
    innovations[np.arange(1, 13), :, run.warm_up + np.arange(12)] += 1
    flow = np.empty((len(draw), 24))
    run.drive(draw, run.start(draw, rng), innovations.reshape(len(draw), -1), flow)
    totals = flow.reshape(13, -1).sum(axis=1)
    pattern: Floats = (totals[1:] - totals[0]) / np.linalg.norm(totals[1:] - totals[0])
    return pattern


def _mixed(scores: Floats, change: Floats) -> Floats:
    """The least change to (completion, year, site, month) that adds this to the correlations."""
    size = np.sqrt(np.mean(scores**2, axis=(0, 1, 3)))[:, None]
    now = pooled_correlation(np.concatenate(list(scores))) + _NUGGET * np.eye(len(size))
    root = square_root(now)
    inverse = np.linalg.inv(root)
    # The optimal transport from one normal distribution to another.
    mixing = inverse @ square_root(root @ (now + change) @ root) @ inverse
    mixed: Floats = mixing @ (scores / size)
    return mixed * size / np.sqrt(np.mean(mixed**2, axis=(0, 1, 3)))[:, None]
