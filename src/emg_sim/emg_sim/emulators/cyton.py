"""An OpenBCI Cyton behind its dongle."""

import re
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from emg_common.frames import Samples
from emg_sim.emulators.amplifier import Amplifier, convert_24_bit

_GAIN_CODES = {"0": 1, "1": 2, "2": 4, "3": 6, "4": 8, "5": 12, "6": 24}
_INPUTS = "12345678QWERTYUI"
_COMMAND = re.compile(r"x.{8}|[^x]", re.DOTALL)


class CytonEmulator(Amplifier):
    """With a Daisy, `signal` is drawn at 125 Hz and has up to 16 channels."""

    def __init__(self, signal: Callable[[int], Samples], *, daisy: bool = False) -> None:
        super().__init__(signal, 250.0)
        self._attached = self._daisy = daisy
        self._pending = ""
        self._pair: Samples = np.zeros((1, 16))
        self.switched_on = True
        self.footer = 0xC0
        self.acceleration_g: tuple[float, float, float] = (0.0, 0.0, 1.0)
        self._set_defaults()

    def exchange(self, received: bytes, now_s: float) -> bytes:
        if not self.switched_on:
            return b"Failure: Communications timeout - Device failed to poll Host$$$" if received else b""
        self._pending += received.decode("latin-1")
        output = b""
        while match := _COMMAND.match(self._pending):
            self._pending = self._pending[match.end() :]
            reply = self._obey(match[0], now_s)
            if reply and self._started_s is None:
                output += f"{reply}$$$".encode()
        return output + self._send(self._packets(numbers)) if len(numbers := self._take(now_s)) else output

    def _set_defaults(self) -> None:
        count = 16 if self._attached else 8
        self.gains, self.referenced, self.powered = [24] * count, [True] * count, [True] * count

    def _obey(self, command: str, now_s: float) -> str:
        if command == "b":
            self._start(now_s)
        elif command == "s":
            self._started_s = None
        elif command == "v":
            self._started_s, self._daisy = None, self._attached
            self._set_defaults()
            chips = "On Board ADS1299 Device ID: 0x3E\n" + "On Daisy ADS1299 Device ID: 0x3E\n" * self._attached
            return f"OpenBCI V3 8-16 channel\n{chips}LIS3DH Device ID: 0x33\nFirmware: v3.1.2\n"
        elif command == "d":
            self._set_defaults()
            return "updating channel settings to default"
        elif command == "c":
            had, self._daisy = self._daisy, False
            return "daisy removed" if had else ""
        elif command == "C":
            self._daisy = self._attached
            return "16" if self._attached else "no daisy to attach!8"
        return self._set_channel(command) if command.startswith("x") else ""

    def _set_channel(self, command: str) -> str:
        match = re.fullmatch(r"x(.)([01])([0-6])[0-7][01]([01])[01]X", command)
        if not match or not 0 <= (number := _INPUTS.find(match[1])) < len(self.gains):
            return "Failure: 9th char not X"
        self.powered[number], self.referenced[number] = match[2] == "0", match[4] == "1"
        self.gains[number] = _GAIN_CODES[match[3]]
        return f"Success: Channel set for {number + 1}"

    def _packets(self, numbers: NDArray[np.int64]) -> NDArray[np.uint8]:
        packets, gains = np.zeros((len(numbers), 33), dtype=np.uint8), np.multiply(self.gains, self.powered)
        packets[:, 0], packets[:, 1], packets[:, 32] = 0xA0, numbers % 256, self.footer
        if self._daisy:
            for packet, number in zip(packets, numbers.tolist(), strict=True):
                if number % 2 == 0:  # Nothing has been converted yet for the first pair.
                    self._pair = self._volts(1, 16) if number else np.ones((1, 16))
                packet[2:26] = convert_24_bit(self._pair, gains).reshape(2, 24)[1 - number % 2]
        else:
            packets[:, 2:26] = convert_24_bit(self._volts(len(numbers), 8), gains[:8])
        self._fill_auxiliary(packets[:, 26:32], numbers)
        return packets

    def _fill_auxiliary(self, auxiliary: NDArray[np.uint8], numbers: NDArray[np.int64]) -> None:
        axes = np.array([round(8000 * g) for g in self.acceleration_g], dtype=">i2").view(np.uint8)
        if self.footer == 0xC0:
            auxiliary[numbers % 10 == 0] = axes
            return
        auxiliary[:] = 0xA0, 0xC0, 0xA0, 0xC0, 0xA0, 0xC0  # The user's bytes, here as confusing as can be.
        if self.footer >= 0xC3:
            auxiliary[:, 2:] = (4 * numbers).astype(">u4").view(np.uint8).reshape(-1, 4)
        if self.footer in (0xC3, 0xC4):
            auxiliary[:, 0], auxiliary[:, 1] = np.take(list(b"XxYyZz\0\0\0\0"), numbers % 10), axes[numbers % 10 % 6]
