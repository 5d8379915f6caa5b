"""A file's bytes: the size limit, packed files and encodings."""

import codecs
import gzip
import io
import re
import zipfile
import zlib
from pathlib import Path

from stochhydro.errors import StochhydroError

# A century of 15-minute values is 3.5 million rows, or 160 MB as a USGS tab file.
MAX_BYTES = 500_000_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# The bytes that differ between code pages and can change a result: the no-break space within a
# number, the superscript in m³/s, and the Polish letters that would be superscripts in a word.
_TELLTALES = (
    (rb"\d\xff\d{3}|m\xfc/s", "cp850"),
    (rb"[a-z]{2}[\xb3\xb9][a-z]|[A-Z]{2}[\xa3\xa5][A-Z]", "cp1250"),
    (rb"\d\xca\d{3}", "mac_roman"),
)
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1254", "cp1253", "cp850", "mac_roman")
_CODE_PAGES_ASIAN = ("cp932", "gb18030", "cp949", "big5")
_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"
_OTHER_FORMATS = {b"%PDF": "a PDF", b"\x89HDF": "netCDF", b"CDF\x01": "netCDF", b"PAR1": "Parquet"}


def load(file: Path, place: str) -> tuple[bytes, bool]:
    """The file's content, unpacked if it is a .gz or a .zip, and whether it is a workbook."""
    try:
        _check_size(file.stat().st_size, place, "is")
        with file.open("rb") as stream:
            raw = _limited(stream, place, "is")
    except OSError as error:
        raise StochhydroError(f"{place}: {error.strerror}. Check the file's name.") from error
    try:
        if raw.startswith(b"\x1f\x8b"):
            return _limited(gzip.GzipFile(fileobj=io.BytesIO(raw)), place, "unpacks to"), False
        if raw.startswith(b"PK\x03\x04"):
            return _unzip(raw, place)
    except (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error) as error:
        raise StochhydroError(
            f"{place}: the file is damaged or locked ({error}). Download or save it again."
        ) from error
    return raw, raw.startswith(_OLD_WORKBOOK)


def decode(raw: bytes, encoding: str | None, place: str) -> tuple[str, str]:
    """The text, with a bare line feed after each line, and the name of its encoding."""
    if kind := _OTHER_FORMATS.get(raw[:4]):
        raise StochhydroError(f"{place}: this is {kind}, not a table. Give a CSV or xlsx file.")
    named, encoding = bool(encoding), encoding or _encoding_of(raw)
    try:
        text = raw.decode(encoding, "strict" if named else "stochhydro.cp1252")
    except LookupError as error:
        raise StochhydroError(
            f'encoding is "{encoding}", which is unknown. Give a name such as utf-8 or cp1252.'
        ) from error
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise StochhydroError(
            f"{place}, line {line}: this is not {encoding} text. Name the encoding with "
            "encoding= (--encoding), or save the file as UTF-8."
        ) from error
    # Joined files carry marks in their middle, and DOS ended a file with Ctrl-Z.
    text = text.replace("\ufeff", "").replace("ï»¿", "").rstrip("\x1a\x00")
    if "\x00" in text:
        line = text.count("\n", 0, text.index("\x00")) + 1
        raise StochhydroError(
            f"{place}: this is not a text file, as line {line} holds a zero byte. Give a CSV or "
            "xlsx file, or mend that line."
        )
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text, encoding


def _encoding_of(raw: bytes) -> str:
    for mark, name in _MARKS:
        if raw.startswith(mark):
            return name
    head = raw[:4096]
    if head.count(0) > len(head) / 4:
        return "utf-16-be" if head[::2].count(0) > head[1::2].count(0) else "utf-16-le"
    try:
        raw.decode("utf-8")
    except UnicodeDecodeError:
        text = raw[:2_000_000].decode("utf-8", "replace")
        stray = text.count("\ufffd")
        if len(re.findall("[\xa0-\u04ff\u2000-\u20ff\ufeff]", text)) <= stray:
            return _code_page(raw)
    return "utf-8"


def _as_western(error: UnicodeError) -> tuple[str, int]:
    """A stray byte in a UTF-8 file was typed in an editor that used the Western code page."""
    if not isinstance(error, UnicodeDecodeError) or error.encoding.startswith(("utf-16", "utf-32")):
        raise error
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("stochhydro.cp1252", _as_western)


def _code_page(raw: bytes) -> str:
    from charset_normalizer import from_bytes

    unusual = dict.fromkeys(line for line in raw[:2_000_000].splitlines() if not line.isascii())
    sample = b"\n".join(list(unusual)[:200])
    for pattern, name in _TELLTALES:
        if re.search(pattern, sample):
            return name
    # On a few accents among ASCII letters detectors are unreliable, and Western is the likeliest.
    if not re.search(rb"[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]|[a-z][\x80-\x89\x94][a-z]", sample):
        return "cp1252"
    best = from_bytes(sample, cp_isolation=[*_CODE_PAGES, *_CODE_PAGES_ASIAN]).best()
    return "latin-1" if best is None else best.encoding


def _unzip(raw: bytes, place: str) -> tuple[bytes, bool]:
    archive = zipfile.ZipFile(io.BytesIO(raw))
    members = [x for x in archive.infolist() if not x.is_dir() and "__MACOSX" not in x.filename]
    _check_size(sum(member.file_size for member in members), place, "unpacks to")
    names = [member.filename for member in members]
    if "content.xml" in names or any(name.startswith("xl/") for name in names):
        return raw, True
    if len(members) != 1:
        raise StochhydroError(
            f"{place}: this archive holds {len(names)} files ({', '.join(names[:10])}). "
            "Unpack it, and give the one with the flows."
        )
    return archive.read(members[0]), False


def _limited(stream: io.BufferedIOBase, place: str, verb: str) -> bytes:
    blocks, size = [], 0
    while block := stream.read(1 << 22):
        size += len(block)
        _check_size(size, place, verb)
        blocks.append(block)
    return b"".join(blocks)


def _check_size(size: int, place: str, verb: str) -> None:
    if size > MAX_BYTES:
        raise StochhydroError(
            f"{place}: the file {verb} more than the limit of {MAX_BYTES / 1e6:g} MB, which is "
            "too large for a gauge's record. Export fewer gauges, or daily values."
        )
