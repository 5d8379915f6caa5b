"""The results' folder. A gauge is done if its receipt matches its input, options and files."""

import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from stochhydro._files import replacing
from stochhydro.batch.worker import Outcome
from stochhydro.errors import StochhydroError

RECEIPT = "receipt.json"
_PAGE = "report.html"


@contextmanager
def claimed(out: Path) -> Iterator[None]:
    """Keep other batches out of this folder. The system frees the lock if the process dies."""
    lock = FileLock(out / ".batch.lock")
    try:
        out.mkdir(parents=True, exist_ok=True)
        lock.acquire(timeout=0)
    except Timeout:
        raise StochhydroError(
            f"{out}: another batch is writing here. Wait for it to end, or choose another folder."
        ) from None
    except OSError as error:
        raise StochhydroError(
            f"{out}: cannot be written ({error.strerror}). Choose another folder."
        ) from error
    try:
        yield
    finally:
        lock.release()


def store(folder: Path, fingerprint: str, outcome: Outcome) -> None:
    """Write a gauge's files and then their receipt. Any other files in the folder stay."""
    receipt = {
        "fingerprint": fingerprint,
        "files": {name: _digest(content) for name, content in sorted(outcome.files.items())},
        "notes": outcome.notes,
    }
    files = outcome.files | {RECEIPT: (json.dumps(receipt, indent=2) + "\n").encode()}
    with replacing(*(folder / name for name in files)) as drafts:
        for draft, content in zip(drafts, files.values(), strict=True):
            draft.write_bytes(content)
        if _PAGE not in files:
            (folder / _PAGE).unlink(missing_ok=True)  # it would show the earlier fit


def stored(folder: Path, fingerprint: str, page: bool) -> Outcome | None:
    """What an earlier run left for this fingerprint, if all that is asked for is there, whole."""
    try:
        receipt = json.loads((folder / RECEIPT).read_bytes())
        if receipt["fingerprint"] != fingerprint:
            return None
        names = {"summary.json", *receipt["files"]} - {_PAGE} | ({_PAGE} if page else set())
        files = {name: (folder / name).read_bytes() for name in names}
        if all(_digest(content) == receipt["files"][name] for name, content in files.items()):
            return Outcome(files, tuple(map(str, receipt["notes"])))
    except (OSError, ValueError, KeyError, TypeError):
        pass
    return None


def folders(out: Path) -> set[Path]:
    """The gauges' folders that any run has written."""
    return {receipt.parent for receipt in out.glob(f"*/{RECEIPT}")}


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
