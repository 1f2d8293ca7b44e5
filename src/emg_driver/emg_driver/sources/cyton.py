"""The OpenBCI Cyton through its USB dongle."""

import time
from contextlib import suppress

import numpy as np

from emg_common.errors import DeviceError
from emg_common.ports import SerialPort
from emg_driver.protocols import cyton
from emg_driver.source import Block, Source, StreamInfo
from emg_driver.timing import Counter

_BAUD = 115200
_REPLY_S = 3.0


class CytonSource(Source):
    _port: SerialPort | None = None

    def open(self) -> StreamInfo:
        self._port = port = SerialPort(self.address, _BAUD)
        port.write(b"s")  # Opening the port does not reset the board, so it may be streaming.
        deadline = time.monotonic() + _REPLY_S
        while port.read(0.05) and time.monotonic() < deadline:
            pass
        self._ask(port, "v")
        for channel in range(1, 9):
            self._ask(port, f"x{channel}0{cyton.GAINS.index(self.settings.gain)}0100X")  # Bipolar: SRB2 off.
        self._scale = cyton.volts_per_count(self.settings.gain)
        channels = tuple(f"ch{n}" for n in range(1, 9))
        return StreamInfo(cyton.RATE_HZ, channels, full_scale=(self._scale * cyton.FULL_SCALE_COUNTS,) * 8)

    def start(self) -> None:
        self._decoder, self._counter = cyton.Decoder(), Counter(256, cyton.RATE_HZ)
        if self._port:
            self._port.write(b"b")

    def read(self, timeout_s: float) -> list[Block]:
        packets = self._decoder.feed(self._port.read(timeout_s)) if self._port else []
        indices = self._counter.unwrap([packet.counter for packet in packets], time.monotonic())
        return [Block(i, np.array([p.counts]) * self._scale) for i, p in zip(indices, packets, strict=True)]

    def close(self) -> None:
        if self._port:
            with suppress(DeviceError):
                self._port.write(b"s")
            self._port.close()
        self._port = None

    def _ask(self, port: SerialPort, command: str) -> None:
        port.write(command.encode())
        reply, deadline = b"", time.monotonic() + _REPLY_S
        while b"$$$" not in reply:
            if time.monotonic() > deadline:
                raise DeviceError(f"no Cyton answers on {self.address}: check the port, and switch the board to PC")
            reply += port.read(0.05)
        if b"Failure" in reply:
            raise DeviceError(f"the Cyton dongle on {self.address} cannot reach the board: switch the board on")
