"""Opens a recording by what it holds, whatever it is called."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from emg_common.files import read_head
from emg_recording.recording import Recording

if TYPE_CHECKING:
    from emg_recording.bags.reader import Message


def read_recording(
    path: str | Path,
    *,
    rate_hz: float | None = None,
    unit: str | None = None,
    channels: Sequence[str] | str | None = None,
) -> Recording:
    """Read a file in any supported format. Anything else raises an `InputError` that names the file."""
    path = Path(path)
    if path.is_dir() or read_head(path, 5) == b"\x89MCAP":
        from emg_recording.bags.streams import read
    elif read_head(path, 6) == b"MATLAB":
        from emg_recording.formats.matlab import read
    else:
        from emg_recording.formats.table import read
    return replace(read(path), source=str(path))


def read_messages(bag: str | Path, *topics: str) -> Iterator["Message"]:
    """A bag's messages on these topics, or on all, in the order of their arrival. It needs no ROS.

    Each has a `topic`, a `time_s` (the system time in its header) and a `value` with the ROS message's fields.
    """
    from emg_recording.bags.reader import Bag

    return Bag(bag).messages(*topics)
