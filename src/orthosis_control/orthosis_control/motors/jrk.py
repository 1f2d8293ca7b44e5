"""A Pololu Jrk (21v3, 12v12 or G2) that is set to serial input and analog feedback."""

import struct
import time

from emg_common.errors import DeviceError
from emg_common.ports import SerialPort
from orthosis_control.motor import Motor, Reading

_BAUD = 115200  # The USB command port ignores it.
_MOTOR_OFF, _SCALED_FEEDBACK, _CURRENT, _HALTING_ERRORS = b"\xff", b"\xa7", b"\x8f", b"\xb3"
_ERRORS = {
    1: "has no motor power",
    2: "has a motor driver fault",
    3: "has an invalid input",
    4: "has lost its input",
    5: "has lost its position feedback",
    6: "is over its current limit",
    **dict.fromkeys(range(7, 12), "had a serial error"),
    12: "timed out waiting for this node",
    13: "is over its current limit",
}  # Bit 0 only says that it awaits a target.


def encode_target(target: int) -> bytes:
    return bytes([0xC0 | target & 0x1F, target >> 5])


class JrkMotor(Motor):
    _port: SerialPort | None = None

    def open(self) -> None:
        self._port = SerialPort(self.address, _BAUD)
        self._port.read(0.05)  # Replies are unframed, so a late one from before would shift all that follow.
        self._ask(_HALTING_ERRORS, 2)  # Reading clears what has latched.

    def read(self) -> Reading:
        (errors,) = struct.unpack("<H", self._ask(_HALTING_ERRORS, 2))
        (position,) = struct.unpack("<H", self._ask(_SCALED_FEEDBACK, 2))
        current = self._ask(_CURRENT, 1)[0]
        if errors >> 14 or position > 4095:
            raise DeviceError(f"what answers on {self.address} is not a Jrk")
        for bit, text in _ERRORS.items():
            if errors >> bit & 1:
                self.release()  # Otherwise it would go on to its old target once the fault has cleared.
                raise DeviceError(f"the Jrk {text}")
        return Reading(position, current * self.settings.amperes_per_unit)

    def move(self, position: float, speed: float) -> None:
        self._write(encode_target(min(max(round(position), 0), 4095)))

    def release(self) -> None:
        self._write(_MOTOR_OFF)

    def close(self) -> None:
        if self._port:
            self._port.close()
        self._port = None

    def _write(self, data: bytes) -> SerialPort:
        if not self._port:
            raise DeviceError("the Jrk is not connected")
        self._port.write(data)
        return self._port

    def _ask(self, command: bytes, length: int) -> bytes:
        port, reply, deadline = self._write(command), b"", time.monotonic() + self.settings.reply_s
        while len(reply) < length:
            if not (data := port.read(max(deadline - time.monotonic(), 0))) and time.monotonic() >= deadline:
                raise DeviceError(f"no Jrk answers on {self.address}: use its first port, and set it to serial input")
            reply += data
        if len(reply) > length:
            raise DeviceError(f"the replies on {self.address} are out of step")
        return reply
