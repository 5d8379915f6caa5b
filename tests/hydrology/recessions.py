"""Records of recessions whose constants are known."""

import numpy as np
import pandas as pd


def make_record(seed, *, k=0.02, spread=0.0, noise=0.04, events=40, memory=0.0, timescale=None):
    """Recessions end to end, each from a sudden peak, with noise and rounded to three figures."""
    rng, pieces = np.random.default_rng(seed), []
    for _ in range(events):
        start, days = rng.uniform(8, 20), np.arange(rng.integers(20, 41))
        pace = np.exp(spread * rng.standard_normal())
        left = (
            np.exp(-pace * days / timescale)
            if timescale
            else (1 + pace * k * start**0.5 * days) ** -2
        )
        pieces.append(start * left)
    flow = np.concatenate(pieces)
    errors = noise * np.sqrt(1 - memory**2) * rng.standard_normal(len(flow))
    flow *= np.exp(np.convolve(errors, memory ** np.arange(100))[: len(flow)])
    rounded = [float(f"{value:.3g}") for value in flow]
    return pd.Series(rounded, pd.date_range("2001-01-01", periods=len(flow)))
