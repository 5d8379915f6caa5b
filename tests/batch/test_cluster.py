"""Batches on a real scheduler and workers, all started here and on loopback."""

import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import dask
import pandas as pd
import psutil
import pytest
import xarray as xr
from distributed import LocalCluster

import stochhydro as sh
from stochhydro.batch import cluster, worker
from stochhydro.study import Study

pytestmark = [
    pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals"),
    pytest.mark.filterwarnings("ignore:No result for:stochhydro.StochhydroWarning"),
]

GOOD = ("007", "=b", "c", "d", "e")
OPTIONS = {"sampling": {"draws": 30, "tune": 60}, "questions": {"members": 100, "years": 5}}
WORDS = ("--draws", "30", "--tune", "60", "--members", "100", "--years", "5", "--no-page")
LOOPBACK = {
    "host": "127.0.0.1",
    "dashboard_address": None,
    "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
}


@pytest.fixture(scope="module")
def records(tmp_path_factory):
    """Five gauges, of which d and e have the same flows, and a naturalised one below zero."""
    folder, flow = tmp_path_factory.mktemp("records"), sh.read("example").rename("flow")
    for name, start in zip(GOOD, (0, 100, 200, 300, 300), strict=True):
        flow.iloc[start : start + 96].to_csv(folder / f"{name}.csv")
    flow.iloc[:96].where(lambda x: x.index != x.index[40], -0.25).to_csv(folder / "bad.csv")
    return folder


@pytest.fixture(scope="module")
def client():
    """A batch's own local cluster. Every new worker has to compile, so the tests share it."""
    with cluster.started(1) as client:
        yield client


@pytest.fixture(scope="module")
def undisturbed(client, records, tmp_path_factory):
    """One worker's results. The runs that are compared with them have two workers."""
    out = tmp_path_factory.mktemp("undisturbed")
    sh.batch.run(records, out, scheduler=client, page=False, **OPTIONS)
    client.cluster.scale(2)
    client.wait_for_workers(2)
    return out


@pytest.fixture
def copies(records, undisturbed, tmp_path):
    """The records, with the finished results inside their folder."""
    shutil.copytree(records, tmp_path / "in")
    shutil.copytree(undisturbed, tmp_path / "in" / "out")
    return tmp_path / "in", tmp_path / "in" / "out"


def until(found, seconds=300):
    limit = time.monotonic() + seconds
    while not (result := found()):
        assert time.monotonic() < limit, "it never happened"
        time.sleep(0.01)
    return result


def kill_at_work(client, address, pid):
    until(lambda: client.processing()[address])
    os.kill(pid, signal.SIGKILL)


def written(out):
    return {x.parent.name: x.stat().st_mtime_ns for x in out.glob("*/receipt.json")}


def figures(out):
    return {x.relative_to(out): x.read_text() for x in out.rglob("summary.*")}


def read_table(out):
    return pd.read_csv(out / "summary.csv", dtype=str, keep_default_na=False).set_index("gauge")


def start(*words):
    command = [sys.executable, "-m", "stochhydro", "batch", *words, *WORDS]
    # Tests that run in a shell's background ignore Ctrl-C, and the command would inherit that.
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        return subprocess.Popen(command, stderr=subprocess.PIPE, text=True, start_new_session=True)
    finally:
        signal.signal(signal.SIGINT, usual)


def test_a_gauge_that_keeps_killing_workers_is_given_up(client, records, tmp_path):
    def allow(failures):
        client.run_on_scheduler(
            lambda dask_scheduler: setattr(dask_scheduler, "allowed_failures", failures)
        )

    allow(0)
    ((address, pid),) = client.run(os.getpid).items()
    with ThreadPoolExecutor() as pool:
        running = pool.submit(sh.batch.run, records, tmp_path, pattern="c.*", scheduler=client)
        kill_at_work(client, address, pid)
    allow(3)
    assert "c.csv: every worker that took this gauge died" in running.result()["error"].item()
    client.wait_for_workers(1)


def test_the_table_has_each_gauges_figures_or_its_error(undisturbed, records):
    table = read_table(undisturbed)
    assert list(table.index) == ["007", "'=b", "bad", "c", "d", "e"]
    assert [bool(error) for error in table["error"]] == [False, False, True, False, False, False]
    assert table["error"]["bad"].startswith("bad.csv, line 42 (1948-05-01): the flow -0.25 is neg")
    assert "--negative" in table["error"]["bad"]
    assert set(written(undisturbed)) == set(GOOD)

    row, fit = table.loc["c"], sh.load(undisturbed / "c" / "fit.nc")
    assert (row["values"], int(row["seed"])) == ("96", fit.sampling.seed)
    mean = pd.read_csv(records / "c.csv")["flow"].mean()
    made = fit.simulate(years=5, members=100, seed=fit.sampling.seed)
    storage = sh.risk.sequent_peak(made, 0.7 * mean).quantile(0.9)
    expected = [mean, storage, fit.posterior["p"].median()]
    found = row[["mean", "storage", "median_p"]].astype(float)
    assert list(found) == pytest.approx([float(x) for x in expected])
    # Sixty draws are too few for a hundred effective ones.
    assert (row["checks_passed"], "effective_samples" in row["failed_checks"]) == ("False", True)
    assert table["median_p"]["d"] != table["median_p"]["e"]


