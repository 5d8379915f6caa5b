"""The SSI against xclim and spei on real records, and the reservoir against Pywr.

pip install spei xclim pywr
python benchmarks/skill/risk_rivals.py [FIT.nc]

Without a saved monthly fit, the example record is fitted first. The public records in
../shared/data, or in the folder that STOCHHYDRO_DATA names, are used where they are present.
"""

import json
import os
import sys
import tempfile
import time
import warnings
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd
import spei
import xarray as xr
from pywr.model import Model
from pywr.recorders import NumpyArrayNodeRecorder, NumpyArrayStorageRecorder
from scipy import stats
from xclim.indices.stats import standardized_index

import stochhydro as sh
from stochhydro.records.writing import write_pywr
from stochhydro.risk.standardized import CAP

DATA = Path(os.environ.get("STOCHHYDRO_DATA", Path(__file__).parents[3] / "shared" / "data"))
SSI_TOLERANCE, RESERVOIR_TOLERANCE = 1e-6, 1e-6
SEASON = np.array([0.85, 0.85, 0.85, 0.9, 1.05, 1.2, 1.3, 1.25, 1.05, 0.95, 0.85, 0.85])


class GammaFromZero(type(stats.gamma)):
    """spei fits a location too, unless the distribution itself fixes it."""

    def fit(self, data, **_):
        wet = data[data > 0]
        return stats.gamma.fit(wet, floc=0) if wet.nunique() > 1 else (np.nan, 0, np.nan)


def records() -> dict[str, pd.Series]:
    found = {"flat_brook": sh.read("example")}
    for path in sorted([*DATA.glob("monthly/*.csv"), *DATA.glob("daily/*.csv")]):
        if path.stem != "peers":
            found[path.stem] = sh.records.monthly_means(sh.read(path, column="flow"))
    return {name: flow.set_axis(flow.index.as_unit("ns")) for name, flow in found.items()}


def by_xclim(flow: pd.Series, scale: int, last: str | None) -> pd.Series:
    array = xr.DataArray(flow.rename_axis("time"), attrs={"units": "m3/s"})
    options = {"dist": "gamma", "method": "ML", "zero_inflated": True, "fitkwargs": {"floc": 0}}
    return standardized_index(
        array,
        "MS",
        scale,
        **options,
        cal_start=None,
        cal_end=last,
        prob_zero_interpolation="upper",
    ).to_series()


def by_spei(flow: pd.Series, scale: int) -> pd.Series:
    means = flow.rolling(scale).apply(np.mean, raw=True).dropna()
    return spei.ssfi(means, GammaFromZero(a=0.0, name="gamma"), fit_freq="MS").reindex(flow.index)


