"""The interface behind which every amplifier sits."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Literal, NamedTuple

from emg_common.frames import Origin, Samples
from emg_common.settings import Settings, setting


class SourceSettings(Settings):
    gain: Literal[1, 2, 4, 6, 8, 12, 24] = setting(24, "Gain of an ADS1299 amplifier")
    loop: bool = setting(False, "Play a file again when it ends")


@dataclass(frozen=True)
class StreamInfo:
    rate_hz: float
    channels: tuple[str, ...]
    unit: str = "V"
    full_scale: tuple[float, ...] = ()
    origin: Origin = Origin.LIVE


class Block(NamedTuple):
    """Consecutive samples. `first_index` counts from the start of streaming, lost samples included."""

    first_index: int
    samples: Samples


class Source(ABC):
    """An amplifier. Any method but `close` may raise `DeviceError`; the driver then closes and reopens it."""

    def __init__(self, address: str, settings: SourceSettings) -> None:
        self.address = address
        self.settings = settings

    @abstractmethod
    def open(self) -> StreamInfo:
        """Connect and set up, without streaming."""

    @abstractmethod
    def start(self) -> None: ...

    @abstractmethod
    def read(self, timeout_s: float) -> list[Block]:
        """What has arrived, as soon as anything has; empty after `timeout_s`."""

    @abstractmethod
    def close(self) -> None:
        """Stop streaming and let go. Also called when `open` failed."""
