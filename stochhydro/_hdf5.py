"""A file through which HDF5 never sees a failed write.

After one, HDF5 cannot close the file: it keeps the space taken, and may crash the process.
"""

import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any


class GuardedFile(io.FileIO):
    """Notes the first failed write, and drops all later ones."""

    failure: OSError | None = None

    def write(self, data: Any) -> int:
        content, done = memoryview(data).cast("B"), 0
        try:
            while self.failure is None and done < len(content):
                done += super().write(content[done:])
        except OSError as error:
            self.failure = error
        self.seek(len(content) - done, os.SEEK_CUR)
        return len(content)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = self.failure or error
            return self.tell()

    def check(self) -> None:
        """Raise the failure, if there was one."""
        if self.failure is not None:
            raise self.failure


@contextmanager
def guarded(path: Path) -> Iterator[GuardedFile]:
    """Open `path` for HDF5 to write, and raise any failure once HDF5 is done with it."""
    with GuardedFile(path, "w+") as file:
        try:
            yield file
        finally:
            file.check()
