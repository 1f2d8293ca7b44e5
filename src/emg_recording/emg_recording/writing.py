"""Writes a recording in the format that the name asks for."""

from importlib import import_module
from pathlib import Path

from emg_common.errors import InputError
from emg_recording.recording import Recording

_WRITERS = {".csv": "table", ".txt": "table", ".edf": "edf", ".mat": "matlab", "": "bag"}


def write_recording(recording: Recording, path: str | Path, *, force: bool = False) -> list[str]:
    """Write a plain table (.csv), EDF (.edf), MATLAB file (.mat) or bag (a folder: no extension), atomically.

    Returns notes on what the format could not keep.
    """
    path = Path(path)
    if path.suffix.lower() not in _WRITERS:
        raise InputError(f"{path}: end the name in .csv, .edf or .mat, or give a folder's name for a bag")
    if not recording.streams:
        raise InputError(f"{recording.source} has no signal to write")
    writer = import_module(f"emg_recording.writers.{_WRITERS[path.suffix.lower()]}")
    return list(writer.write(recording, path, force=force))
