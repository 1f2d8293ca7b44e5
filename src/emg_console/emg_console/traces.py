"""The last seconds of a stream, for browsers to fetch at their own pace. A slow one just misses samples."""

import threading
from dataclasses import replace

import numpy as np

from emg_common.frames import Frame, Samples, samples_in

_KEPT_S = 12.0


class Traces:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._last: Frame | None = None
        self._ring: Samples = np.empty((0, 0), np.float32)

    @property
    def newest(self) -> Frame | None:
        return self._last

    def add(self, frame: Frame) -> None:
        with self._lock:
            last = self._last
            if not (last and frame.follows(last)):
                self._ring = np.full((samples_in(_KEPT_S, frame.rate_hz), len(frame.channels)), np.nan, np.float32)
            elif lost := min(frame.first_index - last.end_index, len(self._ring)):
                self._ring[np.arange(frame.first_index - lost, frame.first_index) % len(self._ring)] = np.nan
            self._ring[np.arange(frame.first_index, frame.end_index) % len(self._ring)] = frame.samples
            self._last = frame

    def read(self, first_index: int, end_index: int | None = None) -> Frame | None:
        """From `first_index`, or as far back as is kept. Lost samples are NaN."""
        with self._lock:
            if not (last := self._last):
                return None
            end = last.end_index if end_index is None else min(end_index, last.end_index)
            first = min(max(first_index, last.end_index - len(self._ring), 0), end)
            samples = self._ring[np.arange(first, end) % len(self._ring)]
        return replace(last, samples=samples, first_index=first, stamp_s=last.time_of(first))
