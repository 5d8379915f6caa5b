"""The checks `trend` and `shift`: false alarms and power; and how often `change` holds the truth.

python benchmarks/calibration/changed_rivers.py [--records 300] [--fits 40] [--approximate]

Every record has 50 years. The exit code is 1 if the two checks together raise a false alarm in over
5% of the unchanging rivers, or if the 90% interval of `change` holds the truth in under 85%.
"""

import argparse
import sys
import warnings

import numpy as np
import pandas as pd
from scipy import linalg, stats

import stochhydro as sh
from stochhydro.checks import change

YEARS = 50
MONTHS, NEW_YEARS = (pd.date_range("1971", "2020-12", freq=step) for step in ("MS", "YS"))


def annual_rivers(correlation: np.ndarray, count: int, rng: np.random.Generator) -> list[pd.Series]:
    logs = 0.3 * rng.multivariate_normal(np.zeros(YEARS), linalg.toeplitz(correlation), count)
    return [pd.Series(np.exp(x), NEW_YEARS) for x in logs]


def alarms(record: pd.Series, seed: int) -> dict[str, bool]:
    """Ours, and the two usual tests of the annual means, each at 5%."""
    found = {check.name: not check.passed for check in change.checks(record, seed)}
    means = record.groupby(record.index.year).mean().to_numpy()
    n = len(means)
    pettitt = np.abs(2 * np.cumsum(stats.rankdata(means)) - np.arange(1, n + 1) * (n + 1)).max()
    return found | {
        "either": any(found.values()),
        "Mann-Kendall": stats.kendalltau(np.arange(n), means).pvalue < 0.05,
        "Pettitt": 2 * np.exp(-6 * pettitt**2 / (n**3 + n**2)) < 0.05,
    }


def stepped(record: pd.Series, ratio: float, rng: np.random.Generator) -> pd.Series:
    return record * np.where(record.index.year < rng.integers(1986, 2006), 1, ratio)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=int, default=300)
    parser.add_argument("--fits", type=int, default=40, help="of each kind of change")
    parser.add_argument("--approximate", action="store_true")
    asked, rng, lag = parser.parse_args(), np.random.default_rng(1), np.arange(YEARS)
    warnings.simplefilter("ignore", sh.StochhydroWarning)
    fit = sh.PRModel().fit(sh.read("example"), seed=1, approximate=True)
    made = fit.simulate(years=YEARS, members=asked.records, draws=asked.records, seed=1)
    monthly = [pd.Series(flow, MONTHS) for flow in made.to_numpy()]
    hurst = (np.abs(lag - 1) ** 1.5 - 2 * lag**1.5 + (lag + 1) ** 1.5) / 2
    unchanging = {
        "like Flat Brook, with drift": monthly,
        "annual AR(1) of 0.5": annual_rivers(0.5**lag, asked.records, rng),
        "annual, Hurst 0.75": annual_rivers(hurst, asked.records, rng),
    }
    changed = {
        f"Flat Brook less {fall:.0%}": [stepped(x, 1 - fall, rng) for x in monthly[::3]]
        for fall in (0.2, 0.35, 0.5)
    }
    shares = pd.DataFrame(
        {
            name: pd.DataFrame(alarms(x, seed) for seed, x in enumerate(records)).mean()
            for name, records in (unchanging | changed).items()
        }
    ).T
    print(f"Share of records with an alarm\n{shares.round(3).to_string()}", flush=True)

    held = {"step": [], "trend": []}
    for seed, record in enumerate(monthly[: 2 * asked.fits]):
        kind, ratio = ("step", "trend")[seed % 2], np.exp(rng.uniform(np.log(0.5), np.log(1.5)))
        line = np.linspace(1, ratio, len(record))
        record = stepped(record, ratio, rng) if kind == "step" else record * line
        options = {"approximate": True} if asked.approximate else {"draws": 200, "tune": 150}
        draws = sh.PRModel(change=kind).fit(record, seed=seed, **options).posterior["change"]
        held[kind].append(0.05 <= (draws < ratio).mean() <= 0.95)
    coverage = pd.DataFrame(held).mean()
    print(f"The 90% interval of change holds the truth in\n{coverage.round(3).to_string()}")
    return int(shares.loc[list(unchanging), "either"].max() > 0.05 or coverage.mean() < 0.85)


if __name__ == "__main__":
    sys.exit(main())
