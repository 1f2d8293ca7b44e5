"""MATLAB files from BioPatRec."""

from pathlib import Path

import numpy as np
from scipy.io import loadmat

from emg_common.errors import InputError
from emg_common.frames import REST
from emg_recording.recording import Channel, Kind, Recording, Span, Stream


def read(path: Path) -> Recording:
    """The movements of a session, end to end. The comment field holds personal details and is never read."""
    session = loadmat(path, simplify_cells=True).get("recSession")
    if session is None:
        raise InputError(f"{path}: not a BioPatRec session (it has no recSession)")
    rate_hz, on_s, off_s = float(session["sF"]), float(session["cT"]), float(session["rT"])
    data = np.atleast_3d(session["tdata"])
    spans = []
    for number, movement in enumerate(np.atleast_1d(session["mov"])):
        for repetition in range(int(session["nR"])):
            start = number * len(data) / rate_hz + repetition * (on_s + off_s)
            spans += [Span(start, start + on_s, str(movement)), Span(start + on_s, start + on_s + off_s, REST)]
    channels = tuple(Channel(f"ch{i + 1}", "V") for i in range(data.shape[1]))
    samples = data.transpose(2, 0, 1).reshape(-1, len(channels)).astype(np.float32)
    return Recording((Stream(Kind.EMG, rate_hz, channels, samples),), {"movement": tuple(spans)})
