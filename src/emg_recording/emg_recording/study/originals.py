"""Private copies of recordings, and their checksums. A bag is a folder, and is treated as one recording."""

import hashlib
import os
import shutil
from pathlib import Path


def checksum(path: Path) -> str:
    """A file's SHA-256. For a folder, that of the list which sha256sum gives for its files in order."""
    if path.is_dir():
        lines = (f"{checksum(file)}  {file.relative_to(path)}\n" for file in _files(path))
        return hashlib.sha256(os.fsencode("".join(lines))).hexdigest()
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def copy_private(source: Path, target: Path) -> None:
    """Copy a file or folder, for its owner's eyes only, and see it onto the disk."""
    for file in _files(source) if source.is_dir() else [source]:
        copy = target / file.relative_to(source)
        for folder in reversed([folder for folder in copy.parents if not folder.exists()]):
            folder.mkdir(mode=0o700)
        with (
            file.open("rb") as original,
            os.fdopen(os.open(copy, os.O_CREAT | os.O_EXCL | os.O_WRONLY, 0o600), "wb") as new,
        ):
            shutil.copyfileobj(original, new)
            new.flush()
            os.fsync(new.fileno())


def sync_folder(folder: Path) -> None:
    handle = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(handle)
    finally:
        os.close(handle)


def _files(folder: Path) -> list[Path]:
    return sorted(file for file in folder.rglob("*") if file.is_file())
