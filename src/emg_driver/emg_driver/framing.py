"""Regroups a source's blocks into frames."""

from collections.abc import Iterator, Sequence

import numpy as np

from emg_common.frames import Samples
from emg_driver.source import Block


class Framer:
    """Frames end on multiples of their length, where windows downstream end too, so no decision waits for a frame."""

    def __init__(self, length: int) -> None:
        self.length = length
        self._parts: list[Samples] = []
        self._lead_off: tuple[bool, ...] = ()
        self._start = self._end = 0

    @property
    def awaited(self) -> int:
        """The index of the sample that will complete the next frame."""
        return (self._end // self.length + 1) * self.length - 1

    def add(self, block: Block) -> list[Block]:
        """The frames that `block` completes. A gap ends a frame early. A lead is off if it was at any time in it."""
        frames = []
        if block.first_index != self._end:
            frames += self.flush()
            self._start = self._end = block.first_index
        samples = block.samples
        while len(samples):
            room = self.length - self._end % self.length
            self._parts.append(samples[:room])
            self._lead_off = tuple(map(max, self._lead_off, block.lead_off)) or block.lead_off
            self._end += len(self._parts[-1])
            samples = samples[room:]
            if self._end % self.length == 0:
                frames += self.flush()
        return frames

    def flush(self) -> list[Block]:
        """What is held, as a short frame."""
        parts, start, lead_off = self._parts, self._start, self._lead_off
        self._parts, self._start, self._lead_off = [], self._end, ()
        return [Block(start, parts[0] if len(parts) == 1 else np.concatenate(parts), lead_off)] if parts else []


def runs(indices: Sequence[int], samples: Samples) -> Iterator[Block]:
    """Samples with a rising index each, as blocks that end at the gaps."""
    start = 0
    if indices and indices[-1] - indices[0] >= len(indices):
        for end in (np.flatnonzero(np.diff(indices) != 1) + 1).tolist():
            yield Block(indices[start], samples[start:end])
            start = end
    if indices:
        yield Block(indices[start], samples[start:])
