"""Correlations between sites: the record's against those of synthetic records of its length.

python benchmarks/skill/multisite.py FITS FILE...

Each FILE is a monthly table of gauges; negative values are read as zeros. The sites' fits are kept
in the folder FITS, so a second run, or one after an interruption, takes them from there.
"""

import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import stochhydro as sh

SAMPLING = {"seed": 1, "draws": 100, "tune": 200}
MEMBERS = 200
TARGETS = {"whole": {"monthly": 0.05, "annual": 0.07}, "cut": {"monthly": 0.06}}


def cut(flows: pd.DataFrame) -> pd.DataFrame:
    """In turn, a site keeps its record, loses the first third, and loses the last third."""
    holed, third = flows.copy(), len(flows) // 3
    holed.iloc[:third, 1::3] = holed.iloc[-third:, 2::3] = np.nan
    return holed


def site_fit(flow: pd.Series, folder: Path) -> sh.Fit:
    flow = flow.dropna()
    path = folder / f"{flow.name}_{flow.index[0]:%Y%m}_{flow.index[-1]:%Y%m}.nc"
    if not path.exists():
        sh.PRModel().fit(flow, **SAMPLING).save(path)
    return sh.load(path)


def correlations(flows: np.ndarray) -> dict[str, np.ndarray]:
    """Of each pair in whole calendar years of flows, with the shape (year, month, site)."""
    logs = np.log(flows + 0.001 * flows.mean(axis=(0, 1)))
    scores = (logs - logs.mean(axis=0)) / logs.std(axis=0)
    tables = {"monthly": scores.reshape(-1, flows.shape[2]), "annual": flows.mean(axis=1)}
    pairs = np.triu_indices(flows.shape[2], 1)
    return {scale: np.corrcoef(table.T)[pairs] for scale, table in tables.items()}


def score(flows: pd.DataFrame, fits: dict[str, sh.Fit]) -> dict[str, float]:
    """Errors against the uncut record, and the sites' statistics against their own fits'."""
    whole = flows[flows.groupby(flows.index.year).transform("size") == 12].to_numpy()
    years, shape = len(whole) // 12, (-1, 12, flows.shape[1])
    began = time.process_time()
    fit = sh.MultisiteModel().join(fits, seed=1)
    joined = time.process_time()
    made = fit.simulate(years=years, members=MEMBERS, draws=MEMBERS, seed=1).to_numpy()
    seconds = {"join_s": joined - began, "simulate_s": time.process_time() - joined}
    seen, each = correlations(whole.reshape(shape)), [correlations(x.reshape(shape)) for x in made]
    errors = {x: np.abs(np.mean([y[x] for y in each], axis=0) - seen[x]).mean() for x in seen}

    def alone(seed: int) -> np.ndarray:
        options = {"years": years, "members": MEMBERS, "draws": MEMBERS}
        runs = (x.simulate(seed=seed + n, **options) for n, x in enumerate(fits.values()))
        return statistics(np.stack(list(runs), axis=-1))

    own = alone(1000)
    gaps = {"own": statistics(made) / own - 1, "own_by_chance": alone(2000) / own - 1}
    return errors | {name: np.abs(gap).mean() for name, gap in gaps.items()} | seconds


def statistics(flows: np.ndarray) -> np.ndarray:
    """By site: the mean, and the standard deviations of months and of years."""
    annual = flows.reshape(len(flows), -1, 12, flows.shape[2]).mean(axis=2)
    return np.array([flows.mean(axis=(0, 1)), flows.std(axis=(0, 1)), annual.std(axis=(0, 1))])


def main(folder: Path, files: list[Path]) -> int:
    warnings.simplefilter("ignore", sh.StochhydroWarning)
    missed = 0
    for path in files:
        flows = sh.read(path, column="*", negative="zero")
        for spans, table in {"whole": flows, "cut": cut(flows)}.items():
            found = score(flows, {site: site_fit(table[site], folder) for site in table})
            missed += sum(found[scale] > most for scale, most in TARGETS[spans].items())
            print(path.stem, spans, *(f"{name} {x:.3f}" for name, x in found.items()), flush=True)
    print(f"targets {TARGETS}: {missed} missed")
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]), [Path(name) for name in sys.argv[2:]]))
