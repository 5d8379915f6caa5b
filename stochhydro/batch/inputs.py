"""Which of a folder's files are gauges, and what each is called."""

import hashlib
import os
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from stochhydro.batch.table import TABLE
from stochhydro.errors import StochhydroError, warn
from stochhydro.records.sources.files import MAX_BYTES

# Hidden files, and what editors, browsers and file managers leave behind.
_LITTER = re.compile(
    r"\..*|~\$.*|.*~|#.*#|thumbs\.db|desktop\.ini|icon\r|__macosx|.*:zone\.identifier"
    r"|.*\.(bak|crdownload|lck|lock|part|swp|tmp)",
    re.IGNORECASE,
)
_DOCUMENT = re.compile(
    r"(read[ _-]?me([^a-z].*)?|(licen[cs]e|copying|citation|changelog)(\.\w+)?)"
    r"|.*\.(md|rst|pdf|docx?|odt|rtf|pptx?|png|jpe?g|gif|svg|py|ipynb|r|sh|toml|ya?ml|log)",
    re.IGNORECASE,
)
_MOST_NAMED = 5


@dataclass(frozen=True)
class Gauge:
    """One input. `file` is its path within the batch's folder, and `folder` takes its results."""

    path: Path
    file: str
    folder: Path

    @property
    def name(self) -> str:
        return _text(self.path.stem)

    def seed(self, batch_seed: int) -> int:
        """48 bits, which a spreadsheet's 15 digits hold."""
        name = unicodedata.normalize("NFC", self.name)  # macOS stores accents apart
        return int.from_bytes(hashlib.sha256(f"{batch_seed}/{name}".encode()).digest()[:6])

    def read(self) -> bytes:
        try:
            if self.path.stat().st_size <= MAX_BYTES and self.path.is_file():
                return self.path.read_bytes()
        except OSError as error:
            raise StochhydroError(
                f"{self.file}: {error.strerror}. Check that the file is there and can be read."
            ) from error
        raise StochhydroError(
            f"{self.file}: this is not an ordinary file of at most {MAX_BYTES / 1e6:g} MB. Move it "
            "out of the folder, or export daily values."
        )


def find(folder: Path, out: Path, pattern: str | None) -> list[Gauge]:
    """The gauges in order of their names. What is left out is named in a warning, litter apart."""
    paths = _matches(folder, out, "*" if pattern is None else pattern)
    files = [x for x in paths if not x.is_dir() and (pattern or not _DOCUMENT.fullmatch(x.name))]
    advice = 'Choose the files with pattern= (--pattern), as "*.csv" or "**/*.txt".'
    if not files:
        matching = f' that match "{pattern}"' if pattern else ""
        raise StochhydroError(f"{folder}: there are no records{matching} in it. {advice}")
    if pattern is None and (others := sorted(set(paths) - set(files))):
        warn(f"Left out as documents or folders: {listed([x.name for x in others])}. {advice}")
    files.sort(key=lambda path: (path.stem, path.as_posix()))
    names = [_text(path.relative_to(folder).as_posix()) for path in files]
    taken = [TABLE]
    if folder.resolve().is_relative_to(out.resolve()):
        taken.append(folder.resolve().relative_to(out.resolve()).parts[0])
    places = _folder_names(names, taken)
    return [Gauge(x, name, out / y) for x, name, y in zip(files, names, places, strict=True)]


def listed(names: Sequence[str]) -> str:
    """The first few names, for a message."""
    more = f" and {len(names) - _MOST_NAMED:,} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more


def _matches(folder: Path, out: Path, pattern: str) -> list[Path]:
    if not folder.is_dir():
        fault = "this is a file" if folder.exists() else "there is no such folder"
        raise StochhydroError(f"{folder}: {fault}. Give the folder that holds the records.")
    if not os.access(folder, os.R_OK | os.X_OK):
        raise StochhydroError(f"{folder}: this folder cannot be read. Check its permissions.")
    if out.exists() and out.samefile(folder):
        raise StochhydroError(
            f"{out}: this is the records' own folder. Give the results another, such as "
            f"{out / 'results'}."
        )
    try:
        if not isinstance(pattern, str) or not Path(pattern).parts or ".." in Path(pattern).parts:
            raise ValueError(pattern)
        found = [path.relative_to(folder) for path in folder.glob(pattern)]
    except (ValueError, NotImplementedError):
        raise StochhydroError(
            f'pattern is {pattern!r}. Give one for names within the folder, as "*.csv".'
        ) from None
    root, results = folder.resolve(), out.resolve()
    inside = results.is_relative_to(root)
    return [
        folder / path
        for path in found
        if not any(map(_LITTER.fullmatch, path.parts))
        and not (inside and (root / path).is_relative_to(results))
    ]


def _folder_names(files: list[str], taken: list[str]) -> list[str]:
    """The stem; where that is shared, the file's whole name; where that is too, with a hash."""
    choices = [
        (Path(x).stem, Path(x).name, f"{Path(x).name}-{hashlib.sha256(x.encode()).hexdigest()[:8]}")
        for x in files
    ]
    names = [stem for stem, _, _ in choices]
    for fallback in (1, 2):
        uses = Counter(map(_on_any_disk, [*names, *taken]))
        names = [
            name if uses[_on_any_disk(name)] == 1 else options[fallback]
            for name, options in zip(names, choices, strict=True)
        ]
    if moved := [name for name, options in zip(names, choices, strict=True) if name != options[0]]:
        warn(f"Some files' stems are not theirs alone, so their results go to {listed(moved)}.")
    return names


def _on_any_disk(name: str) -> str:
    """The same for names that Windows or macOS takes for one."""
    return unicodedata.normalize("NFC", name).casefold().rstrip(". ")


def _text(name: str) -> str:
    """With bytes that are not UTF-8, as in names from old archives, spelled as %E9."""
    return re.sub("[\udc80-\udcff]", lambda byte: f"%{ord(byte[0]) - 0xDC00:X}", name)
