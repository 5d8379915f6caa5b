"""`risk.Reservoir` against Pywr, which runs the exported model as it was written.

python -m venv pywr-env && pywr-env/bin/pip install pywr
python benchmarks/skill/reservoir_pywr.py pywr-env/bin/python [FIT.nc]

Pywr runs in its own environment, so any version of it can be tried. Without a saved monthly fit,
the example record is fitted first.
"""

import functools
import json
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import stochhydro as sh
from stochhydro.records import write_pywr
from stochhydro.records.quantities import as_volume, factor
from stochhydro.risk import Reservoir

# Pywr gets a power law as a table of 401 rows, and all else exactly.
TOLERANCE, POWER_LAW_TOLERANCE = 1e-9, 1e-5
SEASON = np.array([0.85, 0.85, 0.85, 0.9, 1.05, 1.2, 1.3, 1.25, 1.05, 0.95, 0.85, 0.85])
DEPTHS = [-40, -25, 10, 60, 130, 190, 230, 200, 140, 70, 0, -30]
CURVE = (0.5, 0.6, 0.7, 0.8, 0.8, 0.75, 0.65, 0.6, 0.5, 0.45, 0.45, 0.45)
NODES = {
    "release": "supply",
    "spill": "outflow",
    "evaporation": "evaporation",
    "environmental_release": "environment",
}
IN_PYWR = """
import json, sys, time
from pywr.model import Model
from pywr.nodes import Storage
from pywr.recorders import NumpyArrayNodeRecorder, NumpyArrayStorageRecorder
model = Model.load(sys.argv[1])
recorders = {
    node.name: (NumpyArrayStorageRecorder if type(node) is Storage else NumpyArrayNodeRecorder)(
        model, node
    )
    for node in model.nodes
}
began = time.process_time()
model.run()
found = {"seconds": time.process_time() - began}
print(json.dumps(found | {name: x.data.T.tolist() for name, x in recorders.items()}))
"""


def as_members(flow: pd.Series) -> xr.DataArray:
    members = xr.DataArray([0.8, 1.0, 1.2], {"member": range(3)})
    return (members * xr.DataArray(flow.rename_axis("time"))).assign_attrs(flow.attrs)


def cases(fit: sh.Fit) -> dict[str, tuple[xr.DataArray, Reservoir, object]]:
    monthly, record = fit.simulate(years=50, members=20, seed=1), sh.read("example")
    sites = xr.concat([1.2 * monthly[:5], monthly[:5]], pd.Index(["a", "b"], name="site"))
    rules = {"dead_storage": "2 GL", "environmental_flow": "20 ML/d"}
    cone = Reservoir(
        "30 GL", area="5 km2", evaporation=1400, restrictions={0.6: 0.05, 0.4: 0.2}, **rules
    )
    table = {"2 GL": "1 km2", "10 GL": "3 km2", "30 GL": "5 km2"}
    valley = Reservoir(
        "30 GL", area=table, evaporation=DEPTHS, restrictions={CURVE: 0.1, 0.3: 0.25}, **rules
    )
    yearly = Reservoir("30 GL", area=table, evaporation=DEPTHS, restrictions={0.6: 0.1}, **rules)
    demand = [f"{200 * share} ML/d" for share in SEASON]
    years = as_members(sh.records.annual_means(record, start_month=10))
    totals = as_members(sh.records.convert(record, "acre-feet"))
    return {
        "no rules": (monthly, Reservoir(330), 2.2 * SEASON),
        "power law": (monthly, cone, demand),
        "table, rain, triggers by month": (monthly, valley, demand),
        "two sites": (sites.assign_attrs(monthly.attrs), valley, demand),
        "recorded days": (as_members(sh.read("example:flat_brook_daily")[:3653]), valley, demand),
        "water years": (years, yearly, "230 ML/d"),
        "monthly totals": (totals, valley, demand),
    }


def compare(python: str, flow: xr.DataArray, lake: Reservoir, demand: object) -> dict | None:
    """The largest differences, in capacities and mean demands; None if this Pywr is too old."""
    with tempfile.TemporaryDirectory() as folder:
        path = write_pywr(flow, Path(folder) / "flows.csv", reservoir=lake, demand=demand)
        needs = json.loads(path.read_text())["metadata"]["minimum_version"]
        if [*map(int, needs.split("."))] > [*map(int, version(python).split("."))]:
            return None
        theirs = json.loads(
            subprocess.check_output([python, "-Wignore::FutureWarning", "-c", IN_PYWR, path])
        )
    site, own = ("_b", flow.sel(site="b")) if "site" in flow.dims else ("", flow)
    lake.simulate(own, demand)
    began = time.process_time()
    ours = lake.simulate(own, demand)
    seconds = time.process_time() - began
    theirs["evaporation" + site] = np.subtract(theirs["evaporation" + site], theirs["rain" + site])
    ours = {x: ours[x] * factor(x, ours[x].attrs["units"], own.attrs["units"]) for x in ours}
    asked = float((ours["release"] + ours["shortfall"] + ours["restriction"]).mean())
    gaps = [abs(ours[x] - np.array(theirs[node + site])).max() for x, node in NODES.items()]
    storage = ours["storage"]
    dead = as_volume("dead_storage", lake.dead_storage, own.attrs["units"])
    return {
        "storage": float(abs(storage - np.array(theirs["reservoir" + site])).max() / storage.max()),
        "flows": float(max(gaps)) / asked,
        "failing steps": int((ours["shortfall"] > 0).sum()),
        "restricted": int((ours["restriction"] > 0).sum()),
        "in dead storage": int((storage < 0.999 * dead).sum()),
        "Pywr's time / ours": round(theirs["seconds"] / seconds),
    }


@functools.cache
def version(python: str) -> str:
    script = "import pywr; print(pywr.__version__)"
    return subprocess.check_output([python, "-c", script], text=True).strip()


def main() -> int:
    warnings.simplefilter("ignore", sh.StochhydroWarning)
    python, *saved = sys.argv[1:] or [sys.executable]
    fit = sh.load(saved[0]) if saved else sh.PRModel().fit(sh.read("example"), seed=1)
    rows = {name: compare(python, *case) for name, case in cases(fit).items()}
    table = pd.DataFrame.from_dict({name: row for name, row in rows.items() if row}, "index")
    print(f"Largest differences from Pywr {version(python)}, in capacities and mean demands")
    print(table.to_string())
    if skipped := [name for name, row in rows.items() if not row]:
        print(f"Need a newer Pywr: {', '.join(skipped)}")
    allowed = np.where(table.index == "power law", POWER_LAW_TOLERANCE, TOLERANCE)
    agree = table[["storage", "flows"]].max(axis=1) < allowed
    return int(not (agree.all() and table["failing steps"].all()))


if __name__ == "__main__":
    sys.exit(main())
