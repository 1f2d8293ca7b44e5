"""From a device's counter and the times at which its bytes arrive, to sample indices and sample times."""

from collections.abc import Sequence


class Counter:
    """Unwraps a packet counter. Whole turns lost in an outage are recovered from the time that has passed."""

    def __init__(self, modulus: int, rate_hz: float) -> None:
        self._modulus = modulus
        self._rate_hz = rate_hz
        self._last: tuple[int, float] | None = None

    def unwrap(self, counters: Sequence[int], arrival_s: float) -> list[int]:
        """The running index of each packet of one read."""
        if not counters:
            return []
        index, last_s = self._last or (-1, arrival_s)
        indices = []
        for counter in counters:
            index += (counter - index - 1) % self._modulus + 1
            indices.append(index)
        if self._last:
            unexplained = (arrival_s - last_s) * self._rate_hz - (index - self._last[0])
            turns = max(0, round(unexplained / self._modulus))
            indices = [i + turns * self._modulus for i in indices]
        self._last = (indices[-1], arrival_s)
        return indices


class SampleClock:
    """Sample times from the index. Arrival only ever lags sampling, so the earliest arrivals steer it, slowly."""

    _CREEP, _SLEW = 2e-4, 0.05

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._origin_s: float | None = None
        self._index = 0

    def observe(self, index: int, arrival_s: float) -> None:
        origin_s, elapsed_s = arrival_s - index / self._rate_hz, (index - self._index) / self._rate_hz
        if self._origin_s is not None:
            origin_s = min(
                max(origin_s, self._origin_s - self._SLEW * elapsed_s), self._origin_s + self._CREEP * elapsed_s
            )
        self._origin_s, self._index = origin_s, index

    def time_of(self, index: int) -> float:
        return (self._origin_s or 0.0) + index / self._rate_hz
