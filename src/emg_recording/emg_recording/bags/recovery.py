"""Mends a bag whose recorder was killed, or ran out of space."""

import fcntl
import os
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

from emg_common.errors import EmgError, InputError, cause_of
from emg_common.files import read_head
from emg_recording.bags.reader import Bag
from emg_recording.bags.storage import MCAP_MAGIC
from emg_recording.bags.writer import METADATA_FILE, BagWriter


class Recovery(NamedTuple):
    messages: int
    duration_s: float
    original: Path | None
    """Where the file that was mended is kept; None if the bag was whole."""


def recover(path: Path) -> Recovery:
    """Give the bag its index and metadata.yaml. The unmended file is kept beside it."""
    bag = Bag(path)
    file = bag.files[0]
    if len(bag.files) > 1 or file.is_dir() or read_head(file, 8) != MCAP_MAGIC:
        raise InputError(f"{path}: only a bag of one MCAP file can be mended")
    if not path.is_dir() and len(Bag(file.parent).files) > 1:
        raise InputError(f"{path}: move it into a folder of its own first")
    original, temporary = file.with_name(f"{file.name}.damaged"), file.with_name(f".{os.getpid()}.tmp")
    with ExitStack() as cleanup:
        try:
            fcntl.flock(cleanup.enter_context(file.open("rb")), fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"{path} is still being recorded") from None
        counts, first_ns, last_ns = bag.contents
        result = Recovery(counts.total(), (last_ns - first_ns) * 1e-9, original)
        if not bag.notes and file.with_name(METADATA_FILE).is_file():
            return result._replace(original=None)
        try:
            cleanup.callback(temporary.unlink, missing_ok=True)
            writer = BagWriter(temporary)
            cleanup.callback(writer.abandon)
            for record in bag.records():
                writer.write(record)
            writer.flush()
            _keep(file, original)
            writer.close(file.name)
        except OSError as error:
            raise EmgError(f"cannot mend {path}: {cause_of(error)}") from None
    return result


def _keep(file: Path, original: Path) -> None:
    if not original.exists():
        try:
            original.hardlink_to(file)
        except OSError:  # The file system of a USB stick has no links.
            file.rename(original)
