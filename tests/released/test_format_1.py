"""What users stored with 2ab0bae opens whole, and gives the values that it gave then.

Never write these files again: add a folder for a new format.
"""

import json
import tomllib
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from released import calls

import stochhydro as sh

FOLDER = Path(__file__).with_name("format_1")
FITS = sorted(path.stem for path in FOLDER.glob("*.nc"))
STUDIES = sorted((FOLDER / "studies").glob("*.toml"))

pytestmark = pytest.mark.filterwarnings("ignore::stochhydro.StochhydroWarning")


def assert_pinned(fit, name):
    found = calls.results(fit)
    with np.load(FOLDER / f"{name}.npz", allow_pickle=False) as pinned:
        for key, expected in pinned.items():
            if key.endswith("/note"):  # its wording may improve; whether there is one may not
                assert bool(found[key].item()) == bool(expected.item()), key
            elif expected.dtype.kind == "U":
                np.testing.assert_array_equal(found[key], expected, err_msg=key)
            else:
                size = np.abs(np.nan_to_num(expected)).max()
                np.testing.assert_allclose(found[key], expected, 1e-9, 1e-11 * size, err_msg=key)


@pytest.mark.parametrize("name", FITS)
def test_every_stored_value_comes_back(name, tmp_path):
    fit = sh.load(FOLDER / f"{name}.nc")
    fit.save(tmp_path / "again.nc")
    seconds = xr.coders.CFDatetimeCoder(time_unit="s")
    with (
        xr.open_datatree(FOLDER / f"{name}.nc", decode_times=seconds) as stored,
        xr.open_datatree(tmp_path / "again.nc", decode_times=seconds) as again,
    ):
        assert stored.attrs["format_version"] == 1
        assert sh.models.model_name(fit.model) == stored.attrs["model"]
        assert list(fit.notes) == json.loads(stored.attrs["notes"])
        xr.testing.assert_equal(fit.posterior, stored["posterior"].to_dataset())
        for group in stored.children:
            xr.testing.assert_equal(again[group].to_dataset(), stored[group].to_dataset())
    assert fit.idata["posterior"].sizes["draw"] == 20


@pytest.mark.parametrize("name", FITS)
def test_a_stored_fit_gives_what_it_gave(name):
    assert_pinned(sh.load(FOLDER / f"{name}.nc"), name)


@pytest.mark.parametrize("name", ["pr_gaps_and_zeros", "carryover_gaps_and_zeros", "multisite"])
def test_so_does_one_that_was_saved_again(name, tmp_path):
    sh.load(FOLDER / f"{name}.nc").save(tmp_path / "again.nc")
    assert_pinned(sh.load(tmp_path / "again.nc"), name)


@pytest.mark.parametrize("name", calls.QUESTIONS)
def test_its_summary_json_keeps_every_key(name, tmp_path):
    sh.report.write(sh.load(FOLDER / f"{name}.nc"), tmp_path, calls.QUESTIONS[name])
    summary = json.loads((tmp_path / "summary.json").read_text(encoding="utf-8"))
    released = json.loads((FOLDER / f"{name}.summary_keys.json").read_text(encoding="utf-8"))
    assert not set(released) - set(calls.keys(summary))


def test_a_stored_ensemble_opens_as_the_one_that_its_fit_makes():
    made = sh.load(FOLDER / "pr.nc").simulate(years=6, members=70, seed=1)[::7]
    with xr.open_dataarray(FOLDER / "ensembles" / "pr.nc") as stored:
        xr.testing.assert_allclose(stored, made, rtol=1e-9)
        xr.testing.assert_allclose(sh.risk.sequent_peak(stored, 2), sh.risk.sequent_peak(made, 2))


@pytest.mark.parametrize("path", STUDIES, ids=lambda path: path.stem)
def test_a_study_with_every_released_key_loads(path):
    study, written = sh.study.load(path), tomllib.loads(path.read_text(encoding="utf-8"))
    assert (study.model, study.seed) == (written["model"].pop("name"), written["seed"])
    assert study.options == written["model"] | {"priors": written["priors"]}
    assert study.reading | {"path": study.source} == written["record"]
    assert (study.sampling, study.questions) == (written["sampling"], written["questions"])
    assert study.precipitation == written.get("precipitation", {})
