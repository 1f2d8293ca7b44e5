"""The block of samples that moves through the stack."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

Samples: TypeAlias = NDArray[np.floating[Any]]
"""One row a sample, one column a channel. NaN is a missing value."""

REST = "rest"
"""The label for no movement."""


class Origin(IntEnum):
    """Where samples come from. The values are those of emg_msgs/EmgFrame."""

    LIVE = 0
    RECORDED = 1
    SIMULATED = 2


@dataclass(frozen=True, slots=True)
class Frame:
    """Consecutive samples of every channel, as in emg_msgs/EmgFrame."""

    samples: Samples
    rate_hz: float
    channels: tuple[str, ...]
    first_index: int = 0
    stamp_s: float = 0.0
    unit: str = "V"
    origin: Origin = Origin.LIVE
    full_scale: tuple[float, ...] = ()
    lead_off: tuple[bool, ...] = ()

    @property
    def end_index(self) -> int:
        """The index at which the next frame starts if nothing is lost."""
        return self.first_index + len(self.samples)

    @property
    def layout(self) -> tuple[object, ...]:
        """What stays the same throughout a stream."""
        return self.rate_hz, self.channels, self.unit, self.full_scale

    def time_of(self, index: int) -> float:
        """When the sample with this running index was taken."""
        return self.stamp_s + (index - self.first_index) / self.rate_hz

    def follows(self, last: "Frame | None") -> bool:
        """Whether it is a later frame of the same stream, perhaps after a gap."""
        return last is not None and self.layout == last.layout and self.first_index >= last.end_index

    def with_samples(self, samples: Samples) -> Self:
        """The same instants with other values, which no longer relate to the amplifier's range."""
        return replace(self, samples=samples, full_scale=())


def samples_in(seconds: float, rate_hz: float) -> int:
    """The nearest whole number of samples, and at least one."""
    return max(1, round(seconds * rate_hz))


def join_frames(frames: Sequence[Frame]) -> Frame:
    """Frames of one stream, in order, as one frame with NaN in the gaps."""
    first = frames[0]
    samples = np.full((frames[-1].end_index - first.first_index, len(first.channels)), np.nan, dtype=np.float32)
    for frame in frames:
        samples[frame.first_index - first.first_index : frame.end_index - first.first_index] = frame.samples
    return replace(first, samples=samples)
