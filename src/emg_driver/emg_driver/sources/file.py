"""A recording, played at its own pace."""

import time

from emg_common.frames import Origin, samples_in
from emg_driver.source import Block, Source, SourceSettings, StreamInfo
from emg_recording import read_recording

_BLOCK_S = 0.02


class FileSource(Source):
    def __init__(self, address: str, settings: SourceSettings) -> None:
        super().__init__(address, settings)
        self._stream = read_recording(address).stream()
        self._started_s = 0.0
        self._index = 0

    @property
    def ended(self) -> bool:
        return not self.settings.loop and self._index >= len(self._stream.samples)

    def open(self) -> StreamInfo:
        stream = self._stream
        return StreamInfo(stream.rate_hz, stream.names, stream.channels[0].unit, origin=Origin.RECORDED)

    def start(self) -> None:
        self._started_s, self._index = time.monotonic(), 0

    def read(self, timeout_s: float) -> list[Block]:
        samples, rate_hz = self._stream.samples, self._stream.rate_hz
        at = self._index % len(samples)
        block = Block(self._index, samples[at : at + samples_in(_BLOCK_S, rate_hz)])
        wait_s = self._started_s + (self._index + len(block.samples)) / rate_hz - time.monotonic()
        if self.ended or wait_s > timeout_s:
            time.sleep(timeout_s)
            return []
        time.sleep(max(wait_s, 0))
        self._index += len(block.samples)
        return [block]

    def close(self) -> None:
        """A file holds nothing open."""
