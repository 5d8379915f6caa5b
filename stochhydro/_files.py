"""Writing files whole or not at all."""

import os
import secrets
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from stochhydro.errors import StochhydroError

PathLike = str | os.PathLike[str]

_DRAFTS = f".*.{'[0-9a-f]' * 8}.part"
# This process's own, since a network drive's locks do not tell one thread from another.
_in_use: set[str] = set()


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
    """Yield a temporary name beside each path, and rename them all if the block succeeds.

    The drafts that killed processes left in those folders are removed first.
    """
    targets = [check_writable(path) for path in paths]
    try:
        for folder in {target.parent for target in targets}:
            folder.mkdir(parents=True, exist_ok=True)
            _remove_abandoned(folder, [target.name for target in targets])
        with ExitStack() as stack:
            drafts = [stack.enter_context(_draft_of(target)) for target in targets]
            yield drafts
            for draft, target in zip(drafts, targets, strict=True):
                draft.replace(target)
    except OSError as error:
        raise StochhydroError(
            f"{targets[0]}: cannot be written ({error.strerror or error}). "
            "Check the free space and permissions there, or choose another place."
        ) from error


@contextmanager
def _draft_of(target: Path) -> Iterator[Path]:
    draft = target.with_name(f".{target.name}.{secrets.token_hex(4)}.part")
    _in_use.add(draft.name)
    try:
        with _locked(draft):
            try:
                draft.touch()
                yield draft
            finally:
                draft.unlink(missing_ok=True)
    finally:
        _in_use.discard(draft.name)


@contextmanager
def _locked(draft: Path) -> Iterator[bool]:
    """Yield whether the draft's lock was free. The system frees it when its holder dies."""
    from filelock import FileLock, Timeout  # too slow to import for --help

    path, busy = draft.with_suffix(".lock"), False
    lock = FileLock(path, timeout=0)
    try:
        lock.acquire()
    except Timeout:
        busy = True
    except (OSError, NotImplementedError):
        pass  # a drive without locks can still be written
    try:
        yield lock.is_locked
    finally:
        lock.release()
        if not busy:
            with suppress(OSError):
                path.unlink()


def _remove_abandoned(folder: Path, names: list[str]) -> None:
    """A draft with no lock file could be another program's, unless it is of one of `names`."""
    stems = tuple(f"{name.lstrip('.')}." for name in names)
    for draft in folder.glob(_DRAFTS):
        ours = draft.with_suffix(".lock").exists() or draft.name.lstrip(".").startswith(stems)
        if ours and draft.name not in _in_use:
            with suppress(OSError), _locked(draft) as abandoned:
                if abandoned:
                    draft.unlink()


def spreadsheet_text(cell: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    is_formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if is_formula else cell
