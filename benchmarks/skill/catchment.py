"""The catchment model on real rivers: its generator, its water balance, and its climate response.

python benchmarks/skill/catchment.py SHARED [--rivers 20] [--approximate]

SHARED holds data/rivers and scoreboard/rivers.py, whose statistics and halves are used. Flow from
known weather is scored by scoreboard/climate.py.
"""

import argparse
import sys
import warnings
from importlib import import_module
from pathlib import Path
from types import ModuleType

import numpy as np
import pandas as pd

import stochhydro as sh

LEAST_COVERAGE, ELASTICITIES, MAX_BIAS = 0.85, (1, 4), 0.05
# A river is snow-fed if this share of its precipitation falls in freezing months.
SNOWY = 0.25


def fitted(table: pd.DataFrame, approximate: bool) -> sh.Fit:
    flow, climate = table["flow"], table.drop(columns="flow")
    flow.attrs["units"] = "mm/month"
    return sh.CatchmentModel().fit(flow, climate=climate, seed=1, approximate=approximate)


def unseen_halves(table: pd.DataFrame, scoreboard: ModuleType, approximate: bool) -> list[dict]:
    """The generator sees neither the flow nor the weather of the half that it is scored on."""
    rows = []
    for seed, seen, unseen in scoreboard.halves(table["flow"]):
        fit = fitted(table.loc[seen.index], approximate)
        made = fit.simulate(years=len(unseen) // 12, members=1000, seed=int(seed))
        rows += scoreboard.score(made.to_numpy(), seen.to_numpy(), unseen.to_numpy())
    return rows


def response(table: pd.DataFrame, approximate: bool) -> dict[str, float]:
    fit, seasons = fitted(table, approximate), table["flow"].groupby(table.index.month).mean()
    start = seasons.idxmin() % 12 + 1
    by_year = table.groupby(table.index.year - (table.index.month < start))
    years = by_year.mean()[by_year["flow"].count() == 12]
    flow, rain = (years[name] / years[name].mean() for name in ("flow", "precip"))
    (slope, _), covariance = np.polyfit(rain, flow, 1, cov=True)
    # A year's rain also feeds the next years' flow, which a lasting change includes.
    lags = pd.concat([flow, *(rain.shift(lag) for lag in range(3))], axis=1).dropna().to_numpy()
    lagged = np.linalg.lstsq(np.c_[np.ones(len(lags)), lags[:, 1:]], lags[:, 0])[0][1:].sum()

    balance = fit.water_balance()
    kept = (balance["effective_precipitation"] - balance["runoff"])[:, 1:]
    flows = fit.scenarios({"warmer": {"warming": 2}}, years=20, members=200, seed=1)
    means = flows.mean("member").groupby("time.month").mean().to_numpy()
    before, after = means @ ((np.arange(1, 13) - start) % 12) / means.sum(axis=1)
    predicted = float(fit.predict(members=2000, seed=1).mean())
    return {
        "elasticity": fit.summary().loc["elasticity", "50%"],
        "regression": slope,
        "its error": np.sqrt(covariance[0, 0]),
        "with lags": lagged,
        "same year's check": float(fit.check().loc["elasticity", "passed"]),
        "imbalance (mm)": float(abs(kept - balance["storage"].diff("time")).max()),
        "over the balance": predicted / float(balance["runoff"].mean()) - 1,
        "over the record": predicted / table["flow"].mean() - 1,
        "snow": table["precip"][table["temp"] < 0].sum() / table["precip"].sum(),
        "days later": 365.25 / 12 * (after - before),
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shared", type=Path)
    parser.add_argument("--rivers", type=int, default=20)
    parser.add_argument("--approximate", action="store_true")
    asked = parser.parse_args()
    warnings.simplefilter("ignore", sh.StochhydroWarning)
    sys.path.insert(0, str(asked.shared / "scoreboard"))
    scoreboard, paths = import_module("rivers"), sorted(asked.shared.glob("data/rivers/us_*.csv"))
    chosen = paths[:: len(paths) // asked.rivers][: asked.rivers]
    tables = {path.stem: pd.read_csv(path, index_col=0, parse_dates=True) for path in chosen}

    scored = [y for x in tables.values() for y in unseen_halves(x, scoreboard, asked.approximate)]
    covered = pd.DataFrame(scored).groupby("statistic")[["covered", "rank"]].mean()
    found = pd.DataFrame({name: response(x, asked.approximate) for name, x in tables.items()}).T
    print(covered.round(3).to_string(), found.round(3).to_string(), sep="\n")
    coverage, snowy = covered["covered"].mean(), found[found["snow"] > SNOWY]["days later"]
    elasticity, bias = found["elasticity"], found["over the record"].abs().max()
    print(f"coverage: {coverage:.3f} (target {LEAST_COVERAGE})")
    print(f"elasticities: {elasticity.min():.2f} to {elasticity.max():.2f} (target {ELASTICITIES})")
    for name in ("regression", "with lags"):
        ratio, correlation = (elasticity / found[name]).median(), elasticity.corr(found[name])
        print(f"against {name}: a median ratio of {ratio:.2f}, a correlation of {correlation:.2f}")
    print(f"2 °C on {len(snowy)} snow-fed rivers: {snowy.min():.0f} to {snowy.max():.0f} days")
    print(f"worst bias of the predicted mean: {bias:.3f} (target {MAX_BIAS})")
    holds = coverage >= LEAST_COVERAGE and elasticity.between(*ELASTICITIES).all()
    return int(not (holds and (snowy < 0).all() and bias <= MAX_BIAS))


if __name__ == "__main__":
    sys.exit(main())