def compare_ssi() -> bool:
    rows, rivers = [], records()
    for flow in rivers.values():
        middle = str(flow.index[len(flow) * 2 // 3].date())
        for scale in (1, 3, 12):
            own, zero = sh.risk.ssi(flow, scale), flow.rolling(scale).max() == 0
            halved = sh.risk.ssi(flow, scale, flow[:middle])
            means = flow[:middle].rolling(scale).mean().dropna()
            wet = (means > 1e-12).groupby(means.index.month)
            few_wet = ((wet.sum() < 3) | (wet.size() < 10))[flow.index.month].to_numpy()
            for rival, ours, theirs in (
                ("xclim", own, by_xclim(flow, scale, None)),
                ("xclim, reference", halved, by_xclim(flow, scale, middle)),
                ("spei", own, by_spei(flow, scale)),
            ):
                # Both put zeros at the top of their probability, so that is halved.
                theirs = theirs.mask(zero, stats.norm.ppf(stats.norm.cdf(theirs) / 2))
                rows.append(
                    pd.DataFrame(
                        {"rival": rival, "ours": ours, "theirs": theirs, "zero": zero}
                    ).assign(few_wet=few_wet)
                )
    table = pd.concat(rows, ignore_index=True)
    table["gap"] = (table["ours"] - table["theirs"].clip(-CAP, CAP)).abs()
    table["capped"] = table["theirs"].abs() > CAP
    table["only_ours"] = table["ours"].notna() & table["theirs"].isna()
    table["only_theirs"] = table["ours"].isna() & table["theirs"].notna()
    summary = table.groupby("rival").agg(
        values=("gap", "count"),
        largest_difference=("gap", "max"),
        **{name: (name, "sum") for name in ("zero", "capped", "only_ours", "only_theirs")},
    )
    print(f"SSI at 1, 3 and 12 months on {len(rivers)} records\n{summary.to_string()}")
    # Ours is NaN where the reference has under ten values of that month, or under three wet ones.
    unexplained = table["only_ours"] | (table["only_theirs"] & ~table["few_wet"])
    print(f"NaN on one side alone, other than for too few values: {unexplained.sum()}\n")
    return bool((summary["largest_difference"] < SSI_TOLERANCE).all() and not unexplained.any())


def by_pywr(flow: xr.DataArray, demand: np.ndarray, capacity: float, site: str) -> tuple:
    """Storage and release as (member, time), from the export with a reservoir put into it."""
    with tempfile.TemporaryDirectory() as folder:
        path = write_pywr(flow, Path(folder) / "flows.csv")
        Model.load(str(path)).run()  # as it was written
        model = json.loads(path.read_text())
        draft = (
            {"type": "monthlyprofile", "values": demand.tolist()} if demand.ndim else float(demand)
        )
        model["nodes"] += [
            {
                "name": "lake",
                "type": "storage",
                "max_volume": capacity,
                "initial_volume": capacity,
                "cost": -1,
            },
            {"name": "town", "type": "output", "max_flow": draft, "cost": -10},
        ]
        model["edges"].remove([f"inflow{site}", f"outflow{site}"])
        model["edges"] += [[f"inflow{site}", "lake"], ["lake", "town"], ["lake", f"outflow{site}"]]
        path.write_text(json.dumps(model))
        loaded = Model.load(str(path))
    storage = NumpyArrayStorageRecorder(loaded, loaded.nodes["lake"])
    release = NumpyArrayNodeRecorder(loaded, loaded.nodes["town"])
    began = time.perf_counter()
    loaded.run()
    return np.array(storage.data).T, np.array(release.data).T, time.perf_counter() - began


def as_members(flow: pd.Series) -> xr.DataArray:
    factor = xr.DataArray([0.8, 1.0, 1.2], {"member": range(3)})
    return factor * xr.DataArray(flow.rename_axis("time"))


def compare_reservoir(fit: sh.Fit) -> bool:
    monthly, record = fit.simulate(years=50, members=200, seed=1), sh.read("example")
    sites = xr.concat([2 * monthly[:5], monthly[:5]], pd.Index(["a", "b"], name="site"))
    cases = {
        "synthetic months": (monthly, SEASON, 150, ""),
        "two sites": (sites, SEASON, 150, "_b"),
        "recorded days": (as_members(sh.read("example:flat_brook_daily")), SEASON, 100, ""),
        "recorded years": (as_members(sh.read("example:nile")), np.array(1.3), 100, ""),
        "water years": (
            as_members(sh.records.annual_means(record, start_month=10)),
            np.array(1.2),
            100,
            "",
        ),
    }
    rows = {}
    for name, (flow, season, days, site) in cases.items():
        own = flow.sel(site=site[1:]) if site else flow
        demand = 0.65 * float(own.mean()) * season
        capacity = days * float(demand.mean())
        storage, release, theirs = by_pywr(flow, demand, capacity, site)
        sh.risk.simulate_reservoir(own, demand, capacity)
        began = time.perf_counter()
        found = sh.risk.simulate_reservoir(own, demand, capacity)
        ours = time.perf_counter() - began
        reliable = (release > (found["release"] + found["shortfall"]).to_numpy() * (1 - 1e-7)).mean(
            axis=1
        )
        reliability = sh.risk.reservoir_performance(own, demand, capacity)["reliability"]
        rows[name] = {
            "storage": float(abs(found["storage"] - storage).max()) / capacity,
            "release": float(abs(found["release"] - release).max()) / demand.mean(),
            "reliability": float(abs(reliability - reliable).max()),
            "failing steps": int((found["shortfall"] > 0).sum()),
            "Pywr's time / ours": round(theirs / ours),
        }
    table = pd.DataFrame.from_dict(rows, orient="index")
    print(f"Largest differences from Pywr, in capacities and mean demands\n{table.to_string()}")
    return bool(
        (table.iloc[:, :3] < RESERVOIR_TOLERANCE).all(axis=None) and table["failing steps"].all()
    )


def main() -> int:
    warnings.simplefilter("ignore")
    print(", ".join(f"{name} {version(name)}" for name in ("xclim", "spei", "pywr")), "\n")
    fit = sh.load(sys.argv[1]) if sys.argv[1:] else sh.PRModel().fit(sh.read("example"), seed=1)
    return int(not all([compare_ssi(), compare_reservoir(fit)]))


if __name__ == "__main__":
    sys.exit(main())
