import subprocess
import sys

import h5py
import numpy as np
import pytest
import xarray as xr

import stochhydro as sh


@pytest.fixture
def saved(pr_fit, tmp_path):
    pr_fit.save(tmp_path / "fit.nc")
    return tmp_path / "fit.nc"


def test_a_fit_comes_back_whole(pr_fit, saved):
    loaded = sh.load(saved)
    assert (loaded.model, loaded.sampling, loaded.notes) == (
        pr_fit.model,
        pr_fit.sampling,
        pr_fit.notes,
    )
    assert loaded.posterior.identical(pr_fit.posterior)
    assert loaded.record.equals(pr_fit.record)
    assert loaded.record.attrs == pr_fit.record.attrs
    assert loaded.check().equals(pr_fit.check())
    assert loaded.simulate(years=2, seed=3).identical(pr_fit.simulate(years=2, seed=3))
    assert loaded.forecast(seed=3).identical(pr_fit.forecast(seed=3))
    loaded.save(saved)  # the file is not held open
    with xr.open_dataset(saved) as root:
        assert (root.attrs["format_version"], root.attrs["stochhydro_version"]) == (
            2,
            sh.__version__,
        )


def test_loading_and_simulating_never_import_pymc(saved):
    script = (
        "import sys, stochhydro as sh\n"
        "assert not {'pandas', 'numba'} & set(sys.modules)\n"
        "fit = sh.load(sys.argv[1])\n"
        "fit.forecast(seed=1), fit.simulate(years=2, seed=1), fit.storage()\n"
        "print(sorted({'pymc', 'pytensor', 'nutpie', 'arviz', 'matplotlib'} & set(sys.modules)))"
    )
    result = subprocess.run([sys.executable, "-c", script, saved], capture_output=True, text=True)
    assert (result.stdout, result.stderr) == ("[]\n", "")


def test_a_newer_file_asks_for_an_upgrade(saved):
    with h5py.File(saved, "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(sh.StochhydroError, match=r"fit\.nc: a newer.*format 99.*Upgrade"):
        sh.load(saved)


def cut_short(path):
    path.write_bytes(path.read_bytes()[:50_000])


def flip_a_number(path):
    content = bytearray(path.read_bytes())
    content[content.index(np.float64(sh.load(path).posterior["p"][0, 5]).tobytes())] ^= 1
    path.write_bytes(content)


def drop_a_variable(path):
    with h5py.File(path, "r+") as file:
        del file["posterior/loading"]


def spoil_the_options(path):
    with h5py.File(path, "r+") as file:
        file.attrs["options"] = "{"


@pytest.mark.parametrize(
    "damage",
    [
        cut_short,
        flip_a_number,
        drop_a_variable,
        spoil_the_options,
        lambda path: path.write_text(""),
    ],
)
def test_a_damaged_file_says_so(saved, damage):
    damage(saved)
    with pytest.raises(sh.StochhydroError, match=r"(?s)fit\.nc.*damaged.*fit the record again"):
        sh.load(saved)


def test_other_files_are_not_fits(pr_fit, tmp_path):
    sh.records.write_ensemble(pr_fit.simulate(years=1, members=2, seed=1), tmp_path / "flows.nc")
    with pytest.raises(sh.StochhydroError, match="not a saved fit"):
        sh.load(tmp_path / "flows.nc")
    with pytest.raises(sh.StochhydroError, match="no such file"):
        sh.load(tmp_path / "absent.nc")


@pytest.mark.parametrize(
    ("fault", "raised"),
    [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(28, "No space left"), sh.StochhydroError)],
)
def test_a_failed_save_keeps_the_earlier_file(pr_fit, saved, monkeypatch, fault, raised):
    def fail(self, store, **options):
        store.set_attribute("written", "half")
        raise fault

    before = saved.read_bytes()
    monkeypatch.setattr(xr.Dataset, "dump_to_store", fail)
    with pytest.raises(raised):
        pr_fit.save(saved)
    assert list(saved.parent.iterdir()) == [saved]
    assert saved.read_bytes() == before
