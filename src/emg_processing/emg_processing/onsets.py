"""Causal detection of muscles switching on and off."""

import math
from typing import NamedTuple

import numpy as np

from emg_common.frames import Samples, samples_in
from emg_common.settings import Settings, setting
from emg_processing.windows import Windower

_BLOCK_S, _LEVEL_S, _LEARNING_S = 0.01, 0.15, 0.3
_DOUBLING_AT_REST_S, _DOUBLING_ACTIVE_S = 3.0, 60.0
_MOST_EXCESS = 2.0


class ActivationSettings(Settings):
    ratio: float = setting(2.0, "RMS, as a multiple of that at rest, that counts as active", gt=1, le=100)
    confirm_s: float = setting(
        0.08, "Quiet that ends a burst; a strong burst is confirmed in half of it", "s", ge=0.02, le=2
    )


class Switch(NamedTuple):
    at_index: int
    """The running index of the sample at which it happened, which is before it was detected."""
    channel: int
    active: bool


class ActivationDetector:
    """Page's cumulative sum on the power of filtered EMG, against a resting level that follows its minima.

    Chunking does not change the result. Through a gap the state holds. A muscle that is active at the start is taken
    for resting until it first relaxes.
    """

    def __init__(self, settings: ActivationSettings, rate_hz: float, channels: int) -> None:
        self._settings, self._channels = settings, channels
        self._size = samples_in(_BLOCK_S, rate_hz)
        self._step_s = self._size / rate_hz
        self._windower = Windower(self._size, self._size, channels)
        self.reset()

    def process(self, filtered: Samples, first_index: int) -> list[Switch]:
        last_indices, blocks = self._windower.process(filtered, first_index)
        powers = np.einsum("wcn,wcn->wc", blocks, blocks)
        return [
            switch
            for at, power in zip(last_indices.tolist(), powers, strict=True)
            for switch in self._step(at + 1, power)
        ]

    def reset(self) -> None:
        self._windower.reset()
        self._seen_s, self._level, self._evidence_s = np.zeros((3, self._channels))
        self._rest = np.full(self._channels, np.inf)
        self._active = np.zeros(self._channels, dtype=bool)
        self._since = np.zeros(self._channels, dtype=np.int64)

    def _step(self, end_index: int, power: Samples) -> list[Switch]:
        known = power > 0  # Neither missing nor flat.
        power = np.where(known, power, self._level)
        self._seen_s += self._step_s * known
        self._level += (power - self._level) * self._step_s / np.clip(self._seen_s, self._step_s, _LEVEL_S)
        creep = np.where(
            self._active, *(math.exp2(self._step_s / s) for s in (_DOUBLING_ACTIVE_S, _DOUBLING_AT_REST_S))
        )
        self._rest = np.where(
            known & (self._seen_s >= _LEARNING_S), np.minimum(self._rest * creep, self._level), self._rest
        )
        excess = np.minimum(power / (self._settings.ratio**2 * self._rest) - 1, _MOST_EXCESS)
        self._evidence_s = (
            np.maximum(self._evidence_s + np.where(self._active, -excess, excess) * self._step_s, 0) * known
        )
        self._since[self._evidence_s == 0] = end_index
        switches = []
        for channel in np.flatnonzero(self._evidence_s >= self._settings.confirm_s).tolist():
            self._active[channel] = not self._active[channel]
            switches.append(Switch(int(self._since[channel]), channel, bool(self._active[channel])))
            self._evidence_s[channel], self._since[channel] = 0, end_index
        return switches
