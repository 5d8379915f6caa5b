"""A sign of life during work whose length is unknown."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def working(doing: str, show: bool | None = None) -> Iterator[None]:
    """Show a moving bar while the block runs; by default only on a terminal."""
    if not (sys.stderr.isatty() if show is None else show):
        yield
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TimeElapsedColumn

    columns = (doing, BarColumn(), TimeElapsedColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        bar.add_task(doing, total=None)
        yield
