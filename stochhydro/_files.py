"""Writing files whole or not at all."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from stochhydro.errors import StochhydroError

PathLike = str | os.PathLike[str]


def check_writable(path: PathLike) -> Path:
    """Fail before any long work if `path` cannot become a file."""
    target = Path(path)
    if target.is_dir():
        raise StochhydroError(f"{target}: this is a folder. Give the name of a file to write.")
    parent = next(folder for folder in target.absolute().parents if folder.exists())
    if not parent.is_dir():
        raise StochhydroError(f"{target}: {parent} is a file, not a folder. Choose another place.")
    if not os.access(parent, os.W_OK):
        raise StochhydroError(f"{target}: {parent} is read-only. Choose another folder.")
    return target


@contextmanager
def replacing(*paths: PathLike) -> Iterator[list[Path]]:
    """Yield a temporary name beside each path, and rename them all if the block succeeds."""
    targets = [check_writable(path) for path in paths]
    drafts = [path.with_name(f".{path.name}.{secrets.token_hex(4)}.part") for path in targets]
    try:
        for target in targets:
            target.parent.mkdir(parents=True, exist_ok=True)
        yield drafts
        for draft, target in zip(drafts, targets, strict=True):
            draft.replace(target)
    except OSError as error:
        raise StochhydroError(
            f"{targets[0]}: cannot be written ({error.strerror or error}). "
            "Check the free space and permissions there, or choose another place."
        ) from error
    finally:
        for draft in drafts:
            draft.unlink(missing_ok=True)
