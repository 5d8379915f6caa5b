"""How far each of a report's headline figures moves when one prior is halved or doubled.

python benchmarks/calibration/prior_sensitivity.py [MODEL...]     pr, carryover and drainage if none

For a share, the odds are halved and doubled. "another seed" shows what is mere chance.
"""

import sys
import warnings
from functools import reduce
from operator import getitem

import numpy as np
import pandas as pd

import stochhydro as sh
from stochhydro.models import model_class
from stochhydro.report import writing

# The record, the priors to move, the questions that stay fixed, and each figure's place in answers.
STUDIES = {
    "pr": (
        lambda: sh.read("example")["1995":],
        ("drift", "drift_years", "wetness", "wetness_months", "p", "r"),
        {"length": 24},
        {
            "dry period": "low_persistency.probability.estimate",
            "storage": "storage.quantile_90.estimate",
            "drought length": "drought.duration.estimate",
            "drought deficit": "drought.deficit.estimate",
            "low flow": "low_flow.flow.estimate",
        },
    ),
    "carryover": (
        lambda: sh.read("example:nile")[-40:],
        ("surprise", "p", "r"),
        {"length": 7},
        {
            "dry run": "dry_run.probability.estimate",
            "storage": "storage.quantile_90.estimate",
            "drought deficit": "drought.deficit.estimate",
        },
    ),
    "drainage": (
        lambda: sh.read("example:flat_brook_daily")["2005":],
        ("wetness", "drift", "tau_d", "loss"),
        {"length": 30, "members": 500, "scenarios": {"drier": {"frequency": 0.8}}},
        {
            "low days": "dry_days.dry_days.estimate",
            "30-day spell": "dry_spell.in_a_year.estimate",
        },
    ),
}
OPTIONS = {"carryover": {"lags": 1, "storage": True}}


def table(name: str) -> pd.DataFrame:
    record, moved, questions, places = STUDIES[name]

    def fitted(seed: int, **priors: sh.Prior) -> sh.Fit:
        return model_class(name)(priors=priors, **OPTIONS.get(name, {})).fit(record(), seed=seed)

    def figures(fit: sh.Fit) -> dict[str, float]:
        answers = writing.compose(fit, questions, html=False)[1]["answers"]
        return {x: reduce(getitem, place.split("."), answers) for x, place in places.items()}

    usual = fitted(1)
    rows = {"default": figures(usual), "another seed": figures(fitted(2))}
    for prior in moved:
        spec = usual.model.parameters[prior]
        had = usual.priors.get(prior, spec.default)  # which may have been learned
        ends = spec.scale.to_line(np.array([had.low, had.high]))
        for word, factor in (("halved", 0.5), ("doubled", 2)):
            changed = sh.Prior(*spec.scale.from_line(ends + np.log(factor)).tolist())
            rows[f"{prior} {word}"] = figures(fitted(1, **{prior: changed}))
    return pd.DataFrame.from_dict(rows, orient="index")


if __name__ == "__main__":
    warnings.simplefilter("ignore", sh.StochhydroWarning)
    for model in sys.argv[1:] or STUDIES:
        found = table(model)
        print(f"{model}, with the default priors\n{found.iloc[0].round(3).to_string()}")
        print((found[1:] / found.iloc[0] - 1).to_string(float_format="{:+.0%}".format), flush=True)