def test_a_killed_worker_loses_nothing(client, records, undisturbed, tmp_path):
    newest, pid = max(
        client.run(os.getpid).items(), key=lambda x: psutil.Process(x[1]).create_time()
    )
    with ThreadPoolExecutor() as pool:
        running = pool.submit(
            sh.batch.run, records, tmp_path, scheduler=client, page=False, **OPTIONS
        )
        until(lambda: written(tmp_path) or running.done())
        kill_at_work(client, newest, pid)
        assert 0 < len(written(tmp_path)) < len(GOOD)
    assert (running.result().attrs["kept"], newest in client.nthreads()) == (0, False)
    assert figures(tmp_path) == figures(undisturbed)
    client.wait_for_workers(2)


def test_an_interrupted_batch_resumes_with_what_is_missing(
    client, records, undisturbed, tmp_path, command
):
    place = (records, "--out", tmp_path, "--scheduler", client.scheduler.address)
    process = start(*place)
    until(lambda: written(tmp_path) or process.poll())
    process.send_signal(signal.SIGINT)
    assert (process.communicate()[1], process.returncode) == ("Interrupted.\n", 130)
    before = written(tmp_path)
    assert 0 < len(before) < len(GOOD)
    assert read_table(tmp_path)["error"]["e"].startswith("Not done yet")

    result = command("batch", *place, *WORDS)
    assert (result.exit_code, "Error: bad.csv, line 42" in result.stderr) == (1, True)
    assert f"{5 - len(before)} fitted, {len(before)} done before, 1 failed" in result.stdout
    assert written(tmp_path).items() >= before.items()
    assert figures(tmp_path) == figures(undisturbed)


def test_a_rerun_does_only_what_changed_or_was_damaged(client, copies, undisturbed):
    folder, out = copies
    before = written(out)
    shutil.rmtree(out / "007")
    (out / "=b" / "fit.nc").write_bytes(bytes((out / "=b" / "fit.nc").stat().st_size))
    (out / "=b" / ".fit.nc.0123abcd.part").write_text("half")
    (out / "=b" / "mine.txt").write_text("a user's notes")
    shutil.copy(folder / "007.csv", folder / "c.csv")
    (folder / "d.csv").touch()
    (folder / "e.csv").unlink()
    with pytest.warns(sh.StochhydroWarning, match=r"not in the table: e\."):
        table = sh.batch.run(folder, out, scheduler=client, page=False, **OPTIONS)
    assert {name for name, time in written(out).items() if time == before[name]} == {"d", "e"}
    assert {x.name for x in (out / "=b").iterdir()} == {
        "fit.nc",
        "mine.txt",
        "receipt.json",
        "summary.json",
    }
    assert (table.attrs["kept"], table["mean"][0]) == (1, table["mean"][3])
    # A figure has a column only where some gauge has it, and c and e are now other records.
    both = read_table(out).drop("c"), read_table(undisturbed).drop(["c", "e"])
    now, then = (x.loc[:, (x != "").any()].sort_index(axis=1) for x in both)
    assert now.equals(then)


@pytest.mark.filterwarnings("ignore:.*not in the table:stochhydro.StochhydroWarning")
def test_a_page_is_added_when_asked_for_and_goes_with_its_fit(client, copies, undisturbed):
    folder, out = copies
    one = {"scheduler": client, "pattern": "c.csv", **OPTIONS}
    sh.batch.run(folder, out, **one)
    assert "<h2>The decision</h2>" in (out / "c" / "report.html").read_text(encoding="utf-8")
    assert figures(out / "c") == figures(undisturbed / "c")
    assert sh.batch.run(folder, out, page=False, **one).attrs["kept"] == 1

    failed = sh.batch.run(folder, out, reading={"column": "absent"}, **one)
    assert "absent" in failed["error"].item()
    assert sh.batch.run(folder, out, **one).attrs["kept"] == 1

    sh.batch.run(folder, out, page=False, seed=2, **one)
    assert not (out / "c" / "report.html").exists()
    assert figures(out / "c") != figures(undisturbed / "c")


def test_the_option_for_negative_flows_clears_the_error(client, records, tmp_path, command):
    words = ("--scheduler", client.scheduler.address, "--pattern", "bad.*", "--negative", "missing")
    (tmp_path / "bad").write_text("in the way")
    assert (
        "is a file, not a folder"
        in command("batch", records, "--out", tmp_path, *words, *WORDS).stderr
    )
    (tmp_path / "bad").unlink()
    assert command("batch", records, "--out", tmp_path, *words, *WORDS).exit_code == 0
    row = read_table(tmp_path).loc["bad"]
    assert (row["gaps"], "Negative values" in row["notes"], row["error"]) == ("1", True, "")
    assert json.loads((tmp_path / "bad" / "summary.json").read_text())["record"]["gaps"] == 1


