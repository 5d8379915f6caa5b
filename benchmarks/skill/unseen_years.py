"""How well the monthly model predicts years that it has not seen, on any folder of records.

python benchmarks/skill/unseen_years.py FOLDER [--every 3] [--years 10 | --ahead 12] [--approximate]

Each half of each record predicts eleven statistics of the other. The rival is a Bayesian AR(1) of
transformed annual flows, split into months by the method of fragments. The score is our total
CRPS over the rival's; each case is scaled by the rivals' 90% range, a log-normal Thomas-Fiering
model being the second rival.
"""

import argparse
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats
from scipy.signal import lfilter
from scipy.special import softmax

import stochhydro as sh

MEMBERS, LEAST_SCALE = 1000, 0.02


class Case(NamedTuple):
    river: str
    fitted: pd.Series
    unseen: pd.Series
    ahead: bool = False  # whether the unseen years are forecast from the end of the fitted ones

    def predicted(self, fit: sh.Fit, **options: int) -> xr.DataArray:
        if self.ahead:
            return fit.forecast(steps=len(self.unseen), **options)
        return fit.simulate(years=len(self.unseen) // 12, **options)


def whole_years(path: Path) -> pd.Series | None:
    """The last hundred calendar years or fewer, an even number of them; None if any has a gap."""
    flow = sh.records.monthly_means(sh.read(path, column="flow"))
    flow = flow[flow.groupby(flow.index.year).transform("size") == 12][-1200:]
    flow = flow[: len(flow) // 24 * 24]
    if flow.isna().any() or len(flow) < 120:
        print(f"{path.name} is left out: it has gaps, or under ten years.")
        return None
    return flow


def records(folder: Path) -> list[Path]:
    return [path for path in sorted(folder.glob("*.csv")) if path.stem != "peers"]


def cases(paths: list[Path], years: int | None = None, ahead: int | None = None) -> Iterator[Case]:
    for path in paths:
        if (flow := whole_years(path)) is None:
            continue
        if ahead:
            for end in range(len(flow) - 12 * ahead, 239, -12 * ahead)[:3]:
                yield Case(path.stem, flow[:end], flow[end : end + 12 * ahead], ahead=True)
        else:
            middle = len(flow) // 2
            span = min(12 * years, middle) if years else middle
            yield Case(path.stem, flow[middle - span : middle], flow[middle:])
            yield Case(path.stem, flow[middle : middle + span], flow[:middle])


def statistics(flows: np.ndarray, fitted: pd.Series) -> pd.DataFrame:
    """A row for each series, in units of the fitted mean flow."""
    flows, seasons = flows / fitted.mean(), (fitted / fitted.mean()).to_numpy().reshape(-1, 12)
    years = flows.reshape(len(flows), -1, 12)
    summed = np.cumsum(np.pad(flows, ((0, 0), (1, 0))), axis=1)

    def worst_run(size: np.ndarray) -> np.ndarray:
        total = np.cumsum(np.maximum(size, 0).reshape(len(flows), -1), axis=1)
        before = np.maximum.accumulate(np.where(size.reshape(total.shape) > 0, 0, total), axis=1)
        return (total - before).max(axis=1)

    drawn = 0.7 * np.arange(summed.shape[1]) - summed
    return pd.DataFrame(
        {
            "mean": flows.mean(axis=1),
            "sd of years": years.mean(axis=2).std(axis=1),
            **{
                f"lowest {n}": (summed[:, n:] - summed[:, :-n]).min(axis=1) / n for n in (3, 12, 36)
            },
            "lowest month": flows.min(axis=1),
            "10-year low month": np.quantile(years.min(axis=2), 0.1, axis=1),
            "Q95": np.quantile(flows, 0.05, axis=1),
            "longest low run": worst_run((years < np.median(seasons, axis=0)).astype(float)),
            "largest deficit": worst_run(np.quantile(seasons, 0.2, axis=0) - years),
            "storage": (drawn - np.minimum.accumulate(drawn, axis=1)).max(axis=1),
        }
    )


def annual_ar1(fitted: pd.Series, years: int, rng: np.random.Generator) -> np.ndarray:
    """Water years start in the month of lowest flow. The priors are flat, and 1 / sd."""
    first = int(fitted.groupby(fitted.index.month).mean().argmin())
    months = fitted.to_numpy()[first:]
    months = months[: len(months) // 12 * 12].reshape(-1, 12)
    annual = np.maximum(months.mean(axis=1) / fitted.mean(), 1e-3)
    power = max(np.arange(2, 9) / 8, key=lambda k: stats.boxcox_llf(k, annual))
    x, n, phis = annual**power, len(annual), np.linspace(-0.9, 0.9, 73)
    apart = np.abs(np.subtract.outer(np.arange(n), np.arange(n)))
    covariance = phis[:, None, None] ** apart
    precision = np.linalg.inv(covariance)
    weight = precision.sum(axis=(1, 2))
    mean = precision.sum(axis=1) @ x / weight
    squares = x @ precision @ x - weight * mean**2
    fit = -(np.linalg.slogdet(covariance)[1] + np.log(weight) + (n - 1) * np.log(squares)) / 2
    k = rng.choice(len(phis), MEMBERS, p=softmax(fit))
    noise = rng.standard_normal((MEMBERS, years + 1))
    noise[:, 1:] *= np.sqrt(1 - phis[k, None] ** 2)
    for one in np.unique(k):
        noise[k == one] = lfilter([1], [1, -phis[one]], noise[k == one])
    noise += rng.standard_normal((MEMBERS, 1)) / np.sqrt(weight[k, None])
    sd = np.sqrt(squares[k] / rng.chisquare(n - 1, MEMBERS))
    totals = np.maximum(mean[k, None] + sd[:, None] * noise, 0) ** (1 / power)
    place = rng.integers(round(n**0.5), size=(*totals.shape, 1))
    like = np.take_along_axis(np.abs(totals[..., None] - annual).argsort(), place, -1)[..., 0]
    shares = months / np.maximum(months.mean(axis=1, keepdims=True), 1e-12)
    made = (fitted.mean() * totals[..., None] * shares[like]).reshape(MEMBERS, -1)
    return made[:, 12 - first :][:, : 12 * years]


def thomas_fiering(fitted: pd.Series, years: int, rng: np.random.Generator) -> np.ndarray:
    logs = np.log(fitted + (shift := fitted.mean() / 100))
    seasons = logs.groupby(logs.index.month)
    scores = ((logs - seasons.transform("mean")) / seasons.transform("std").clip(1e-9)).fillna(0)
    lag_1 = (scores * scores.shift()).groupby(logs.index.month).mean().clip(-0.99, 0.99).to_numpy()
    made = rng.standard_normal((12 * years, MEMBERS))
    for t in range(1, len(made)):
        made[t] = lag_1[t % 12] * made[t - 1] + np.sqrt(1 - lag_1[t % 12] ** 2) * made[t]
    mean, sd = (np.tile(x, years) for x in (seasons.mean(), seasons.std()))
    return np.maximum(np.exp(mean + sd * made.T) - shift, 0)


def rivals(case: Case, seed: int) -> tuple[pd.DataFrame, pd.Series]:
    """The stronger rival's statistics, and each statistic's scale."""
    made = [
        statistics(
            rival(case.fitted, len(case.unseen) // 12, np.random.default_rng(seed)), case.fitted
        )
        for rival in (annual_ar1, thomas_fiering)
    ]
    widths = [x.quantile(0.95) - x.quantile(0.05) for x in made]
    return made[0], (sum(widths) / 2).clip(lower=LEAST_SCALE)


def scored(made: pd.DataFrame, outcome: pd.Series) -> pd.DataFrame:
    """By statistic: the fair CRPS, the outcome's rank, and whether the 90% interval holds it."""
    n, ranked = len(made), np.sort(made, axis=0)
    between = (2 * np.arange(1, n + 1) - n - 1) @ ranked / (n * (n - 1))
    low, high = (made < outcome).mean(), (made <= outcome).mean()
    # An outcome that ties with members, as a zero does, shares their ranks.
    tied = (high.clip(0.05, 0.95) - low.clip(0.05, 0.95)) / (high - low)
    return pd.DataFrame(
        {
            "crps": (made - outcome).abs().mean() - between,
            "rank": (low + high) / 2,
            "covered": tied.where(high > low, low.between(0.05, 0.95).astype(float)),
        }
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="of CSV files with a column named flow")
    parser.add_argument("--every", type=int, default=1, help="take every n-th record")
    parser.add_argument("--years", type=int, help="fit only so many years of each half")
    parser.add_argument("--ahead", type=int, help="forecast so many years from three dates")
    parser.add_argument("--approximate", action="store_true")
    asked = parser.parse_args()
    warnings.simplefilter("ignore", sh.StochhydroWarning)
    rows = {}
    for seed, case in enumerate(
        cases(records(asked.folder)[:: asked.every], asked.years, asked.ahead)
    ):
        fit = sh.PRModel().fit(case.fitted, seed=1, approximate=asked.approximate)
        made = case.predicted(fit, members=MEMBERS, seed=seed)
        outcome = statistics(case.unseen.to_numpy()[None], case.fitted).iloc[0]
        rival, scale = rivals(case, seed)
        for name, ensemble in (
            ("ours", statistics(made.to_numpy(), case.fitted)),
            ("rival", rival),
        ):
            found = scored(ensemble, outcome)
            rows[name, seed] = found.assign(crps=found["crps"] / scale)
    means = pd.concat(rows).groupby(level=[0, 2], sort=False).mean()
    ours, theirs = (
        pd.concat([x, x.mean().to_frame("all").T]) for x in (means.loc["ours"], means.loc["rival"])
    )
    table = ours.assign(crps=ours["crps"] / theirs["crps"], rival_covered=theirs["covered"])
    print(f"{len(rows) // 2} cases\n{table.round(3).to_string()}")


if __name__ == "__main__":
    main()
