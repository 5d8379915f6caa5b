"""One gauge on a worker. Bytes come in and bytes go out, so workers need no shared disk."""

import os
import tempfile
import threading
import warnings
from dataclasses import dataclass, field, replace
from pathlib import Path

from stochhydro import __version__
from stochhydro._garbage import seldom_collected
from stochhydro.errors import StochhydroError, StochhydroWarning
from stochhydro.inference.settings import limited_cores
from stochhydro.study import Study

# Warnings' filters and matplotlib's style belong to the whole process.
_one_at_a_time = threading.Lock()


@dataclass(frozen=True)
class Job:
    """A study whose `source` is the name of a file with this `content`."""

    study: Study
    content: bytes = field(repr=False)
    page: bool
    version: str = __version__


@dataclass(frozen=True)
class Outcome:
    """The files for a gauge's folder and the warnings that came with them, or an error."""

    files: dict[str, bytes] = field(default_factory=dict, repr=False)
    notes: tuple[str, ...] = ()
    error: str = ""


def work(job: Job) -> Outcome:
    """Run the job on as many cores as this worker has threads."""
    from distributed import get_worker
    from threadpoolctl import threadpool_limits

    # Loads the BLAS libraries, which must come before their limit.
    from stochhydro import risk  # noqa: F401

    if job.version != __version__:
        return Outcome(error=other_version("a worker", __version__, job.version))
    worker = get_worker()
    with (
        _one_at_a_time,
        seldom_collected(),
        limited_cores(worker.state.nthreads),
        threadpool_limits(1),  # BLAS rounds its sums differently for each number of threads
        tempfile.TemporaryDirectory(dir=worker.local_directory) as scratch,
    ):
        return attempt(job, Path(scratch))


def attempt(job: Job, scratch: Path) -> Outcome:
    """The job's outcome, whatever goes wrong. Messages name the user's file, not its copy."""
    name, out = Path(job.study.source), scratch / "out"
    copy = scratch / "in" / name

    def told(message: object) -> str:
        return str(message).replace(f"{scratch / 'in'}{os.sep}", "")

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", StochhydroWarning)
        try:
            copy.parent.mkdir(parents=True)
            copy.write_bytes(job.content)
            _write(replace(job.study, source=copy), out, job.page)
        except StochhydroError as error:
            return Outcome(error=told(error))
        except Exception as error:  # one gauge must not end a batch of thousands
            return Outcome(
                error=f"{name}: {type(error).__name__}: {told(error)}. That is a fault of "
                "stochhydro or of the worker's machine; the report command shows where it arose."
            )
    notes = [told(x.message) for x in caught if issubclass(x.category, StochhydroWarning)]
    return Outcome({x.name: x.read_bytes() for x in out.iterdir()}, tuple(dict.fromkeys(notes)))


def other_version(place: str, theirs: str, ours: str) -> str:
    return (
        f"On {place} stochhydro is {theirs}, and here it is {ours}. Install that version on the "
        "scheduler and on every worker."
    )


def _write(study: Study, out: Path, page: bool) -> None:
    from stochhydro.report import writing

    fit = study.fit(progress=False)
    writing.store(fit, writing.compose(fit, study.questions, html=page)[0], out)
