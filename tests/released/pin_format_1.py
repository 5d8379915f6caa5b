"""Write what format 1's release, 2ab0bae, gives. Files that are there already are kept.

PYTHONPATH=CHECKOUT_OF_2ab0bae:tests python tests/released/pin_format_1.py
"""

import json
import tempfile
import warnings
from pathlib import Path

import numpy as np
from released import calls

import stochhydro as sh
from stochhydro.models.saving import FORMAT_VERSION

FOLDER = Path(__file__).with_name("format_1")
SHORT = {"seed": 1, "draws": 20, "tune": 200}


def with_gaps_and_zeros(record, dry_share):
    flow = (record - record.quantile(dry_share)).clip(lower=0)
    flow.iloc[[7, 8, 9, len(flow) - 4]] = np.nan
    flow.attrs = record.attrs
    return flow


def further_fits():
    months, days = sh.read("example")["2010":], sh.read("example:flat_brook_daily")["2021":]
    years = with_gaps_and_zeros(sh.read("example:nile")["1921":], 0.06)
    rain = days.diff().clip(lower=0).fillna(0) / 10  # stands in for a rain gauge
    rain.attrs = {"units": "mm/d"}
    dry = with_gaps_and_zeros(months, 0.15)
    return {
        "pr_gaps_and_zeros": lambda: sh.PRModel().fit(dry, **SHORT),
        "pr_approximate": lambda: sh.PRModel().fit(months, approximate=True, **SHORT),
        "pr_paper": lambda: sh.PRModel(wetness=False).fit(months, **SHORT),
        "carryover_gaps_and_zeros": lambda: sh.CarryoverModel(lags=1, storage=True).fit(
            years, **SHORT
        ),
        "drainage_with_rain": lambda: sh.DrainageModel().fit(
            with_gaps_and_zeros(days, 0.15), precipitation=rain, **SHORT
        ),
    }


def main():
    assert FORMAT_VERSION == 1, "run this on a checkout of 2ab0bae"
    warnings.simplefilter("ignore", sh.StochhydroWarning)
    for name, fit in further_fits().items():
        if not (FOLDER / f"{name}.nc").exists():
            fit().save(FOLDER / f"{name}.nc")
    for path in sorted(FOLDER.glob("*.nc")):
        if not path.with_suffix(".npz").exists():
            np.savez_compressed(path.with_suffix(".npz"), **calls.results(sh.load(path)))
    for name, questions in calls.QUESTIONS.items():
        if not (path := FOLDER / f"{name}.summary_keys.json").exists():
            with tempfile.TemporaryDirectory() as out:
                summary = sh.report.write(sh.load(FOLDER / f"{name}.nc"), out, questions)
            path.write_text(json.dumps(list(calls.keys(summary)), indent=0) + "\n")
    if not (FOLDER / "ensembles").exists():
        ensemble = sh.load(FOLDER / "pr.nc").simulate(years=6, members=70, seed=1)
        sh.records.write_ensemble(ensemble[::7], FOLDER / "ensembles" / "pr.nc")


if __name__ == "__main__":
    main()
