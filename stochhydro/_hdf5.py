"""Writing netCDF to a file through which HDF5 never sees a failed write.

After one, HDF5 cannot close the file: it keeps the space taken, and may crash the process.
"""

import io
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import xarray as xr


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


def write_groups(
    path: Path, groups: Mapping[str, "xr.Dataset"], encoding: Mapping[str, Any] | None = None
) -> None:
    """Write datasets that are in memory. The root's name is "/".

    `to_netcdf` cannot: beside a Dask client, it asks the scheduler for a lock on the open file.
    """
    import h5netcdf
    from xarray.backends import H5NetCDFStore

    # Made in memory: with many groups, HDF5 reads back what `guarded` has dropped, and crashes.
    content = io.BytesIO()
    with h5netcdf.File(content, "w") as root:
        for name, group in groups.items():
            store = H5NetCDFStore(root, group=name, mode="w")
            group.dump_to_store(store, encoding=(encoding or {}).get(name))
    path.write_bytes(content.getvalue())
