"""A recording, played at its own pace."""

import time

import numpy as np

from emg_common.frames import Origin, samples_in
from emg_driver.imu.recorded import RecordedImus
from emg_driver.source import Block, ImuSample, Source, SourceSettings, StreamInfo, Vector
from emg_recording import Recording, read_recording
from emg_recording.orientation import recorded_orientation

_BLOCK_S = 0.02
_MOST_BLOCKS = 25


def read_for(path: str, settings: SourceSettings) -> Recording:
    return read_recording(
        path, rate_hz=settings.rate_hz or None, unit=settings.unit or None, channels=settings.channels or None
    )


class FileSource(Source):
    def __init__(self, address: str, settings: SourceSettings) -> None:
        super().__init__(address, settings)
        recording = read_for(address, settings)
        self._stream = recording.stream()
        self._imus = RecordedImus(recording, self._stream.start_s, self._stream.duration_s)
        self._orientation = recorded_orientation(recording)
        self._started_s = 0.0
        self._index = 0

    @property
    def ended(self) -> bool:
        return not self.settings.loop and self._index >= len(self._stream.samples)

    @property
    def has_orientation(self) -> bool:
        return self._orientation is not None

    def orientation(self) -> Vector:
        """The limb's orientation at the last sample that was read, if the file has one there."""
        time_s = self._stream.start_s + (self._index - 1) % len(self._stream.samples) / self._stream.rate_hz
        turn = self._orientation.at(np.array([time_s]))[0] if self._orientation else np.full(1, np.nan)
        return tuple(turn.tolist()) if np.isfinite(turn).all() else ()

    def open(self) -> StreamInfo:
        stream = self._stream
        unit = stream.channels[0].unit
        return StreamInfo(stream.rate_hz, stream.names, unit, origin=Origin.RECORDED, imus=self._imus.names)

    def start(self) -> None:
        self._started_s, self._index, self._imus_read_s = time.monotonic(), 0, 0.0

    def read(self, timeout_s: float) -> list[Block]:
        samples, rate_hz = self._stream.samples, self._stream.rate_hz
        length = samples_in(_BLOCK_S, rate_hz)
        end = (self._index // length + 1) * length
        wait_s = self._started_s + end / rate_hz - time.monotonic()
        if self.ended or wait_s > timeout_s:
            time.sleep(timeout_s)
            return []
        time.sleep(max(wait_s, 0))
        end += length * min(int(max(-wait_s, 0) / _BLOCK_S), _MOST_BLOCKS)  # Catch up after a stall.
        rows = np.arange(self._index, end if self.settings.loop else min(end, len(samples)))
        block, self._index = Block(self._index, samples.take(rows, axis=0, mode="wrap")), self._index + len(rows)
        return [block]

    def read_imus(self) -> list[ImuSample]:
        since_s, self._imus_read_s = self._imus_read_s, self._index / self._stream.rate_hz
        return self._imus.between(since_s, self._imus_read_s)

    def close(self) -> None:
        """A file holds nothing open."""
