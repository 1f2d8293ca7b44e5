"""A CiA 402 drive behind a serial CAN adapter that speaks SLCAN."""

import re
from enum import IntEnum

from emg_sim.emulators.drivetrain import Drivetrain

_AMPERES_PER_UNIT = 0.038
_UNDERVOLTAGE, _SENSOR_FAULT = 0x3220, 0x7300


class _State(IntEnum):
    DISABLED = 0x40
    READY = 0x31
    SWITCHED_ON = 0x33
    ENABLED = 0x37
    QUICK_STOP = 0x17
    FAULT = 0x08


class Cia402Emulator:
    def __init__(self, drivetrain: Drivetrain, node_id: int = 1) -> None:
        self.drivetrain, self._node_id = drivetrain, node_id
        self.has_power = self.has_feedback = True
        self._state = _State.DISABLED
        self._written = {0x6040: 0, 0x6060: 0, 0x607A: 0, 0x6081: 0}
        self._error = 0
        self._line = b""

    def exchange(self, received: bytes, now_s: float) -> bytes:
        self.drivetrain.advance(now_s)
        if not (self.has_power and self.has_feedback):
            self._state, self._error = _State.FAULT, _SENSOR_FAULT if self.has_power else _UNDERVOLTAGE
        *lines, self._line = (self._line + received).split(b"\r")
        reply = b""
        for line in lines:
            if match := re.fullmatch(b"t%03X8([0-9A-Fa-f]{16})" % (0x600 + self._node_id), line):
                answer = self.answer(bytes.fromhex(match[1].decode()))
                reply += b"t%03X8%s\r" % (0x580 + self._node_id, answer.hex().upper().encode())
        if self._state is not _State.ENABLED:
            self.drivetrain.target = None
        return reply

    def answer(self, request: bytes) -> bytes:
        """The reply to an expedited SDO request."""
        index, where, drivetrain = int.from_bytes(request[1:3], "little"), request[1:4], self.drivetrain
        if request[0] & 0xF3 == 0x23 and index in self._written:
            size = 4 - (request[0] >> 2 & 3)
            before, self._written[index] = (
                self._written[index],
                int.from_bytes(request[4 : 4 + size], "little", signed=True),
            )
            if index == 0x6040:
                self._obey(self._written[index], before)
            return b"\x60" + where + bytes(4)
        readable: dict[int, tuple[int, int]] = {
            0x603F: (self._error, 2),
            0x6041: (self._state | 0x200 | (self._written[0x6040] & 0x10) << 8, 2),
            0x6061: (self._written[0x6060], 1),
            0x6064: (round(drivetrain.sense()), 4),
            0x6077: (round(drivetrain.current_a / _AMPERES_PER_UNIT), 2),
        }
        if request[0] != 0x40 or index not in readable:
            return b"\x80" + where + bytes.fromhex("00000206")
        value, size = readable[index]
        return bytes([0x43 | (4 - size) << 2]) + where + (value & (1 << 8 * size) - 1).to_bytes(4, "little")

    def _obey(self, word: int, before: int) -> None:
        state, rising = self._state, word & ~before
        if state is _State.FAULT:
            self._state = _State.DISABLED if rising & 0x80 else state
        elif not word & 0x02:
            self._state = _State.DISABLED
        elif not word & 0x04:
            self._state = _State.QUICK_STOP if state is _State.ENABLED else _State.DISABLED
        elif not word & 0x01:
            self._state = _State.READY
        elif state is not _State.DISABLED:
            self._state = _State.ENABLED if word & 0x08 else _State.SWITCHED_ON
        if self._state is _State.ENABLED and state is not _State.ENABLED:
            self.drivetrain.target = self.drivetrain.position
        if self._state is _State.ENABLED and rising & 0x10 and self._written[0x6060] == 1:
            self.drivetrain.target, self.drivetrain.speed_limit = self._written[0x607A], self._written[0x6081]
