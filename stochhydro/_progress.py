"""A progress bar for long work."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any


@contextmanager
def working(
    doing: str, show: bool | None = None, total: int | None = None
) -> Iterator[Callable[[], None]]:
    """Show a bar while the block runs, by default only on a terminal, and yield a function that
    counts one of `total`."""
    if not (sys.stderr.isatty() if show is None else show):
        yield lambda: None
        return
    from rich import console, progress

    counts = [progress.MofNCompleteColumn(), progress.TimeRemainingColumn()]
    columns = [progress.BarColumn(), *(counts if total else [progress.TimeElapsedColumn()])]
    options: dict[str, Any] = {"transient": True, "speed_estimate_period": 3600}
    with progress.Progress(doing, *columns, console=console.Console(stderr=True), **options) as bar:
        task = bar.add_task(doing, total=total)
        yield lambda: bar.advance(task)
