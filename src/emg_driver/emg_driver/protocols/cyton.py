"""The OpenBCI Cyton's 33-byte packet: A0, a counter, eight 24-bit samples, six auxiliary bytes, and C0 to CF."""

import struct
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from emg_driver.protocols.ads1299 import GAINS, counts_in

PACKET_BYTES = 33
RATE_HZ = 250.0
_HEADER = 0xA0
_G_PER_COUNT = 0.000125
_CHANNEL_CODES = "12345678QWERTYUI"
_AXIS_LETTERS = b"XxYyZz"


class Packets(NamedTuple):
    counters: bytes
    counts: NDArray[np.int32]
    accelerations: list[tuple[int, tuple[float, ...]]]
    """The place among these packets of each new reading, and the reading in g."""


def channel_command(number: int, gain: int, *, referenced: bool, used: bool) -> str:
    """An unused input is powered down, shorted and left out of the bias, where it would add noise to the others."""
    mode = f"0{GAINS.index(gain)}01{int(referenced)}0" if used else f"1{GAINS.index(gain)}1000"
    return f"x{_CHANNEL_CODES[number - 1]}{mode}X"


class Decoder:
    """Finds packets in a byte stream, however it is split.

    There is no checksum, and headers and footers also occur inside data. So a packet is taken at once only if it
    continues the last one; any other must be confirmed by the next header and counter.
    """

    def __init__(self) -> None:
        self._buffer = b""
        self._next: int | None = None
        self._footer = 0
        self._aligned = False
        self._axes = bytearray(6)
        self._axes_seen = 0

    def feed(self, data: bytes) -> Packets:
        buffer, packets, accelerations, at = self._buffer + data, list[bytes](), [], 0
        while at + PACKET_BYTES <= len(buffer) and (valid := self._is_packet(buffer, at)) is not None:
            if valid:
                packet = buffer[at : at + PACKET_BYTES]
                if reading := self._acceleration(packet):
                    accelerations.append((len(packets), reading))
                packets.append(packet)
                self._next, self._footer = (packet[1] + 1) % 256, packet[-1]
            self._aligned = valid
            at = at + PACKET_BYTES if valid else buffer.find(_HEADER, at + 1) % (len(buffer) + 1)
        self._buffer, joined = buffer[at:], b"".join(packets)
        return Packets(joined[1::PACKET_BYTES], counts_in(joined, PACKET_BYTES, 2), accelerations)

    def _is_packet(self, buffer: bytes, at: int) -> bool | None:
        """None if that depends on bytes which have yet to come."""
        end = at + PACKET_BYTES
        counter, footer = buffer[at + 1], buffer[end - 1]
        if buffer[at] != _HEADER or footer >> 4 != 0xC:
            return False
        # The start of the next packet inside this one suggests that it was cut short.
        uncut = buffer.find(bytes([_HEADER, (counter + 1) % 256]), at + 2, end) < 0
        if counter == self._next and footer == self._footer and uncut:
            return True
        if end + 2 > len(buffer):
            return None
        step = (buffer[end + 1] - counter) % 256
        if self._aligned and self._next is not None and footer == self._footer and uncut:
            return buffer[end] == _HEADER and 0 < step < 256 - (counter - self._next) % 256
        return buffer[end] == _HEADER and step == 1

    def _acceleration(self, packet: bytes) -> tuple[float, ...]:
        auxiliary, footer = packet[26:32], packet[32]
        if footer in (0xC3, 0xC4) and (place := _AXIS_LETTERS.find(auxiliary[0])) >= 0:  # One byte a packet.
            self._axes[place] = auxiliary[1]
            self._axes_seen = place + 1 if place in (0, self._axes_seen) else 0
            if self._axes_seen < 6:
                return ()
            auxiliary = bytes(self._axes)
        elif footer != 0xC0 or not any(auxiliary):
            return ()
        return tuple(count * _G_PER_COUNT for count in struct.unpack(">3h", auxiliary))


class DaisyPairs:
    """Joins an even packet (inputs 9 to 16) with the odd one after it (1 to 8). The first pair is invalid."""

    def __init__(self) -> None:
        self._even: tuple[int, NDArray[np.int32]] | None = None

    def join(self, indices: Sequence[int], counts: NDArray[np.int32]) -> tuple[list[int], NDArray[np.int32]]:
        """`indices` count packets from the stream's start. A sample with one half lost is lost."""
        joined, rows = [], []
        for index, row in zip(indices, counts, strict=True):
            if index % 2 == 0:
                self._even = index, row
            elif self._even and self._even[0] == index - 1 and index > 1:
                joined.append(index // 2 - 1)
                rows.append(np.concatenate([row, self._even[1]]))
        return joined, np.array(rows, dtype=np.int32).reshape(-1, 16)
