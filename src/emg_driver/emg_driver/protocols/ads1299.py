"""The ADS1299's samples, and its raw 27-byte frame: a status word that starts with 1100, then eight samples."""

import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

FRAME_BYTES = 27
GAINS = (1, 2, 4, 6, 8, 12, 24)
RATES_HZ = (250, 500, 1000, 2000, 4000, 8000, 16000)
FULL_SCALE_COUNTS = 2**23 - 1
_REFERENCE_V = 4.5
_STATUS_START = re.compile(rb"[\xc0-\xcf]")
_REPEATS = 6


def volts_per_count(gain: int) -> float:
    return _REFERENCE_V / gain / FULL_SCALE_COUNTS


def counts_in(packets: bytes, size: int, offset: int) -> NDArray[np.int32]:
    """The eight 24-bit samples at `offset` in each packet, each read with the next byte, which is shifted out."""
    wide: NDArray[np.int32] = np.ndarray(
        (len(packets) // size, 8), ">i4", packets + bytes(offset + 1), offset, (size, 3)
    )
    return wide >> 8


class Run(NamedTuple):
    """Consecutive frames with one status."""

    lost_before: int
    counts: NDArray[np.int32]
    lead_off: tuple[bool, ...]


class Decoder:
    """Finds frames in a byte stream, however it is split.

    Four fixed bits do not mark a frame: any steady channel can show them. The whole status word does, because it hardly
    ever changes while the low bits of a sample always do. A frame is taken once the next status word shows it whole.
    """

    def __init__(self) -> None:
        self._buffer = b""
        self._status: bytes | None = None
        self._aligned = False
        self._skipped = self._broken = 0

    def feed(self, data: bytes) -> list[Run]:
        buffer, found, at = self._buffer + data, [], 0
        while at + FRAME_BYTES + 3 <= len(buffer):
            status, end = _status_at(buffer, at), at
            if status == self._status or (self._aligned and status[0] >> 4 == 0xC):
                while buffer.startswith(buffer[at : at + 3], end + FRAME_BYTES):
                    end += FRAME_BYTES
            whole = end > at or self._is_whole(buffer, at)
            if whole is None:
                break
            if whole:
                end = max(end, at + FRAME_BYTES)
                found.append(self._run(buffer[at:end], status))
            else:
                following = _STATUS_START.search(buffer, at + 1)
                end = following.start() if following else len(buffer)
                self._skipped, self._broken = self._skipped + end - at, self._broken + (status == self._status)
            self._aligned, at = whole, end
        self._buffer = buffer[at:]
        return found

    def _is_whole(self, buffer: bytes, at: int) -> bool | None:
        """Whether a frame starts here, where the status changes or is new. None until enough bytes have come."""
        words = [_status_at(buffer, at + k * FRAME_BYTES) for k in range(_REPEATS + 1)]
        words = [word for word in words if len(word) == 3]
        if words[0] == self._status == words[1]:
            return True
        if any(word[0] >> 4 != 0xC for word in words):
            return False
        if self._status and words[0] != words[1] and self._status in buffer[at + 1 : at + FRAME_BYTES + 2]:
            return False
        if len(words) <= _REPEATS:
            return None
        # A lead that makes and breaks contact changes the status often, but between few values.
        return len(set(words)) <= (3 if self._aligned else 1)

    def _run(self, frames: bytes, status: bytes) -> Run:
        lost = max(-(-self._skipped // FRAME_BYTES), self._broken) if self._status else 0
        self._status, self._skipped, self._broken = status, 0, 0
        word = int.from_bytes(status)
        detached = (word >> 12 | word >> 4) & 0xFF
        return Run(lost, counts_in(frames, FRAME_BYTES, 3), tuple(bool(detached >> k & 1) for k in range(8)))


def _status_at(buffer: bytes, at: int) -> bytes:
    """Without the four GPIO bits, which firmware may toggle."""
    word = buffer[at : at + 3]
    return word[:2] + bytes([word[2] & 0xF0]) if len(word) == 3 else b""
