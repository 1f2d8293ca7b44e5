"""What sources on a serial line share."""

import time
from abc import abstractmethod
from collections.abc import Callable
from typing import ClassVar

from emg_common.errors import DeviceError
from emg_common.ports import SerialPort
from emg_driver.source import Block, Source
from emg_driver.timing import measured_rate

PATIENCE_S = 3.5  # Opening the port resets an Arduino, which then takes two seconds to start.
_FULL_READ_BYTES, _MOST_BYTES = 2048, 1_000_000
_MEASURING_S = 0.4


class SerialSource(Source):
    DEVICE: ClassVar[str]
    _port: SerialPort | None = None

    @property
    @abstractmethod
    def usual_baud(self) -> int: ...

    @abstractmethod
    def decode(self, data: bytes, arrival_s: float) -> list[Block]:
        """The samples that these bytes complete."""

    def read(self, timeout_s: float) -> list[Block]:
        data = self.receive(timeout_s)
        return self.decode(data, time.monotonic()) if data else []

    def close(self) -> None:
        if self._port:
            self._port.close()
        self._port = None

    def connect(self) -> SerialPort:
        self._port = SerialPort(self.address, self.settings.baud or self.usual_baud)
        return self._port

    def receive(self, timeout_s: float) -> bytes:
        """All that has arrived. A backlog must come whole, or the first part of it would look late."""
        data = more = self._port.read(timeout_s) if self._port else b""
        while self._port and len(more) >= _FULL_READ_BYTES and len(data) < _MOST_BYTES:
            data += (more := self._port.read(0.002))
        return data

    def listen(self, count: Callable[[bytes], int]) -> float:
        """The rough rate of a device that streams unasked. `count` gives the number of samples in further bytes."""
        arrivals: list[tuple[int, float]] = []
        heard, total, deadline = 0, 0, time.monotonic() + PATIENCE_S
        while len(arrivals) < 5 or arrivals[-1][1] - arrivals[0][1] < _MEASURING_S:
            if time.monotonic() > deadline:
                raise self.not_understood(heard)
            data = self.receive(0.05)
            heard += len(data)
            if new := count(data):
                total += new
                arrivals.append((total, time.monotonic()))
        return measured_rate(arrivals)

    def not_understood(self, heard_bytes: int) -> DeviceError:
        if not heard_bytes:
            return DeviceError(
                f"{self.address} is silent: switch the {self.DEVICE} on, and check that this is its port"
            )
        return DeviceError(
            f"{self.address} sends bytes that make no sense for the {self.DEVICE} at "
            f"{self.settings.baud or self.usual_baud} baud: set baud to the device's speed, or choose another port"
        )

    def check_rate(self, heard_hz: float, rate_hz: float) -> None:
        if not 0.7 < heard_hz / rate_hz < 1.42:
            problem = f"{self.address} sends about {heard_hz:.0f} samples a second, not {rate_hz:g}"
            raise DeviceError(f"{problem}: set rate_hz to the firmware's rate")
