"""How hard each muscle works, for the display, the spasm guard and the modes that wait for effort."""

import numpy as np

from emg_common.frames import Frame, Samples, samples_in
from emg_processing.filters import Filter, FilterSettings
from emg_processing.guard import GuardSettings, SignalGuard
from emg_processing.windows import Windower
from orthosis_control.mvic import WINDOW_S

_HOP_S = 0.04
_FLOOR_RISE_PER_S, _FLOOR_FALL_PER_S = 0.05, 1.0


class Muscles:
    """The latest 128 ms of each channel. A value is NaN while its window holds a bad sample."""

    def __init__(self, settings: GuardSettings, frame: Frame, channels: tuple[str, ...]) -> None:
        self.channels, count = channels, len(channels)
        self.guard = SignalGuard(settings, frame, channels)
        self._filter = Filter(FilterSettings(), frame.rate_hz, count)
        self._windower = Windower(samples_in(WINDOW_S, frame.rate_hz), samples_in(_HOP_S, frame.rate_hz), 2 * count)
        self._floor: Samples = np.full(count, np.nan)
        self.rms: Samples = np.full(count, np.nan)
        """Without the mean, as the MVIC is measured."""
        self.filtered_rms: Samples = np.full(count, np.nan)
        """Without motion artefacts."""

    @property
    def above_rest(self) -> Samples:
        """As a multiple of the channel's own recent rest."""
        return self.filtered_rms / self._floor

    def process(self, frame: Frame) -> bool:
        """Whether the values are new."""
        samples, first_index = self.guard.process(frame)
        _, windows = self._windower.process(np.hstack([samples, self._filter.process(samples)]), first_index)
        for values in windows.std(-1):
            self.rms, self.filtered_rms = np.split(values, 2)
            level = np.maximum(self.filtered_rms, 1e-12)
            moved = np.clip(
                level, self._floor * (1 - _FLOOR_FALL_PER_S * _HOP_S), self._floor * (1 + _FLOOR_RISE_PER_S * _HOP_S)
            )
            self._floor = np.where(np.isnan(moved), np.fmin(self._floor, level), moved)
        return bool(len(windows))
