"""Reading text as people save it, and writing files so that nothing is lost."""

import codecs
import csv
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import chain
from pathlib import Path

from emg_common.errors import EmgError, InputError, cause_of

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def detect_encoding(head: bytes) -> str:
    """The encoding of a text file that starts with `head`. What is not Unicode is taken as Windows-1252."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if head.startswith(mark):
            return encoding
    if head[1::2].count(0) > len(head) // 4:
        return "utf-16-le"
    if head[0::2].count(0) > len(head) // 4:
        return "utf-16-be"
    text = codecs.getincrementaldecoder("utf-8")(errors="replace").decode(head)
    # A stray byte does not outweigh letters that are valid UTF-8.
    stray, beyond_ascii = text.count("\N{REPLACEMENT CHARACTER}"), len(text) - len(text.encode("ascii", "ignore"))
    return "cp1252" if 2 * stray > beyond_ascii else "utf-8"


def read_head(path: Path, size: int) -> bytes:
    """The first `size` bytes of a file, or a message that says why it cannot be read."""
    try:
        with path.open("rb") as file:
            return file.read(size)
    except OSError as error:
        raise InputError(f"{path}: {cause_of(error)}") from None


def read_text(path: Path, limit_bytes: int) -> str:
    """A whole small text file in any usual encoding, with plain line ends."""
    data = read_head(path, limit_bytes + 1)
    if len(data) > limit_bytes:
        raise InputError(f"{path}: larger than the limit of {limit_bytes // 1000} kB for this kind of file")
    return data.decode(detect_encoding(data), errors="replace").replace("\r\n", "\n").replace("\r", "\n")


def refuse_overwrite(path: Path, *, force: bool) -> None:
    """Call this before long work whose result goes to `path`."""
    if not force and path.exists():
        raise InputError(f"{path} exists; choose another name, or pass --force to replace it")


@contextmanager
def atomic_write(path: Path, *, force: bool = False) -> Iterator[Path]:
    """Yield a temporary path that replaces `path` once the block succeeds. Missing folders are made."""
    refuse_overwrite(path, force=force)
    temporary = path.with_name(f".{path.stem}.{os.getpid()}.tmp{path.suffix}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield temporary
            with temporary.open("rb") as file:
                os.fsync(file.fileno())
            temporary.replace(path)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise EmgError(f"cannot write {path}: {cause_of(error)}") from None


def write_text(path: Path, text: str, *, force: bool = False) -> None:
    """Write UTF-8 text atomically."""
    with atomic_write(path, force=force) as temporary:
        temporary.write_text(text, encoding="utf-8")


def spreadsheet_text(text: str) -> str:
    """`text` for a CSV cell, marked so that a spreadsheet does not run it as a formula."""
    return f"'{text}" if text.startswith(("=", "+", "-", "@", "\t", "\r")) else text


def write_csv(path: Path, header: Iterable[str], rows: Iterable[Iterable[object]], *, force: bool = False) -> None:
    """Write a table atomically. Text stays text in a spreadsheet; None and NaN are left empty."""

    def cell(value: object) -> object:
        return spreadsheet_text(value) if isinstance(value, str) else None if value != value else value

    with atomic_write(path, force=force) as temporary, temporary.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(map(cell, row) for row in chain([header], rows))
