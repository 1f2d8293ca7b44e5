"""A microcontroller that forwards an ADS1299's frames over a serial line, unasked and unchanged."""

import math

import numpy as np

from emg_driver.protocols import ads1299
from emg_driver.source import Block, StreamInfo, numbered
from emg_driver.sources.serial_source import SerialSource
from emg_driver.timing import Shortfall


class Ads1299Source(SerialSource):
    DEVICE, usual_baud = "ADS1299", 921600

    def open(self) -> StreamInfo:
        self.connect()
        decoder = ads1299.Decoder()
        heard_hz = self.listen(lambda data: sum(run.lost_before + len(run.counts) for run in decoder.feed(data)))
        nearest_hz = min(ads1299.RATES_HZ, key=lambda rate_hz: abs(math.log(heard_hz / rate_hz)))
        self._rate_hz = self.settings.rate_hz or float(nearest_hz)
        self.check_rate(heard_hz, self._rate_hz)
        self._scales = np.array([ads1299.volts_per_count(gain) for gain in self.settings.gains_of(8)])
        return StreamInfo(self._rate_hz, numbered(8), full_scale=tuple(self._scales * ads1299.FULL_SCALE_COUNTS))

    def start(self) -> None:
        self.receive(0)
        self._decoder, self._shortfall, self._index = ads1299.Decoder(), Shortfall(self._rate_hz), 0

    def decode(self, data: bytes, arrival_s: float) -> list[Block]:
        blocks = []
        for lost, counts, lead_off in self._decoder.feed(data):
            blocks.append(Block(self._index + lost, counts * self._scales, lead_off))
            self._index += lost + len(counts)
        if blocks:
            self._index += self._shortfall.missing(self._index, arrival_s)
        return blocks
