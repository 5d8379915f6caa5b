"""Fits saved in format 1 open whole. Never write these files again: add a folder for a new one."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import stochhydro as sh
from stochhydro.models import MODELS

FOLDER = Path(__file__).with_name("format_1")


@pytest.mark.parametrize("name", MODELS)
def test_every_stored_value_comes_back(name, tmp_path):
    fit = sh.load(FOLDER / f"{name}.nc")
    assert type(fit.model).__name__ == MODELS[name]
    fit.save(tmp_path / "again.nc")
    with (
        xr.open_datatree(FOLDER / f"{name}.nc") as stored,
        xr.open_datatree(tmp_path / "again.nc") as again,
    ):
        assert stored.attrs["format_version"] == 1
        xr.testing.assert_equal(fit.posterior, stored["posterior"].to_dataset())
        for group in stored.children:
            xr.testing.assert_equal(again[group].to_dataset(), stored[group].to_dataset())
    assert np.isfinite(fit.summary()["mean"]).all()
    assert fit.idata["posterior"].sizes["draw"] == 20


@pytest.mark.parametrize("name", ["pr", "carryover", "drainage", "multisite"])
def test_a_stored_generator_makes_its_river(name):
    fit = sh.load(FOLDER / f"{name}.nc")
    made = fit.simulate(years=20, members=80, seed=1).mean(("member", "time"))
    np.testing.assert_allclose(made, fit.record.mean(), rtol=0.2)
    assert (fit.forecast(steps=3, members=10, seed=1) >= 0).all()


def test_the_other_stored_fits_predict():
    days = sh.load(FOLDER / "recession.nc").dry_weather_flow(20, start=80)
    assert 0 < days["median"].iloc[-1] < 80
    peak = sh.load(FOLDER / "spring_flood.nc").predict(area=100, lakes=2, melt=80)
    printed = sh.hydrology.spring_peak(area=100, lakes=2, melt=80)
    assert float(np.squeeze(peak["peak"])) == pytest.approx(printed, rel=0.2)
