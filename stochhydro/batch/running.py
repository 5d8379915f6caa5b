"""Running a batch: which gauges are left, their jobs, and the table of results."""

import errno
import json
import time
from collections.abc import Iterator, Mapping
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from stochhydro._files import PathLike
from stochhydro._progress import working
from stochhydro._types import Seed
from stochhydro.batch import inputs, results, settings, table
from stochhydro.batch.inputs import Gauge
from stochhydro.batch.table import TABLE
from stochhydro.batch.worker import Job, Outcome
from stochhydro.errors import StochhydroError, flag, strict_options, warn, whole_number
from stochhydro.inference.settings import chosen_seed
from stochhydro.study import Study

if TYPE_CHECKING:
    from distributed import Client


_NOT_DONE = "Not done yet. If the batch has stopped, run it again."
_SECONDS_BETWEEN_TABLES = 60.0


@strict_options
def run(
    folder: PathLike,
    out: PathLike,
    *,
    seed: Seed = 1,
    model: str | None = None,
    reading: Mapping[str, Any] | None = None,
    options: Mapping[str, Any] | None = None,
    sampling: Mapping[str, Any] | None = None,
    questions: Mapping[str, Any] | None = None,
    precipitation: Mapping[str, Any] | None = None,
    climate: Mapping[str, Any] | None = None,
    page: bool = True,
    pattern: str | None = None,
    workers: int | None = None,
    scheduler: "str | Client | None" = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Fit each record in `folder`, and write a folder per gauge and summary.csv into `out`.

    A gauge that an earlier run finished from the same file and options is not fitted again.

    Parameters
    ----------
    seed : int or Generator
        With a gauge's name, this gives the gauge's own seed. Only the same seed resumes a batch.
    model, reading, options, sampling, questions
        As in `study.Study`, for every gauge.
    precipitation : dict, optional
        The options of `read` for the rain in each gauge's own file, such as `{"column": "rain"}`.
    climate : dict, optional
        The same for the catchment model's weather, such as `{"precip": "RR", "temp": "TM"}`.
    page : bool
        False leaves out report.html, and keeps all figures.
    pattern : str, optional
        A glob for the records, such as "**/*.txt"; by default all files but documents.
    workers : int, optional
        The processes of the local cluster, with one core each; by default one for every core.
    scheduler : str or distributed.Client, optional
        A running cluster to use instead.

    Returns
    -------
    DataFrame
        A row per file. A gauge that fails has its message in `error`, and stops no other.
        `attrs["kept"]` counts the gauges that were done already.
    """
    study = Study(
        source="",
        model=model,
        seed=seed,
        reading=dict(reading or {}),
        options=dict(options or {}),
        sampling=dict(sampling or {}),
        questions=dict(questions or {}),
        precipitation=dict(precipitation or {}),
        climate=dict(climate or {}),
    )
    if workers is not None and scheduler is not None:
        raise StochhydroError(
            "workers sizes the local cluster, but a scheduler brings its own. Give only one."
        )
    workers = None if workers is None else whole_number("workers", workers)
    settings.check(study)
    path = Path(out) / TABLE
    table.check_ours(path)
    batch = _Batch(inputs.find(Path(folder), Path(out), pattern), study, flag("page", page))
    with results.claimed(Path(out)):
        missing = [gauge for gauge in batch.rows if not batch.resume(gauge)]
        batch.write(path)
        try:
            if missing:
                _fit(batch, missing, path, workers, scheduler, progress)
        except BaseException:
            with suppress(StochhydroError):
                batch.write(path)
            raise
        found = batch.write(path)
    found.attrs["kept"] = len(batch.rows) - len(missing)
    _warn_of_faults(batch, path)
    return found


class _Batch:
    """The gauges, and the row that each has so far."""

    def __init__(self, gauges: list[Gauge], study: Study, page: bool) -> None:
        self.study, self.seed, self.page = study, chosen_seed(study.seed), page
        self.rows = {gauge: self._row(gauge, Outcome(error=_NOT_DONE)) for gauge in gauges}

    def resume(self, gauge: Gauge) -> bool:
        """Take the gauge's row from an earlier run, if that still holds."""
        with suppress(StochhydroError, OSError):
            if gauge.folder.is_dir():
                if earlier := results.stored(gauge.folder, self._job(gauge)[0], self.page):
                    self.rows[gauge] = self._row(gauge, earlier)
                return earlier is not None
        return False

    def jobs(self, gauges: list[Gauge]) -> Iterator[tuple[tuple[Gauge, str], Job]]:
        """Each file is read when its turn comes, and its fingerprint is of the bytes sent."""
        for gauge in gauges:
            try:
                fingerprint, job = self._job(gauge)
            except StochhydroError as error:
                self.rows[gauge] = self._row(gauge, Outcome(error=str(error)))
            else:
                yield (gauge, fingerprint), job

    def finish(self, gauge: Gauge, fingerprint: str, outcome: Outcome) -> None:
        try:
            if not outcome.error:
                results.store(gauge.folder, fingerprint, outcome)
        except StochhydroError as error:
            if getattr(error.__cause__, "errno", None) in (errno.ENOSPC, errno.EDQUOT):
                raise  # every further gauge would be fitted in vain
            outcome = Outcome(error=str(error))
        self.rows[gauge] = self._row(gauge, outcome)

    def write(self, path: Path) -> pd.DataFrame:
        frame = table.frame(self.rows.values())
        table.write(frame, path)
        return frame

    def _job(self, gauge: Gauge) -> tuple[str, Job]:
        study = replace(self.study, source=gauge.file, seed=gauge.seed(self.seed))
        content = gauge.read()
        return settings.fingerprint(study, content), Job(study, content, self.page)

    def _row(self, gauge: Gauge, outcome: Outcome) -> table.Row:
        row = {"gauge": gauge.name, "file": gauge.file, "seed": gauge.seed(self.seed)}
        if outcome.error:
            return row | {"folder": "", "error": " ".join(outcome.error.splitlines())}
        figures = table.figures(json.loads(outcome.files["summary.json"]))
        notes = " ".join(outcome.notes)
        return row | figures | {"folder": gauge.folder.name, "notes": notes, "error": ""}


def _fit(
    batch: _Batch,
    gauges: list[Gauge],
    path: Path,
    workers: int | None,
    scheduler: "str | Client | None",
    progress: bool | None,
) -> None:
    from stochhydro.batch import cluster  # distributed is slow to import

    size = min(workers or cluster.usual_workers(), len(gauges))
    with (
        working("Fitting gauges", progress, len(gauges)) as advance,
        cluster.started(size) if scheduler is None else cluster.joined(scheduler) as client,
        closing(cluster.outcomes(client, batch.jobs(gauges))) as finished,
    ):
        written = time.monotonic()
        for (gauge, fingerprint), outcome in finished:
            batch.finish(gauge, fingerprint, outcome)
            advance()
            if time.monotonic() - written > _SECONDS_BETWEEN_TABLES:
                with suppress(StochhydroError):  # as while Excel has it open; the last write tells
                    batch.write(path)
                written = time.monotonic()


def _warn_of_faults(batch: _Batch, path: Path) -> None:
    done = {gauge.folder for gauge, row in batch.rows.items() if not row["error"]}
    if stale := sorted(folder.name for folder in results.folders(path.parent) - done):
        warn(
            f"{path.parent}: these folders are from earlier files or options, and are not in the "
            f"table: {inputs.listed(stale)}. Delete them if they are not needed."
        )
    if failed := [gauge.file for gauge, row in batch.rows.items() if row["error"]]:
        warn(f"No result for {inputs.listed(failed)}. The column `error` of {path} says why.")
