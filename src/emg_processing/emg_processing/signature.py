"""What a model was trained on, and so what it accepts."""

from collections.abc import Sequence
from typing import Self

from emg_common.errors import InputError
from emg_common.settings import Settings, setting
from emg_recording import Stream

_RATE_TOLERANCE = 1e-3  # A rate that was worked out from a file's rounded times is not exact.


class Signature(Settings):
    rate_hz: float = setting(..., "Sample rate", "Hz", ge=1, le=100_000)
    channels: tuple[str, ...] = setting(..., "Channel names, in the model's order", min_length=1, max_length=512)
    unit: str = setting("V", "Unit of the samples")

    @classmethod
    def of(cls, stream: Stream) -> Self:
        return cls(rate_hz=stream.rate_hz, channels=stream.names, unit=stream.channels[0].unit)

    def columns_in(self, rate_hz: float, channels: Sequence[str], unit: str, what: str) -> list[int]:
        """Where the model's channels are in this input. Other channels are ignored; any other mismatch raises."""
        if abs(rate_hz / self.rate_hz - 1) > _RATE_TOLERANCE:
            raise InputError(f"{what} is sampled at {rate_hz:g} Hz, but the model needs {self.rate_hz:g} Hz")
        names = list(channels)
        if not set(self.channels) <= set(names):
            names = [name.casefold() for name in names]
        wanted = [name if name in names else name.casefold() for name in self.channels]
        if missing := [name for name, key in zip(self.channels, wanted, strict=True) if key not in names]:
            raise InputError(f"{what} lacks the model's channel {', '.join(missing)}; it has {', '.join(channels)}")
        if unit != self.unit:
            raise InputError(f"{what} is in {unit}, but the model needs {self.unit}")
        return [names.index(key) for key in wanted]

    def select(self, stream: Stream, what: str) -> Stream:
        """The model's channels of a recorded stream, in the model's order."""
        units = {channel.unit for channel in stream.channels if channel.name in self.channels}
        unit = next(iter(units - {self.unit}), self.unit) if units else stream.channels[0].unit
        columns = self.columns_in(stream.rate_hz, stream.names, unit, what)
        return (
            stream if columns == list(range(len(stream.names))) else stream.select([stream.names[i] for i in columns])
        )
