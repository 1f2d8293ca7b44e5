"""Causal filtering."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from emg_common.errors import InputError
from emg_common.frames import Samples
from emg_common.settings import Settings, setting

_HIGHEST_SHARE_OF_NYQUIST = 0.95


class FilterSettings(Settings):
    low_hz: float = setting(20.0, "High-pass corner; 0 for none", "Hz", ge=0, le=500)
    high_hz: float = setting(450.0, "Low-pass corner; left out if 0 or too near half the rate", "Hz", ge=0, le=20000)
    order: int = setting(4, "Butterworth order of each edge", ge=1, le=8)
    notch_hz: Literal[0, 50, 60] = setting(0, "Mains frequency to remove; 0 for none", "Hz")
    harmonics: int = setting(3, "How many multiples of the mains frequency to remove", ge=1, le=20)
    notch_width_hz: float = setting(2.0, "Width of each notch", "Hz", gt=0, le=20)


def design_filter(settings: FilterSettings, rate_hz: float) -> NDArray[np.float64]:
    """Second-order sections."""
    highest_hz = _HIGHEST_SHARE_OF_NYQUIST * rate_hz / 2
    if settings.low_hz >= min(highest_hz, settings.high_hz or highest_hz):
        raise InputError(f"a high-pass at {settings.low_hz:g} Hz leaves no band below high_hz at {rate_hz:g} Hz")
    sections = [
        signal.butter(settings.order, corner_hz, kind, fs=rate_hz, output="sos")
        for corner_hz, kind in ((settings.low_hz, "highpass"), (settings.high_hz, "lowpass"))
        if 0 < corner_hz < highest_hz
    ]
    for hz in settings.notch_hz * np.arange(1, settings.harmonics + 1):
        if 0 < hz < rate_hz / 2 - settings.notch_width_hz:
            sections.append(np.concatenate(signal.iirnotch(hz, hz / settings.notch_width_hz, fs=rate_hz)))
    return np.vstack(sections or [[1.0, 0, 0, 1, 0, 0]])


class Filter:
    """A causal band-pass and notch. Chunking does not change the result.

    A missing sample comes out as NaN. Its channel then starts afresh, settled on the next value, so that an electrode's
    offset does not ring.
    """

    def __init__(self, settings: FilterSettings, rate_hz: float, channels: int) -> None:
        self._sections = design_filter(settings, rate_hz)
        self._settled = signal.sosfilt_zi(self._sections)[:, :, np.newaxis]
        self._state = np.zeros((len(self._sections), 2, channels))
        self._running = np.zeros(channels, dtype=bool)

    def process(self, samples: Samples) -> Samples:
        samples = np.asarray(samples, dtype=np.float64)
        finite = np.isfinite(samples)
        if len(samples) and finite.all():
            return self._run(samples, slice(None))
        output = np.full(samples.shape, np.nan)
        for channel in range(samples.shape[1] if len(samples) else 0):
            column = slice(channel, channel + 1)
            for start, end in true_runs(finite[:, channel]):
                self._running[channel] &= start == 0
                output[start:end, column] = self._run(samples[start:end, column], column)
            self._running[channel] = finite[-1, channel]
        return output

    def reset(self) -> None:
        self._running[:] = False

    def _run(self, samples: Samples, columns: slice) -> Samples:
        state, running = self._state[:, :, columns], self._running[columns]
        if not running.all():
            state = np.where(running, state, self._settled * samples[0])
            running[:] = True
        output: Samples
        output, self._state[:, :, columns] = signal.sosfilt(self._sections, samples, axis=0, zi=state)
        return output


def true_runs(mask: NDArray[np.bool_]) -> list[tuple[int, int]]:
    """Start and end (exclusive) of each run of true values."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))
