"""A Pololu Jrk with its actuator."""

from emg_sim.emulators.drivetrain import Drivetrain

_AWAITING, _NO_POWER, _NO_FEEDBACK, _PROTOCOL = 1 << 0, 1 << 1, 1 << 5, 1 << 11
_AMPERES_PER_UNIT = 0.038


class JrkEmulator:
    def __init__(self, drivetrain: Drivetrain) -> None:
        self.drivetrain = drivetrain
        self.has_power = self.has_feedback = True
        self._target = round(drivetrain.position)
        self._latched = self._occurred = _AWAITING
        self._low_bits: int | None = None

    def exchange(self, received: bytes, now_s: float) -> bytes:
        self.drivetrain.advance(now_s)
        reply = b"".join(self._take(byte) for byte in received)
        self._occurred |= self._halting
        self.drivetrain.target = None if self._halting else self._target
        return reply

    @property
    def _halting(self) -> int:
        return self._latched | _NO_POWER * (not self.has_power) | _NO_FEEDBACK * (not self.has_feedback)

    def _take(self, byte: int) -> bytes:
        low_bits, self._low_bits = self._low_bits, None
        if (byte < 0x80) != (low_bits is not None):
            self._latched |= _PROTOCOL
        elif low_bits is not None:
            self._target, self._latched = byte * 32 + low_bits, self._latched & ~_AWAITING
        elif 0xC0 <= byte <= 0xDF:
            self._low_bits = byte - 0xC0
        elif byte == 0xFF:
            self._latched |= _AWAITING
        else:
            return self._report(byte)
        return b""

    def _report(self, command: int) -> bytes:
        if command == 0x8F:
            return bytes([min(255, round(self.drivetrain.current_a / _AMPERES_PER_UNIT))])
        if command in (0xA5, 0xA7):
            value = min(max(round(self.drivetrain.sense()), 0), 4095) if self.has_feedback else 0
        elif command == 0xA3:
            value = self._target
        elif command == 0xAD:
            value = round(600 * self.drivetrain.velocity / self.drivetrain.top_speed) % 65536
        elif command == 0xB3:
            value, self._latched = self._halting, self._latched & _AWAITING
        elif command == 0xB5:
            value, self._occurred = self._occurred, 0
        else:
            self._latched |= _PROTOCOL
            return b""
        return value.to_bytes(2, "little")
