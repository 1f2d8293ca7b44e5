"""The OpenBCI Cyton through its USB dongle, with or without a Daisy."""

import time
from contextlib import suppress

import numpy as np

from emg_common.errors import DeviceError
from emg_common.ports import SerialPort
from emg_driver.framing import runs
from emg_driver.protocols import ads1299, cyton
from emg_driver.source import Block, ImuSample, StreamInfo, numbered
from emg_driver.sources.serial_source import PATIENCE_S, SerialSource
from emg_driver.timing import Counter
from emg_recording.units import STANDARD_GRAVITY

_IMU = "cyton"


class CytonSource(SerialSource):
    DEVICE, usual_baud = "Cyton", 115200

    def open(self) -> StreamInfo:
        port, settings = self.connect(), self.settings
        port.write(b"s")  # Opening the port does not reset the board, so it may be streaming.
        deadline = time.monotonic() + 1.0
        while port.read(0.05) and time.monotonic() < deadline:
            pass
        attached = "Daisy" in self._ask(port, "v")
        self._daisy = attached and settings.cyton.daisy and not 0 < len(settings.names) <= 8
        if attached:
            self._ask(port, "C" if self._daisy else "c")
        gains = settings.gains_of(16 if self._daisy else 8)
        for number, gain in enumerate(gains, 1):
            referenced, used = number in settings.cyton.referenced, number <= len(settings.names or gains)
            self._ask(port, cyton.channel_command(number, gain, referenced=referenced, used=used))
        self._scales = np.array([ads1299.volts_per_count(gain) for gain in gains])
        full_scale = tuple((self._scales * ads1299.FULL_SCALE_COUNTS).tolist())
        return StreamInfo(cyton.RATE_HZ / (1 + self._daisy), numbered(len(gains)), full_scale=full_scale, imus=(_IMU,))

    def start(self) -> None:
        self._decoder, self._counter, self._pairs = cyton.Decoder(), Counter(256, cyton.RATE_HZ), cyton.DaisyPairs()
        self._first: int | None = None
        self._inertial: list[ImuSample] = []
        if self._port:
            self._port.write(b"b")

    def decode(self, data: bytes, arrival_s: float) -> list[Block]:
        counters, counts, accelerations = self._decoder.feed(data)
        if not counters:
            return []
        self._first = counters[0] if self._first is None else self._first  # The board counts from 0.
        indices = [self._first + index for index in self._counter.unwrap(counters, arrival_s)]
        for place, reading in accelerations:
            time_s = (indices[place] - 2 * self._daisy) / cyton.RATE_HZ
            self._inertial.append(ImuSample(_IMU, time_s, tuple(g * STANDARD_GRAVITY for g in reading)))
        if self._daisy:
            indices, counts = self._pairs.join(indices, counts)
        return list(runs(indices, counts * self._scales))

    def read_imus(self) -> list[ImuSample]:
        samples, self._inertial = self._inertial, []
        return samples

    def close(self) -> None:
        if self._port:
            with suppress(DeviceError):
                self._port.write(b"s")
        super().close()

    def _ask(self, port: SerialPort, command: str) -> str:
        port.write(command.encode())
        reply, deadline = b"", time.monotonic() + PATIENCE_S
        while b"$$$" not in reply:
            if time.monotonic() > deadline:
                raise self.not_understood(len(reply))
            reply += port.read(0.05)
        if b"Communications timeout" in reply:
            raise DeviceError(f"the Cyton dongle on {self.address} cannot reach the board: switch the board to PC")
        if b"Failure" in reply or b"Timeout" in reply:
            raise DeviceError(f"the Cyton on {self.address} refused '{command}': move it nearer to the dongle")
        return reply.decode("latin-1")
