"""Which existing files a command may replace."""

import re
from pathlib import Path

from stochhydro._files import check_writable
from stochhydro.errors import StochhydroError

_HEAD = 1_000_000  # bytes
_HDF5, _ENSEMBLE_TABLE = b"\x89HDF", re.compile(rb'date,"?member_')


def check_output(out: Path, overwrite: bool, *inputs: str | None) -> None:
    """Fail before any long work if `out` is an input, or holds data from elsewhere."""
    check_writable(out)
    if not out.is_file():
        return
    if any(name and Path(name).exists() and out.samefile(name) for name in inputs):
        raise StochhydroError(f"{out}: this is also the input. Give --out another name.")
    if not overwrite and _may_be_a_record(out):
        raise StochhydroError(
            f"{out}: this file holds data that stochhydro did not write, such as a gauge's record. "
            "Give --out another name, or add --overwrite to replace it."
        )


def is_hdf5(path: str | Path) -> bool:
    """Whether the file begins as saved fits and netCDF ensembles do."""
    try:
        with Path(path).open("rb") as file:
            return file.read(len(_HDF5)) == _HDF5
    except OSError:
        return False


def _may_be_a_record(path: Path) -> bool:
    """Any numbers count, since a record that `read` needs options for is no less dear."""
    try:
        if is_hdf5(path):
            import h5py

            with h5py.File(path) as file:
                return "stochhydro_version" not in file.attrs and "member" not in file
        with path.open("rb") as file:
            head = file.read(_HEAD)
    except OSError:
        return True
    return not _ENSEMBLE_TABLE.match(head) and re.search(rb"\d", head) is not None
