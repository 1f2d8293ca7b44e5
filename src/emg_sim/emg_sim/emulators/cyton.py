"""An OpenBCI Cyton behind its dongle."""

import re
from collections.abc import Callable

import numpy as np

from emg_common.frames import Samples

_GAIN_CODES = {"0": 1, "1": 2, "2": 4, "3": 6, "4": 8, "5": 12, "6": 24}
_BANNER = "OpenBCI V3 8-16 channel\nOn Board ADS1299 Device ID: 0x3E\nLIS3DH Device ID: 0x33\nFirmware: v3.1.2\n"
_RATE_HZ = 250


class CytonEmulator:
    """`signal(n)` gives the next n samples in volts, of up to eight channels."""

    def __init__(self, signal: Callable[[int], Samples]) -> None:
        self._signal = signal
        self._pending = ""
        self._started_s: float | None = None
        self._sent = 0
        self.gains = [24] * 8
        self.drop = 0
        """How many of the next packets the radio loses."""

    def exchange(self, received: bytes, now_s: float) -> bytes:
        self._pending += received.decode("latin-1")
        output = b""
        while match := re.match(r"x.{8}|[^x]", self._pending, re.DOTALL):
            self._pending = self._pending[match.end() :]
            reply = self._obey(match[0], now_s)
            if reply and self._started_s is None:
                output += f"{reply}$$$".encode()
        if self._started_s is not None and (due := int((now_s - self._started_s) * _RATE_HZ) - self._sent) > 0:
            output += b"".join(self._packet(row) for row in self._signal(due))
        return output

    def _obey(self, command: str, now_s: float) -> str:
        if command == "b":
            self._started_s, self._sent = now_s, 0
        elif command == "s":
            self._started_s = None
        elif command == "v":
            self._started_s, self.gains = None, [24] * 8
            return _BANNER
        elif command == "d":
            self.gains = [24] * 8
            return "updating channel settings to default"
        elif match := re.fullmatch(r"x([1-8])[01]([0-6])[0-7][01]{3}X", command):
            self.gains[int(match[1]) - 1] = _GAIN_CODES[match[2]]
            return f"Success: Channel set for {match[1]}"
        elif command.startswith("x"):
            return "Failure: 9th char not X"
        return ""

    def _packet(self, volts: Samples) -> bytes:
        counter, self._sent = self._sent % 256, self._sent + 1
        if self.drop:
            self.drop -= 1
            return b""
        counts = [
            round(v * gain * 8388607 / 4.5) for v, gain in zip(np.asarray(volts).tolist(), self.gains, strict=False)
        ]
        data = b"".join((min(max(count, -8388608), 8388607) & 0xFFFFFF).to_bytes(3) for count in counts)
        return bytes([0xA0, counter]) + data.ljust(30, b"\0") + b"\xc0"
