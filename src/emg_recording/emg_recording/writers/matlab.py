"""A MATLAB file with a struct for each stream (emg, imu, imu_2 ...), in SI units, and one for the labels."""

from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import savemat

from emg_common.errors import InputError
from emg_common.files import atomic_write
from emg_recording.formats.matlab import FORMAT, VERSION
from emg_recording.recording import Recording

_MOST_BYTES = 2**31 - 2**20


def write(recording: Recording, path: Path, *, force: bool) -> list[str]:
    variables: dict[str, Any] = {"format": FORMAT, "version": VERSION}
    seen: Counter[str] = Counter()
    for stream in recording.streams:
        if stream.samples.nbytes > _MOST_BYTES:
            raise InputError(f"{path}: a MATLAB variable holds at most 2 GB; write EDF or a bag instead")
        seen[stream.kind] += 1
        variables[stream.kind + f"_{seen[stream.kind]}" * (seen[stream.kind] > 1)] = {
            "kind": stream.kind.value,
            "name": stream.name,
            "rate_hz": stream.rate_hz,
            "start_s": stream.start_s,
            "envelope": stream.envelope,
            "channels": np.array(stream.names, dtype=object),
            "units": np.array([channel.unit for channel in stream.channels], dtype=object),
            "samples": stream.samples,
        }
    rows = [(track, span) for track, spans in recording.labels.items() for span in spans]
    variables["labels"] = {
        "track": np.array([track for track, _ in rows], dtype=object),
        "label": np.array([span.label for _, span in rows], dtype=object),
        "start_s": np.array([span.start_s for _, span in rows]),
        "end_s": np.array([span.end_s for _, span in rows]),
    }
    with atomic_write(path, force=force) as temporary, temporary.open("wb") as file:
        savemat(file, variables, oned_as="column")
    return []
