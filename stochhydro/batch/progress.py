"""How far a batch has come."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn


@contextmanager
def counting(total: int, show: bool | None) -> Iterator[Callable[[], None]]:
    """Yield a function that counts one gauge. By default only a terminal shows the bar."""
    with Progress(
        *("Fitting gauges", BarColumn(), MofNCompleteColumn(), TimeRemainingColumn()),
        console=Console(stderr=True),
        transient=True,
        speed_estimate_period=3600,
        disable=not (sys.stderr.isatty() if show is None else show),
    ) as bar:
        task = bar.add_task("", total=total)
        yield lambda: bar.advance(task)
