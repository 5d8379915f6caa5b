"""Starting or joining a Dask cluster, and keeping each of its workers at one gauge."""

import logging
import os
import queue
import signal
import sys
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from importlib import metadata
from types import ModuleType
from typing import Any, TypeVar

import dask
from dask.system import CPU_COUNT
from distributed import Client, KilledWorker, LocalCluster
from distributed.system import MEMORY_LIMIT

from stochhydro import __version__
from stochhydro._jit import thread_count
from stochhydro.batch.worker import Job, Outcome, other_version, work
from stochhydro.errors import StochhydroError, warn

Label = TypeVar("Label")

_LOOPBACK = "127.0.0.1"
_WORKER_BYTES = 1_500_000_000
_THREAD_VARIABLES = ("NUMBA", "OMP", "MKL", "OPENBLAS")
_SECONDS_BETWEEN_COUNTS = 2.0
# Every gauge needs the same arrays again, and fresh pages from the system cost a tenth of its time.
_KEPT_MEMORY = {"MALLOC_TRIM_THRESHOLD_": 600_000_000, "MALLOC_MMAP_MAX_": 0, "MALLOC_ARENA_MAX": 1}
# With no dashboard, nobody reads what these take their share of the cores to gather.
_UNWATCHED = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "500ms",
    "distributed.admin.system-monitor.gil.enabled": False,
}
_LARGE_RECORDS = {"distributed.admin.large-graph-warning-threshold": "1GB"}


def usual_workers() -> int:
    """One for each usable core, as far as the memory goes. Both heed a container's limits."""
    return max(1, min(thread_count(), CPU_COUNT, MEMORY_LIMIT // _WORKER_BYTES))


@contextmanager
def started(workers: int) -> Iterator[Client]:
    """A cluster of processes with one core each, on loopback and with no dashboard."""
    environment: dict[str, Any] = {f"{name}_NUM_THREADS": 1 for name in _THREAD_VARIABLES}
    environment |= _KEPT_MEMORY

    def ignore_interrupts() -> None:  # nested, so that a worker need import nothing to run it
        signal.signal(signal.SIGINT, signal.SIG_IGN)

    with (
        dask.config.set({"distributed.nanny.pre-spawn-environ": environment} | _UNWATCHED),
        _apart_from_the_caller([*environment, "PYTHONHASHSEED"]),
        LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            processes=True,
            host=_LOOPBACK,
            dashboard_address=None,
            # Even with no dashboard the scheduler serves HTTP, and would take port 8787.
            scheduler_kwargs={"dashboard_address": f"{_LOOPBACK}:0"},
            memory_limit=0,  # near a limit Dask pauses a worker, which then never frees anything
            silence_logs=logging.CRITICAL,
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        # Ctrl-C reaches every process of the terminal. This one ends the workers, which would
        # otherwise each print a traceback.
        client.run(ignore_interrupts)
        yield client


@contextmanager
def joined(scheduler: str | Client) -> Iterator[Client]:
    """A client of a running cluster, which is left running."""
    if isinstance(scheduler, Client):
        _check_cluster(scheduler)
        yield scheduler
        return
    try:
        client = Client(scheduler, set_as_default=False)
    except (OSError, ValueError, RuntimeError, TypeError) as error:
        raise StochhydroError(
            f"{scheduler}: no Dask scheduler answers there ({error}). Give the address that "
            "`dask scheduler` prints, as tcp://HOST:8786, or none to use this machine."
        ) from error
    with client:
        _check_cluster(client)
        yield client


def outcomes(
    client: Client, jobs: Iterable[tuple[Label, Job]]
) -> Generator[tuple[Label, Outcome], None, None]:
    """Each job's outcome, as they finish.

    Only a job for each worker is out at a time. That bounds the memory, and Dask, which gives up on
    a task that several workers died with, then blames the right one.
    """
    waiting, finished = iter(jobs), queue.SimpleQueue[Any]()
    running: dict[Any, tuple[Label, Job]] = {}

    def hand_out() -> None:
        with _connection(client):
            places = max(1, len(client.nthreads()))
        while len(running) < places and (item := next(waiting, None)):
            _, job = item
            with _connection(client), dask.config.set(_LARGE_RECORDS):
                future = client.submit(work, job, pure=False)
            running[future] = item
            future.add_done_callback(finished.put)

    try:
        hand_out()
        while running:
            try:
                future = finished.get(timeout=_SECONDS_BETWEEN_COUNTS)
            except queue.Empty:
                pass  # workers may have joined
            else:
                label, job = running.pop(future)
                with _connection(client):
                    outcome = _outcome(future, job)
                future.release()
                yield label, outcome
            hand_out()
    finally:
        for future in running:
            future.release()


def _outcome(future: Any, job: Job) -> Outcome:
    if future.status != "error":
        outcome: Outcome = future.result()
        return outcome
    error = future.exception()
    if isinstance(error, KilledWorker):
        return Outcome(
            error=f"{job.study.source}: every worker that took this gauge died, most likely for "
            "lack of memory. Use fewer workers, members or years."
        )
    return Outcome(
        error=f"{job.study.source}: the worker could not start on it ({error!r}). Check the "
        "worker's disk and its installation of stochhydro."
    )


@contextmanager
def _connection(client: Client) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        if client.status == "running" and not isinstance(error, OSError | CancelledError):
            raise
        raise StochhydroError(
            "The connection to the Dask scheduler was lost. The finished gauges are kept; start "
            "the scheduler and run the batch again for the rest."
        ) from error


def _check_cluster(client: Client) -> None:
    with _connection(client):
        try:
            found = {"the scheduler": client.run_on_scheduler(metadata.version, "stochhydro")}
        except metadata.PackageNotFoundError as error:
            found = {"the scheduler": error}
        workers = client.run(metadata.version, "stochhydro", on_error="return")
    for place, version in (found | workers).items():
        if isinstance(version, metadata.PackageNotFoundError):
            raise StochhydroError(other_version(place, "not installed", __version__))
        if isinstance(version, str) and version != __version__:
            raise StochhydroError(other_version(place, version, __version__))
    if not workers:
        warn("The scheduler has no workers yet. The batch waits for them.")


@contextmanager
def _apart_from_the_caller(variables: list[str]) -> Iterator[None]:
    """Undo Dask's changes to the environment, and keep new workers from running the user's script.

    A new process imports `__main__` again, so a script with no `if __name__` guard would start its
    batch in every worker.
    """
    before, script = {name: os.environ.get(name) for name in variables}, sys.modules["__main__"]
    sys.modules["__main__"] = stand_in = ModuleType("__main__")
    vars(stand_in).update({x: y for x, y in vars(script).items() if not x.startswith("__")})
    try:
        yield
    finally:
        sys.modules["__main__"] = script
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value
