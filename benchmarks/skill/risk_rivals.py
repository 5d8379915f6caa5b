"""The SSI against xclim and spei on real records.

pip install spei xclim
python benchmarks/skill/risk_rivals.py

The public records in ../shared/data, or in the folder that STOCHHYDRO_DATA names, are used where
they are present.
"""

import os
import sys
import warnings
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd
import spei
import xarray as xr
from scipy import stats
from xclim.indices.stats import standardized_index

import stochhydro as sh
from stochhydro.risk.standardized import CAP

DATA = Path(os.environ.get("STOCHHYDRO_DATA", Path(__file__).parents[3] / "shared" / "data"))
SSI_TOLERANCE = 1e-6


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


def main() -> int:
    warnings.simplefilter("ignore")
    print(", ".join(f"{name} {version(name)}" for name in ("xclim", "spei")), "\n")
    return int(not compare_ssi())


if __name__ == "__main__":
    sys.exit(main())
