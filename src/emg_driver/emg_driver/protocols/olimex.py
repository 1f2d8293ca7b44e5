"""The OpenEEG version 2 packet of Olimex's sketch: A5 5A 02, a counter, six 10-bit samples, and a switch byte."""

import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

PACKET_BYTES = 17
CHANNELS = 6
ZERO_COUNTS = 512
_SYNC = b"\xa5\x5a\x02"
# No high byte of a sample exceeds 3, so the sync cannot occur inside a whole packet.
_PACKET = re.compile(re.escape(_SYNC) + rb".(?:[\x00-\x03].){6}.(?=" + re.escape(_SYNC) + rb"(.))", re.DOTALL)


class Packets(NamedTuple):
    counters: bytes
    counts: NDArray[np.int32]
    """With zero in the middle of the range."""


class Decoder:
    """Finds packets in a byte stream, however it is split. One is taken once the next sync shows it whole."""

    def __init__(self) -> None:
        self._buffer = b""
        self._next: int | None = None

    def feed(self, data: bytes) -> Packets:
        buffer, packets, end = self._buffer + data, [], 0
        for match in _PACKET.finditer(buffer):
            counter, end = match[0][3], match.end()
            jump, step = 0 if self._next is None else (counter - self._next) % 256, (match[1][0] - counter) % 256
            if not jump or step == 1 or 0 < step < 256 - jump:  # Otherwise the counter's byte is damaged.
                packets.append(match[0])
                self._next = (counter + 1) % 256
        self._buffer, joined = buffer[max(end, len(buffer) - PACKET_BYTES - 3) :], b"".join(packets)
        counts = np.ndarray((len(packets), CHANNELS), ">u2", joined + bytes(4), 4, (PACKET_BYTES, 2))
        return Packets(joined[3::PACKET_BYTES], counts.astype(np.int32) - ZERO_COUNTS)
