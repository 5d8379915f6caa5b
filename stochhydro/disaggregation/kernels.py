"""Choosing a pattern for each period, and joining the patterns; see docs/disaggregation.md."""

import math

import numpy as np

from stochhydro._jit import inline, jit
from stochhydro._types import Floats, Integers
from stochhydro.disaggregation.patterns import OFFSET, Patterns

# The candidates that are compared in full: those nearest in mean level, within these limits.
_POOL_SHARE, _LEAST_POOL, _LARGEST_POOL = 0.25, 8, 96
# The weights, beside a period's own level, of the step into it and of the next period's level.
_CONTINUITY, _LOOK_AHEAD = 0.25, 0.1
_UNKNOWN_JUMP, _DRY_PENALTY = 0.5, 1e6
_PASSES, _YIELD = 4, 3.0
# No pass may take all of a flow: it could be its period's only one.
_LEAST_FACTOR = 0.05


@jit
def split(totals: Floats, uniform: Floats, patterns: Patterns, parts: Floats) -> None:
    """Fill `parts(series, part, site)` from `totals(series, period, site)`.

    `uniform` holds a random number for each series and period.
    """
    _, periods, sites = totals.shape
    edges, flow = patterns.edges, patterns.flow
    means, levels = np.empty((periods, sites)), np.empty((periods, sites))
    steps, distance = np.empty((periods, sites)), np.empty(_LARGEST_POOL)
    for series in range(len(totals)):
        out = parts[series]
        for t in range(periods):
            for site in range(sites):
                means[t, site] = totals[series, t, site] / patterns.mean[site]
                levels[t, site] = math.log(means[t, site] + OFFSET)
                steps[t, site] = 0.0
        for t in range(periods):
            chosen = _choose(patterns, means, levels, out, t, uniform[series, t], distance)
            length = edges[t + 1] - edges[t]
            for site in range(sites):
                start = patterns.start[chosen]
                if _is_dry(patterns.level[chosen, site]):
                    start = patterns.flowing[patterns.kind[t], site]
                for i in range(length):
                    out[edges[t] + i, site] = flow[start + i, site]
                _rescale(out, patterns.days, edges, t, site, means[t, site])
                # A join's step is the mean of those that the two patterns took there.
                steps[t, site] += _step(flow[start - 1, site], flow[start, site]) / 2
                if t + 1 < periods:
                    end = start + length
                    steps[t + 1, site] += _step(flow[end - 1, site], flow[end, site]) / 2
        for site in range(sites):
            for number in range(_PASSES):
                for t in range(1, periods):
                    # Bending the drier period would move its low flows, so the wetter yields.
                    share = 1 / (1 + math.exp(_YIELD * (levels[t, site] - levels[t - 1, site])))
                    _join(out, edges[t], site, steps[t, site], share, patterns.taper)
                for t in range(periods):
                    mean = means[t, site] if number + 1 < _PASSES else totals[series, t, site]
                    _rescale(out, patterns.days, edges, t, site, mean)


@inline
def _is_dry(level: float) -> bool:
    return level <= math.log(OFFSET) + 1e-12


@inline
def _step(before: float, after: float) -> float:
    """The change of log flow; 0 beside a gap."""
    step = math.log((after + OFFSET) / (before + OFFSET))
    return 0.0 if math.isnan(step) else step


@jit
def _choose(
    patterns: Patterns,
    means: Floats,
    levels: Floats,
    out: Floats,
    t: int,
    uniform: float,
    distance: Floats,
) -> int:
    """One of the nearest candidates for period `t`, the j-th with a chance of about 1 / j."""
    low, high = patterns.bounds[patterns.kind[t]], patterns.bounds[patterns.kind[t] + 1]
    sites, key = means.shape[1], 0.0
    for site in range(sites):
        usual = patterns.level[(low + high) // 2, site]
        key += (usual if math.isnan(levels[t, site]) else levels[t, site]) / sites
    pool = min(max(int(_POOL_SHARE * (high - low)), _LEAST_POOL), _LARGEST_POOL, high - low)
    first, last = low, high - pool
    while first < last:
        middle = (first + last) // 2
        if key - patterns.key[middle] > patterns.key[middle + pool] - key:
            first = middle + 1
        else:
            last = middle
    for i in range(pool):
        distance[i] = 0.0
    for site in range(sites):
        if not means[t, site] > 0:
            continue
        before = math.log(out[patterns.edges[t] - 1, site] + OFFSET) if t else math.nan
        after = levels[t + 1, site] if t + 1 < len(levels) else math.nan
        for i in range(pool):
            scaling = levels[t, site] - patterns.level[first + i, site]
            jump = before - patterns.preceding[first + i, site] - scaling
            ahead = after - patterns.following[first + i, site] - scaling
            penalty = _DRY_PENALTY if _is_dry(patterns.level[first + i, site]) else 0.0
            distance[i] += scaling**2 + penalty
            # A candidate that begins after a gap must not win by having no step to compare.
            unknown = 0.0 if math.isnan(before) else _UNKNOWN_JUMP
            distance[i] += _CONTINUITY * (unknown if math.isnan(jump) else jump) ** 2
            distance[i] += 0.0 if math.isnan(ahead) else _LOOK_AHEAD * ahead**2
    chosen = -1
    for _ in range(int((1 + max(pool / 3, min(pool, 3))) ** uniform)):
        nearest = 0
        for i in range(pool):
            if distance[i] < distance[nearest]:
                nearest = i
        if chosen >= 0 and distance[nearest] >= _DRY_PENALTY:
            break
        chosen, distance[nearest] = nearest, math.inf
    return int(first + chosen)


@jit
def _rescale(out: Floats, days: Floats, edges: Integers, t: int, site: int, mean: float) -> None:
    volume, length = 0.0, 0.0
    for i in range(edges[t], edges[t + 1]):
        volume, length = volume + out[i, site] * days[i], length + days[i]
    share = length / volume if volume > 0 else 0.0
    for i in range(edges[t], edges[t + 1]):
        out[i, site] = out[i, site] * share * mean


@jit
def _join(out: Floats, edge: int, site: int, step: float, share: float, taper: int) -> None:
    """Bend both sides of a join towards this step of log flow, the earlier by `share` of it."""
    before, after = out[edge - 1, site], out[edge, site]
    if math.isnan(before + after):
        return
    excess = _step(before, after) - step
    flowing = before > 0 and after > 0
    for side in range(2):
        flow, sign, part = (before, 1, share) if side == 0 else (after, -1, 1 - share)
        # Beside a zero, a flow may only fall: a pattern that ran dry says nothing of a rise.
        if flow > 0 and (flowing or sign * excess < 0):
            wanted = (flow + OFFSET) * math.exp(sign * excess * (part if flowing else 1.0)) - OFFSET
            factor = min(max(wanted / flow, _LEAST_FACTOR), 1 / _LEAST_FACTOR)
            for i in range(taper):
                out[edge - 1 + side - sign * i, site] *= 1 + (factor - 1) * (1 - i / taper)
