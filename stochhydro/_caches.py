"""Folders for the caches of PyTensor and ArviZ, which fail to import if they cannot write."""

import atexit
import os
import shutil
import tempfile
from functools import cache
from pathlib import Path

from stochhydro.errors import StochhydroError


def provide_cache_folders() -> None:
    """Send both to a temporary folder if their own are read-only or full, as in a container."""
    if not _takes_files(os.environ.get("XDG_CACHE_HOME") or "~/.cache"):
        os.environ["XDG_CACHE_HOME"] = _temporary_folder()
    flags = os.environ.get("PYTENSOR_FLAGS", "")
    if "compiledir" not in flags and not _takes_files("~/.pytensor"):
        os.environ["PYTENSOR_FLAGS"] = f"{flags},base_compiledir={_temporary_folder()}".lstrip(",")


def _takes_files(name: str) -> bool:
    try:
        folder = Path(name).expanduser().absolute()
        nearest = next(place for place in (folder, *folder.parents) if place.exists())
        with tempfile.TemporaryFile(dir=nearest, buffering=0) as file:
            file.write(b"0")
    except (OSError, RuntimeError):  # the second, for a user with no home
        return False
    return True


@cache
def _temporary_folder() -> str:
    try:
        folder = tempfile.mkdtemp(prefix="stochhydro-")
    except OSError as error:
        raise StochhydroError(
            "Neither the home folder nor a temporary one can be written, and the sampler's "
            "libraries need one. Set TMPDIR to a folder that can."
        ) from error
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder
