import numpy as np
import pandas as pd
import pytest

import stochhydro as sh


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


@pytest.fixture(scope="session")
def record():
    return make_record


@pytest.fixture(scope="session")
def varied():
    """A fit to 100 recessions whose log K has a standard deviation of 0.3 about log 0.02.

    No days are skipped, as a high K would lower the first flow that is kept and so give a slope.
    """
    return sh.RecessionModel(skip_days=0).fit(
        make_record(1, spread=0.3, noise=0.02, events=100), seed=1
    )
