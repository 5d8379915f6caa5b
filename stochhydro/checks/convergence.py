"""Whether the sampler explored the posterior."""

import warnings
from collections.abc import Mapping

import numpy as np
import pandas as pd

from stochhydro._types import Floats
from stochhydro.checks.result import Check
from stochhydro.inference.compat import arviz, uncompiled

MAX_R_HAT, MIN_ESS, MAX_DIVERGENT = 1.02, 100, 0.005
_LONGER = "Fit again with more draws and tuning steps, and treat the intervals as rough until then."


def diagnostics(draws: Mapping[str, Floats]) -> pd.DataFrame:
    """ArviZ's `r_hat` and bulk `ess` of each (chain, draw) array; NaN for one that never varies."""
    rows = dict.fromkeys(draws, (np.nan, np.nan))
    with warnings.catch_warnings(), uncompiled():
        warnings.simplefilter("ignore")
        for name, values in draws.items():
            if np.ptp(values) > 0:
                # One chain is compared with itself, half against half.
                half = values.shape[1] // 2
                chains = values if len(values) > 1 else values[0, : 2 * half].reshape(2, half)
                rows[name] = float(arviz().rhat(chains)), float(arviz().ess(values))
    return pd.DataFrame.from_dict(rows, orient="index", columns=["r_hat", "ess"])


def checks(table: pd.DataFrame, divergent: float) -> list[Check]:
    """Checks of the `diagnostics` table and of the share of divergent draws."""
    known = table.dropna()
    if known.empty:
        return [Check("r_hat", np.nan, MAX_R_HAT, False, f"The sampler never moved. {_LONGER}")]
    r_hat, ess = known["r_hat"].max(), known["ess"].min()
    agree, enough, smooth = r_hat <= MAX_R_HAT, ess >= MIN_ESS, divergent <= MAX_DIVERGENT
    mixing = (
        "The sampler's chains agree with each other."
        if agree
        else f"The sampler's chains disagree about {known['r_hat'].idxmax()}. {_LONGER}"
    )
    size = (
        f"Every parameter rests on at least {ess:.0f} independent draws."
        if enough
        else f"{known['ess'].idxmin()} rests on only {ess:.0f} independent draws. {_LONGER}"
    )
    divergences = (
        "The sampler had no divergent transitions, or hardly any."
        if smooth
        else f"The sampler diverged in {divergent:.1%} of its draws, so it may not have reached "
        "some parameter values. Narrower priors or a simpler form of the model can help."
    )
    return [
        Check("r_hat", r_hat, MAX_R_HAT, agree, mixing),
        Check("effective_samples", ess, MIN_ESS, enough, size),
        Check("divergences", divergent, MAX_DIVERGENT, smooth, divergences),
    ]
