"""MATLAB files up to version 7."""

import struct
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import IO, Any

import numpy as np
from scipy.io import loadmat, whosmat

from emg_common.documents import check_format
from emg_common.errors import InputError
from emg_common.files import read_head
from emg_recording.columns import Column, Content
from emg_recording.formats import matrices
from emg_recording.limits import check_size
from emg_recording.options import Options
from emg_recording.recording import Kind, Span

FORMAT, VERSION = "emg-rehab recording", 1
_MATRIX, _COMPRESSED, _DATA_TYPES = 14, 15, frozenset([1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18])
_CHAR_TO_UINT64, _SPARSE, _COMPLEX = range(4, 16), 5, 0x800


def read(path: Path, options: Options) -> Content:
    with path.open("rb") as file:
        _check_elements(file, "<" if read_head(path, 128).endswith(b"IM") else ">", 128, path.stat().st_size)
        check_size(sum(np.prod(shape, dtype=float) for _, shape, _ in whosmat(file)), 1)
        variables = loadmat(file, simplify_cells=True)
    if str(variables.get("format")) == FORMAT:
        return _own(variables, path)
    return matrices.read(dict(_flatten(variables)), "MATLAB", options)


def _check_elements(file: IO[bytes], order: str, at: int, end: int, *, plain: bool = False) -> int:
    """Count the elements up to `end`. SciPy crashes where numbers should stand and something else does.

    Compressed elements carry a checksum, and are left to it.
    """
    count = 0
    while at < end:
        file.seek(at)
        kind, size, _, _, flags = struct.unpack(f"{order}5I", file.read(20).ljust(20, b"\0"))
        kind, size = (kind & 0xFFFF, 0) if kind >> 16 else (kind, size)  # A small element fits in its tag.
        whole = at + 8 + size <= end and (kind in _DATA_TYPES or (not plain and kind in (_MATRIX, _COMPRESSED)))
        if whole and kind == _MATRIX and size:
            numeric = flags & 0xFF in _CHAR_TO_UINT64
            parts = _check_elements(file, order, at + 8, at + 8 + size, plain=numeric)
            whole = not numeric or parts >= 4 + 2 * (flags & 0xFF == _SPARSE) + bool(flags & _COMPLEX)
        if not whole:
            raise InputError(f"this MATLAB file is damaged, or cut short, in the element at byte {at}")
        at, count = at + 8 + size + (0 if kind == _COMPRESSED else -size % 8), count + 1
    return count


def _flatten(fields: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in fields.items():
        if isinstance(value, Mapping):
            yield from _flatten(value, f"{prefix}{name}.")
        elif not name.startswith("__"):
            yield prefix + name, value


def _own(variables: Mapping[str, Any], path: Path) -> Content:
    check_format({"format": FORMAT, "version": int(variables["version"])}, FORMAT, VERSION, path)
    columns = []
    for stream in (value for value in variables.values() if isinstance(value, Mapping) and "samples" in value):
        names, units = np.atleast_1d(stream["channels"]), np.atleast_1d(stream["units"])
        group = stream["name"] if isinstance(stream["name"], str) else ""
        about = (
            float(stream["rate_hz"]),
            float(stream["start_s"]),
            Kind(stream["kind"]),
            group,
            bool(stream["envelope"]),
        )
        for name, unit, values in zip(names, units, np.reshape(stream["samples"], (-1, len(names))).T, strict=True):
            columns.append(Column(str(name), str(unit), values, *about))
    tracks: dict[str, tuple[Span, ...]] = {}
    rows = [np.atleast_1d(variables["labels"][key]).tolist() for key in ("track", "start_s", "end_s", "label")]
    for track in dict.fromkeys(rows[0]):
        tracks[track] = tuple(
            Span(float(a), float(b), str(label)) for t, a, b, label in zip(*rows, strict=True) if t == track
        )
    return Content("MATLAB", columns, tracks)
