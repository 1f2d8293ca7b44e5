"""Olimex SHIELD-EKG-EMG boards on an Arduino that runs Olimex's sketch."""

from emg_driver.framing import runs
from emg_driver.protocols import olimex
from emg_driver.source import Block, StreamInfo, numbered
from emg_driver.sources.serial_source import SerialSource
from emg_driver.timing import Counter


class OlimexSource(SerialSource):
    DEVICE = "Olimex shield"

    @property
    def _rate_hz(self) -> float:
        return self.settings.rate_hz or self.settings.olimex.rate_hz

    @property
    def usual_baud(self) -> int:
        """The stock sketch's, or else the first faster one that carries the packets."""
        needed = 10 * olimex.PACKET_BYTES * self._rate_hz
        return next((baud for baud in (57600, 115200, 230400, 460800, 921600) if baud > needed), 2_000_000)

    def open(self) -> StreamInfo:
        self.connect()
        decoder = olimex.Decoder()
        self.check_rate(self.listen(lambda data: len(decoder.feed(data).counters)), self._rate_hz)
        self._scale = self.settings.olimex.supply_v / (2 * olimex.ZERO_COUNTS) / self.settings.olimex.gain
        full_scale = (self._scale * (olimex.ZERO_COUNTS - 1),) * olimex.CHANNELS
        return StreamInfo(self._rate_hz, numbered(olimex.CHANNELS), full_scale=full_scale)

    def start(self) -> None:
        self.receive(0)
        self._decoder, self._counter = olimex.Decoder(), Counter(256, self._rate_hz)

    def decode(self, data: bytes, arrival_s: float) -> list[Block]:
        counters, counts = self._decoder.feed(data)
        return list(runs(self._counter.unwrap(counters, arrival_s), counts * self._scale))
