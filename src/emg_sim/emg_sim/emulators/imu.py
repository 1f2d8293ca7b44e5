"""An Arduino that prints the readings of its IMUs, one line at a time."""

from collections import deque


class ImuSketchEmulator:
    """Prints each row that appears in `rows`: a whole number of milliseconds, then the readings."""

    def __init__(self, rows: deque[list[float]]) -> None:
        self._rows = rows
        self._greeting = b"Initializing I2C devices...\r\n"

    def exchange(self, received: bytes, now_s: float) -> bytes:
        output, self._greeting = self._greeting, b""
        while self._rows:
            milliseconds, *readings = self._rows.popleft()
            output += ",".join([f"{milliseconds:.0f}", *(f"{reading:.3f}" for reading in readings)]).encode() + b"\r\n"
        return output
