"""Cuts a stream into windows, and turns its gaps into NaN."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from emg_common.frames import Samples


class Windows(NamedTuple):
    last_indices: NDArray[np.int64]
    """The running index of each window's newest sample."""
    samples: Samples
    """Windows by channels by samples. A read-only view."""


class Windower:
    """Windows end on multiples of the hop in the running index, so neither chunking nor a late start moves them."""

    def __init__(self, length: int, hop: int, channels: int) -> None:
        self.length = length
        self.hop = hop
        self._held: Samples = np.empty((channels, 0))
        self._end_index = 0

    def process(self, samples: Samples, first_index: int) -> Windows:
        """The windows that end within `samples`. After a jump in the index it waits for a whole new window."""
        held = self._held if first_index == self._end_index else self._held[:, :0]
        data = np.empty((len(held), held.shape[1] + len(samples)))
        data[:, : held.shape[1]], data[:, held.shape[1] :] = held, samples.T
        start, self._end_index = first_index - held.shape[1], first_index + len(samples)
        self._held = data[:, max(0, data.shape[1] - self.length + 1) :]
        first_end = -(-(start + self.length) // self.hop) * self.hop
        last_indices = np.arange(first_end - 1, self._end_index, self.hop, dtype=np.int64)
        shape, strides = (len(last_indices), len(data), self.length), (self.hop * data.itemsize, *data.strides)
        if not len(last_indices):
            return Windows(last_indices, np.empty(shape))
        view: Samples = np.ndarray(shape, data.dtype, data, (first_end - self.length - start) * data.itemsize, strides)
        view.flags.writeable = False
        return Windows(last_indices, view)

    def reset(self) -> None:
        self._held = self._held[:, :0]


class GapFiller:
    """Puts NaN where samples were lost, so that a live stream and a recording of it look alike to every stage."""

    def __init__(self, rate_hz: float, longest_s: float = 2.0) -> None:
        self._longest = round(longest_s * rate_hz)
        self._end_index: int | None = None

    def process(self, samples: Samples, first_index: int) -> tuple[Samples, int]:
        """The samples and their first index, with the gap before them filled, or its end if it is a long one."""
        missing = 0 if self._end_index is None else min(first_index - self._end_index, self._longest)
        self._end_index = first_index + len(samples)
        if missing <= 0:
            return samples, first_index
        gap = np.full((missing, samples.shape[1]), np.nan, dtype=samples.dtype)
        return np.concatenate([gap, samples]), first_index - missing
