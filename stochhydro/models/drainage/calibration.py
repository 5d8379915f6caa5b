"""A record, its signatures, and those of synthetic records taken through the same gauge."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd

from stochhydro._types import Floats
from stochhydro.inference.settings import cores
from stochhydro.models.drainage import rain as rain_process
from stochhydro.models.drainage.emulator import Target
from stochhydro.models.drainage.gauge import gauge_of
from stochhydro.models.drainage.signatures import (
    ANNUAL_SIGNATURES,
    DRIEST_LOWS,
    RAIN_SIGNATURES,
    SIGNATURES,
    USUAL_PEAK,
    of_draws,
    of_record,
)
from stochhydro.models.generator import in_mean_flows

# Simulations get their random numbers in batches of this size, whatever the number of threads.
_BATCH = 25


class Observations:
    """Daily flow and, if there is any, the rain on the same dates.

    The paper's form is not asked for the `annual` signatures.
    """

    def __init__(self, record: pd.Series, rain: pd.Series | None, *, annual: bool) -> None:
        flow, self.rain = in_mean_flows(record), rain
        depths = None if rain is None else in_mean_flows(rain) * (rain > 0).sum() / rain.count()
        self.gauge = gauge_of(flow, record.index, depths)
        made = SIGNATURES + ANNUAL_SIGNATURES + (() if rain is None else RAIN_SIGNATURES)
        self._used = [i for i, x in enumerate(made) if annual or x not in ANNUAL_SIGNATURES]
        self.signatures = tuple(made[i] for i in self._used)
        fallen = np.empty(0) if depths is None else np.nan_to_num(depths)
        # With no loss to take up the dry share, centring on it would settle the timescales alone.
        centred = [0, 1, self.signatures.index(USUAL_PEAK)] if annual else [0]
        if annual and record.quantile(0.01) > 0:
            centred.append(self.signatures.index(DRIEST_LOWS))
        self.target = Target(
            of_record(np.nan_to_num(flow), fallen, self.gauge)[self._used],
            np.array([signature.allowance for signature in self.signatures]),
            np.array([signature.firm for signature in self.signatures]),
            centred,
        )

    def rain_draws(self, count: int, rng: np.random.Generator) -> Floats:
        """Draws of the storm process, which are empty without rain."""
        if self.rain is None:
            return np.empty((count, 0, 12))
        relative = pd.Series(in_mean_flows(self.rain), self.rain.index)
        return rain_process.posterior(relative, count, rng)

    def synthetic(
        self, terms: Floats, rain: Floats, rng: np.random.Generator, *, bulk: bool = True
    ) -> Floats:
        """The signatures of one synthetic record for each row of `terms` and `rain`."""
        firsts = range(0, len(terms), _BATCH)

        def batch(first: int, stream: np.random.Generator) -> Floats:
            rows = slice(first, first + _BATCH)
            return of_draws(terms[rows], rain[rows], bulk, self.gauge, stream)[:, self._used]

        with ThreadPoolExecutor(cores()) as pool:
            return np.vstack(list(pool.map(batch, firsts, rng.spawn(len(firsts)))))
