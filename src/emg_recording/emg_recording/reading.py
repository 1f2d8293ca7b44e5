"""Opens a recording by what it holds, whatever it is called."""

from dataclasses import replace
from pathlib import Path

from emg_common.files import read_head
from emg_recording.recording import Recording


def read_recording(path: str | Path) -> Recording:
    """Read a file in any supported format. Anything else raises an `InputError` that names the file."""
    path = Path(path)
    if read_head(path, 6) == b"MATLAB":
        from emg_recording.formats.matlab import read
    else:
        from emg_recording.formats.table import read
    return replace(read(path), source=str(path))
