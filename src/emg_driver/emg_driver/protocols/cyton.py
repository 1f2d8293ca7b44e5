"""The OpenBCI Cyton's 33-byte packet: A0, a counter, eight 24-bit samples, six auxiliary bytes, and C0 to CF."""

from typing import NamedTuple

PACKET_BYTES = 33
RATE_HZ = 250.0
FULL_SCALE_COUNTS = 2**23 - 1
GAINS = (1, 2, 4, 6, 8, 12, 24)
_REFERENCE_V = 4.5
_HEADER = 0xA0


class Packet(NamedTuple):
    counter: int
    counts: tuple[int, ...]


def volts_per_count(gain: int) -> float:
    return _REFERENCE_V / gain / FULL_SCALE_COUNTS


class Decoder:
    """Finds packets in a byte stream, however it is split.

    There is no checksum, and headers and footers also occur inside data. So a packet is taken at once only if it
    continues the last one; any other must be confirmed by the next header and counter.
    """

    def __init__(self) -> None:
        self._buffer = bytearray()
        self._expected: tuple[int, int] | None = None

    def feed(self, data: bytes) -> list[Packet]:
        buffer, packets, at = self._buffer, [], 0
        buffer += data
        while at + PACKET_BYTES <= len(buffer):
            end = at + PACKET_BYTES
            counter, footer = buffer[at + 1], buffer[end - 1]
            valid = buffer[at] == _HEADER and footer & 0xF0 == 0xC0
            if valid and (counter, footer) != self._expected:
                if end + 2 > len(buffer):
                    break
                valid = buffer[end] == _HEADER and buffer[end + 1] == (counter + 1) % 256
            if valid:
                counts = tuple(int.from_bytes(buffer[i : i + 3], signed=True) for i in range(at + 2, at + 26, 3))
                packets.append(Packet(counter, counts))
            self._expected = ((counter + 1) % 256, footer) if valid else None
            at = end if valid else at + 1
        del buffer[:at]
        return packets
