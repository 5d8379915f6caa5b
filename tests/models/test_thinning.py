"""Saved fits that were cut with xarray."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import stochhydro as sh

FOLDER = Path(__file__).parents[1] / "released" / "format_1"


def cut(name, folder, groups=None, **selection):
    sh.load(FOLDER / f"{name}.nc").save(folder / "whole.nc")
    with xr.open_datatree(folder / "whole.nc") as tree:
        parts = {node.path: node.to_dataset().load().drop_encoding() for node in tree.subtree}
    for path in groups or parts:
        parts[path] = parts[path].isel(selection, missing_dims="ignore")
    xr.DataTree.from_dict(parts).to_netcdf(folder / "cut.nc", engine="h5netcdf")
    return folder / "cut.nc"


@pytest.mark.parametrize("selection", [{"draw": slice(None, None, 2)}, {"chain": [1]}])
@pytest.mark.parametrize("name", ["pr", "carryover", "drainage", "multisite"])
def test_a_thinned_fit_simulates_from_the_draws_that_are_left(name, selection, tmp_path):
    fit = sh.load(cut(name, tmp_path, ("/posterior", "/sample_stats"), **selection))
    assert "holds 20 draws, where 40 were sampled" in fit.notes[-1]
    flow = fit.simulate(years=2, members=40, seed=1)
    assert set(flow["draw"].to_numpy()) == set(range(20))
    assert np.isfinite(flow).all()
    fit.save(tmp_path / "again.nc")
    assert sh.load(tmp_path / "again.nc").notes == fit.notes


@pytest.mark.parametrize(
    ("name", "selection", "message"),
    [
        ("pr", {"chain": 0}, r"isel\(chain=\[0\]\)"),
        ("pr", {"draw": [0, 1]}, "at least 10 draws"),
        ("pr", {"month": slice(6)}, '12 values of "month" and has 6'),
        ("pr", {"time": slice(24)}, '"time" and has 24'),
        ("multisite", {"draw": slice(10)}, "thin only the groups posterior and sample_stats"),
    ],
)
def test_any_other_cut_is_refused(name, selection, message, tmp_path):
    with pytest.raises(sh.StochhydroError, match=message):
        sh.load(cut(name, tmp_path, **selection))