def test_a_worker_keeps_to_its_threads(client, records, tmp_path):
    def watch():
        import nutpie
        import threadpoolctl

        from stochhydro.inference import nuts

        nuts.seen, sample = [], nutpie.sample

        def sampling(*args, **kwargs):
            blas = max(pool["num_threads"] for pool in threadpoolctl.threadpool_info())
            nuts.seen.append((kwargs["cores"], blas))
            return sample(*args, **kwargs)

        nutpie.sample = sampling
        sys.modules["stochhydro.inference.settings"].thread_count = lambda: 16
        with ThreadPoolExecutor() as passing:  # a thread keeps control of BLAS while it lives
            passing.submit(threadpoolctl.threadpool_limits, 4).result()

    client.run(watch)
    options = OPTIONS | {"sampling": {"draws": 10, "tune": 20, "chains": 4}}
    sh.batch.run(records, tmp_path, pattern="[cde].csv", scheduler=client, page=False, **options)
    seen = client.run(lambda: sys.modules["stochhydro.inference.nuts"].seen)
    assert [x for calls in seen.values() for x in calls] == [(1, 1)] * 3


def test_a_lazy_ensemble_is_the_same_on_a_cluster(client, undisturbed):
    fit, size = sh.load(undisturbed / "c" / "fit.nc"), {"years": 2, "members": 150, "seed": 1}
    assert client.compute(fit.simulate(**size, chunks=100)).result().identical(fit.simulate(**size))


def test_another_version_on_the_cluster_is_refused(client, records, tmp_path, monkeypatch):
    job = worker.Job(Study(source="a.csv"), b"", page=False, version="0.0")
    assert "and here it is 0.0" in client.submit(worker.work, job).result().error
    monkeypatch.setattr(cluster, "__version__", "0.0")
    with pytest.raises(sh.StochhydroError, match=r"On the scheduler .* here it is 0\.0"):
        sh.batch.run(records, tmp_path, scheduler=client)


def test_a_script_needs_no_main_guard_and_keeps_its_environment(records, tmp_path):
    (tmp_path / "script.py").write_text(
        "import os, stochhydro as sh\n"
        "print('started'); before = dict(os.environ)\n"
        f"table = sh.batch.run({str(records)!r}, 'out', pattern='bad.csv')\n"
        "print(table['error'].item()[:16], [x for x in os.environ.keys() - before if 'NUM_' in x])"
    )
    done = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.stdout == "started\nbad.csv, line 42 []\n", done.stderr


def test_the_local_cluster_listens_on_loopback_and_ends_with_ctrl_c(records, tmp_path):
    process = start(records, "--out", tmp_path, "--workers", "1")
    parent = psutil.Process(process.pid)

    def listening(processes):
        sockets = [x for one in processes for x in one.net_connections()]
        return [x.laddr.ip for x in sockets if x.status == psutil.CONN_LISTEN]

    until(lambda: len(listening(parent.children())) >= 2)  # a worker's own port, and its HTTP
    time.sleep(1)
    children = parent.children()
    assert set(listening([parent, *children])) == {"127.0.0.1"}
    os.killpg(process.pid, signal.SIGINT)  # as a terminal does
    assert (process.communicate()[1], process.returncode) == ("Interrupted.\n", 130)
    until(lambda: all(not x.is_running() or x.status() == psutil.STATUS_ZOMBIE for x in children))


def test_a_scheduler_that_is_absent_or_goes_away_is_an_error(records, tmp_path):
    with dask.config.set({"distributed.comm.timeouts.connect": "1s"}):
        with socket.socket() as deaf:
            deaf.bind(("127.0.0.1", 0))
            with pytest.raises(sh.StochhydroError, match="no Dask scheduler answers"):
                sh.batch.run(records, tmp_path, scheduler=f"127.0.0.1:{deaf.getsockname()[1]}")
        with (
            pytest.warns(sh.StochhydroWarning, match="no workers yet"),
            ThreadPoolExecutor() as pool,
            LocalCluster(n_workers=0, **LOOPBACK) as empty,
        ):
            running = pool.submit(
                sh.batch.run, records, tmp_path, scheduler=empty.scheduler_address
            )
            until(lambda: empty.scheduler.tasks or running.done())
    with pytest.raises(sh.StochhydroError, match="scheduler was lost"):
        running.result()


def test_fits_and_ensembles_are_written_beside_a_default_client(client, undisturbed, tmp_path):
    fit = sh.load(undisturbed / "c" / "fit.nc")
    flows = fit.simulate(years=2, members=3, seed=1)
    with client.as_current(), dask.config.set(scheduler="dask.distributed"):
        fit.save(tmp_path / "fit.nc")
        sh.records.write_ensemble(flows, tmp_path / "flows.nc")
    assert sh.load(tmp_path / "fit.nc").posterior.identical(fit.posterior)
    assert (xr.load_dataarray(tmp_path / "flows.nc").to_numpy() == flows.to_numpy()).all()
