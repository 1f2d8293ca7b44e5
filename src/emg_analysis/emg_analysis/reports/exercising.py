"""When an orthosis was running an exercise. A visit's bag also holds calibrations and waiting, which must not count."""

import numpy as np
from numpy.typing import NDArray

from emg_analysis.signals import Vector
from emg_processing.filters import true_runs
from emg_recording import Kind, Recording


def exercise_spans(recording: Recording) -> list[tuple[float, float]] | None:
    """Start and end in seconds of each stretch with a planned angle. None if no orthosis was recorded."""
    for stream in recording.streams:
        if stream.kind is Kind.OTHER and ("planned", "rad") in stream.channels:
            runs = true_runs(np.isfinite(stream.select(["planned"]).samples[:, 0]))
            return [(stream.start_s + a / stream.rate_hz, stream.start_s + b / stream.rate_hz) for a, b in runs]
    return None


def exercising(recording: Recording, times_s: Vector) -> NDArray[np.bool_]:
    """Whether each time counts. Without an orthosis, all do."""
    if (spans := exercise_spans(recording)) is None:
        return np.ones(len(times_s), dtype=bool)
    return np.asarray(np.searchsorted(np.ravel(spans), times_s, side="right") % 2 == 1)
