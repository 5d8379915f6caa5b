"""Ensembles larger than memory."""

import shutil
import signal
import subprocess
import sys
import time
import tracemalloc

import dask
import numpy as np
import pytest
import xarray as xr

import stochhydro as sh
from stochhydro.models.members import Members

SIZE = {"years": 3, "members": 150, "seed": 5}


@pytest.fixture
def saved(pr_fit, tmp_path):
    pr_fit.save(tmp_path / "saved.nc")
    return tmp_path / "saved.nc"


def peak_memory(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("chunks", [None, 1, 50, 100])
def test_each_block_of_64_members_has_its_own_stream(chunks):
    def fill(draw, rng, out):
        out[0][:], out[1][:] = rng.random(out[0].shape), draw[:, None]

    noise, draws = Members(fill, np.arange(130), 7, 2, 2, 10.0).arrays(chunks)
    streams = [np.random.default_rng(np.random.SeedSequence(7, spawn_key=(1, n))) for n in range(3)]
    expected = np.vstack([rng.random((n, 2)) for rng, n in zip(streams, (64, 64, 2), strict=True)])
    np.testing.assert_array_equal(noise, 10 * expected)
    np.testing.assert_array_equal(draws[:, 1], 10 * np.arange(130))


@pytest.mark.parametrize("chunks", [1, 7, 63, 64, 65, 128, 149, 150, 10**12])
def test_any_chunks_give_the_eager_values(pr_fit, chunks):
    lazy = pr_fit.simulate(**SIZE, chunks=chunks)
    assert lazy.chunks == (tuple(np.diff([*range(0, 150, chunks), 150])), (36,))
    xr.testing.assert_identical(lazy.compute(), pr_fit.simulate(**SIZE))


def test_storage_and_forecasts_come_in_chunks_too(pr_fit):
    lazy = pr_fit.simulate(**SIZE, storage=True, chunks=70)
    assert lazy["storage"].chunksizes["member"] == (70, 70, 10)
    xr.testing.assert_identical(lazy.compute(), pr_fit.simulate(**SIZE, storage=True))
    history = pr_fit.record.where(pr_fit.record.index.year != 2020)  # the gap takes random numbers
    asked = {"members": 150, "seed": 2, "history": history}
    lazy = pr_fit.forecast(**asked, chunks=70)
    assert lazy.chunksizes["member"] == (70, 70, 10)
    xr.testing.assert_identical(lazy.compute(), pr_fit.forecast(**asked))


def test_without_a_seed_the_values_still_stay_the_same(pr_fit):
    lazy = pr_fit.simulate(years=1, members=70, chunks="auto")
    again = pr_fit.simulate(years=1, members=70, seed=int(lazy.attrs["seed"]))
    xr.testing.assert_identical(lazy.compute(), again)


@pytest.mark.parametrize("chunks", [0, -1, 2.5, True, "many", {"member": 5}])
def test_chunks_is_a_number_of_members(pr_fit, chunks):
    with pytest.raises(sh.StochhydroError, match=r"chunks is .*whole number"):
        pr_fit.simulate(**SIZE, chunks=chunks)


def test_an_ensemble_of_96_gb_costs_only_the_members_that_are_used(pr_fit):
    size = {"years": 1000, "members": 10**6, "seed": 1}
    with pytest.raises(sh.StochhydroError, match=r"96 GB.*chunks="):
        pr_fit.simulate(**size)
    storage = sh.risk.sequent_peak(pr_fit.simulate(**size, chunks="auto"), 2.0)
    assert (storage[-3:] > 0).all()


@pytest.mark.parametrize(
    "measure",
    [
        lambda made: sh.risk.sequent_peak(made["flow"], 2.0),
        lambda made: sh.risk.firm_yield(made["flow"], 100.0),
        lambda made: sh.risk.longest_run(made["flow"], 2.0),
        lambda made: sh.risk.longest_persistency(made["storage"], made["mean_storage"]),
    ],
)
def test_risk_stays_lazy_and_gives_the_eager_figures(pr_fit, measure):
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("computed too early")):
        lazy = measure(pr_fit.simulate(**SIZE, storage=True, chunks=100))
    eager = measure(pr_fit.simulate(**SIZE, storage=True))
    assert lazy.chunksizes["member"] == (100, 50)
    xr.testing.assert_identical(lazy.compute(), eager)
    assert sh.risk.quantile(lazy, 0.9) == sh.risk.quantile(eager, 0.9)


def test_reducing_and_writing_hold_a_few_chunks_at_a_time(pr_fit, tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_NUM_THREADS", "2")
    small, lazy = (pr_fit.simulate(years=100, members=n, seed=1, chunks=64) for n in (2, 4000))
    for work in (
        lambda flow: sh.risk.sequent_peak(flow, 1.0).compute(num_workers=2),
        lambda flow: sh.records.write_ensemble(flow, tmp_path / "flows.nc"),
    ):
        work(small)  # imports and compiles
        assert peak_memory(lambda work=work: work(lazy)) < lazy.nbytes / 4


def test_the_command_writes_the_same_file_for_any_chunks(command, saved, pr_fit, tmp_path):
    out, words = tmp_path / "flows.nc", ("--years", 3, "--members", 150, "--seed", 5)
    for chunks in ((), ("--chunks", 7), ("--chunks", 100)):
        assert command("simulate", saved, "--out", out, *words, *chunks).exit_code == 0
        xr.testing.assert_identical(xr.load_dataarray(out), pr_fit.simulate(**SIZE))
    refused = command("simulate", saved, "--out", tmp_path / "flows.csv", "--chunks", 7)
    assert (refused.exit_code, "End the name in .nc" in refused.stderr) == (2, True)


def test_a_file_larger_than_the_disk_is_refused_at_once(command, saved, monkeypatch):
    disk = shutil.disk_usage(saved)._replace(free=10**9)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: disk)
    size = ("--years", 1000, "--members", 100_000)
    result = command("simulate", saved, "--out", saved.with_name("flows.nc"), *size)
    assert (result.exit_code, "takes 9.6 GB, and 1.0 GB are free" in result.stderr) == (2, True)
    assert list(saved.parent.iterdir()) == [saved]


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_an_interruption_between_chunks_keeps_the_earlier_file(saved):
    out = saved.parent / "out"
    out.mkdir()
    (out / "flows.nc").write_text("earlier")
    words = ["simulate", saved, "--out", out / "flows.nc", "--years", "500", "--members", "10000"]
    process = subprocess.Popen([sys.executable, "-m", "stochhydro", *words], stderr=subprocess.PIPE)
    while process.poll() is None and max(x.stat().st_size for x in out.iterdir()) < 10**7:
        time.sleep(0.02)
    process.send_signal(signal.SIGTERM)
    assert (process.communicate()[1], process.returncode) == (b"Interrupted.\n", 130)
    assert {x.name: x.read_text() for x in out.iterdir()} == {"flows.nc": "earlier"}
