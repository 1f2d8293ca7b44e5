"""Regroups a source's blocks into frames."""

import numpy as np

from emg_common.frames import Samples
from emg_driver.source import Block


class Framer:
    """Frames end on multiples of their length, where windows downstream end too, so no decision waits for a frame."""

    def __init__(self, length: int) -> None:
        self._length = length
        self._parts: list[Samples] = []
        self._start = self._end = 0
        self.lost = 0

    def add(self, block: Block) -> list[Block]:
        """The frames that `block` completes. A gap ends a frame early."""
        frames = []
        if block.first_index != self._end:
            frames += self.flush()
            self.lost += block.first_index - self._end
            self._start = self._end = block.first_index
        samples = block.samples
        while len(samples):
            room = self._length - self._end % self._length
            self._parts.append(samples[:room])
            self._end += len(self._parts[-1])
            samples = samples[room:]
            if self._end % self._length == 0:
                frames += self.flush()
        return frames

    def flush(self) -> list[Block]:
        """What is held, as a short frame."""
        frames = [Block(self._start, np.concatenate(self._parts))] if self._parts else []
        self._parts, self._start = [], self._end
        return frames
