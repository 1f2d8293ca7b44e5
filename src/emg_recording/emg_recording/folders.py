"""Writing a whole folder, or none of it."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from emg_common.errors import EmgError, InputError, cause_of
from emg_common.files import refuse_overwrite


@contextmanager
def atomic_folder(path: Path, mark: str, *, force: bool) -> Iterator[Path]:
    """Yield a new folder that becomes `path` once the block succeeds. `force` replaces only one that holds `mark`."""
    refuse_overwrite(path, force=force)
    if path.exists() and not (path / mark).is_file():
        raise InputError(f"{path} holds no {mark}, so it is something else and --force does not replace it")
    path = path.absolute()
    work = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        (work / "new").mkdir(parents=True)
        yield work / "new"
        if path.exists():
            path.rename(work / "old")
        (work / "new").rename(path)
    except OSError as error:
        raise EmgError(f"cannot write {path}: {cause_of(error)}") from None
    finally:
        shutil.rmtree(work, ignore_errors=True)
