"""Causal filtering."""

import math
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from emg_common.errors import InputError
from emg_common.frames import Samples
from emg_common.settings import Settings, setting

_HIGHEST_SHARE_OF_NYQUIST = 0.95
_LOWEST_SHARE_OF_RATE = 1e-6  # Below it, rounding puts the poles on the unit circle.
_BLOCK = 64


class FilterSettings(Settings):
    low_hz: float = setting(20.0, "High-pass corner; 0 for none", "Hz", ge=0, le=500)
    high_hz: float = setting(450.0, "Low-pass corner; left out if 0 or too near half the rate", "Hz", ge=0, le=20000)
    order: int = setting(4, "Butterworth order of each edge", ge=1, le=8)
    notch_hz: Literal[0, 50, 60] = setting(0, "Mains frequency to remove; 0 for none", "Hz")
    harmonics: int = setting(3, "How many multiples of the mains frequency to remove", ge=1, le=20)
    notch_width_hz: float = setting(2.0, "Width of each notch", "Hz", ge=0.1, le=20)


def design_filter(settings: FilterSettings, rate_hz: float) -> NDArray[np.float64]:
    """Second-order sections, with the response of SciPy's `butter` and `iirnotch`.

    They are written out, as is the filter itself, because importing scipy.signal would cost every node a second.
    """
    highest_hz = _HIGHEST_SHARE_OF_NYQUIST * rate_hz / 2
    if settings.low_hz >= min(highest_hz, settings.high_hz or highest_hz):
        raise InputError(f"a high-pass at {settings.low_hz:g} Hz leaves no band below high_hz at {rate_hz:g} Hz")
    sections = []
    for corner_hz, high_pass in ((settings.low_hz, True), (settings.high_hz, False)):
        if 0 < corner_hz < _LOWEST_SHARE_OF_RATE * rate_hz:
            raise InputError(f"a corner at {corner_hz:g} Hz is too low for {rate_hz:g} Hz; 0 leaves it out")
        if 0 < corner_hz < highest_hz:
            sections += _butterworth(settings.order, math.tan(math.pi * corner_hz / rate_hz), high_pass=high_pass)
    for hz in settings.notch_hz * np.arange(1, settings.harmonics + 1):
        if 0 < hz < rate_hz / 2 - settings.notch_width_hz:
            middle, width = (
                -2 * math.cos(math.tau * hz / rate_hz),
                math.tan(math.pi * settings.notch_width_hz / rate_hz),
            )
            sections.append([1, middle, 1, 1 + width, middle, 1 - width])
    unscaled = np.array(sections or [[1, 0, 0, 1, 0, 0]], dtype=np.float64)
    return unscaled / unscaled[:, 3:4]


def _butterworth(order: int, warped: float, *, high_pass: bool) -> list[list[float]]:
    """The bilinear transform of each pair of poles, and of the single pole of an odd order."""
    sign, gain = (-1, 1.0) if high_pass else (1, warped)
    sections = [[gain, sign * gain, 0, warped + 1, warped - 1, 0]] * (order % 2)
    for pair in range(order // 2):
        damping, square = 2 * warped * math.sin(math.pi * (2 * pair + 1) / (2 * order)), warped**2
        sections.append(
            [gain**2, 2 * sign * gain**2, gain**2, 1 + damping + square, 2 * square - 2, 1 - damping + square]
        )
    return sections


class Filter:
    """A causal band-pass and notch. Chunking changes the result by no more than rounding.

    A missing sample comes out as NaN. Its channel then starts afresh, settled on the next value, so that an electrode's
    offset does not ring.
    """

    def __init__(self, settings: FilterSettings, rate_hz: float, channels: int) -> None:
        self._sections = design_filter(settings, rate_hz)
        self._size = size = 2 * len(self._sections)
        self._blocks: dict[int, Samples] = {}
        step = self._block(1)
        self._settled = np.linalg.solve(np.eye(size) - step[:size, :size], step[:size, size:])
        self._state: Samples = np.zeros((size, channels))
        self._running = np.zeros(channels, dtype=bool)
        self._all_running = False

    def process(self, samples: Samples) -> Samples:
        samples = np.asarray(samples, dtype=np.float64)
        if self._all_running and len(samples) and np.isfinite(samples).all():
            output, self._state = self._run(samples, self._state)
            return output
        finite, output = np.isfinite(samples), np.full(samples.shape, np.nan)
        alike = (finite == finite[:, :1]).all()  # A gap takes every channel at once.
        for columns in [slice(None)] if alike else [slice(k, k + 1) for k in range(samples.shape[1])]:
            for start, end in true_runs(finite[:, columns][:, 0]):
                fresh = self._settled * samples[start, columns]
                state = np.where(self._running[columns] & (start == 0), self._state[:, columns], fresh)
                output[start:end, columns], self._state[:, columns] = self._run(samples[start:end, columns], state)
        if len(samples):
            self._running, self._all_running = finite[-1], bool(finite[-1].all())
        return output

    def reset(self) -> None:
        self._running, self._all_running = np.zeros_like(self._running), False

    def _run(self, samples: Samples, state: Samples) -> tuple[Samples, Samples]:
        size, (count, channels) = self._size, samples.shape
        if count <= _BLOCK:
            result = self._block(count) @ np.concatenate([state, samples])
            return result[size:], result[:size]
        # Only the states depend on each other. Given those, every block's output is one product.
        matrix, blocks = self._block(_BLOCK), (count - 1) // _BLOCK
        stacked = np.empty((size + _BLOCK, blocks, channels))
        stacked[size:] = samples[: blocks * _BLOCK].reshape(blocks, _BLOCK, channels).swapaxes(0, 1)
        carry = matrix[:size, :size].copy()
        for number, push in enumerate(np.tensordot(matrix[:size, size:], stacked[size:], 1).swapaxes(0, 1)):
            stacked[:size, number] = state
            state = carry @ state + push
        last, state = self._run(samples[blocks * _BLOCK :], state)
        return np.concatenate(
            [np.tensordot(matrix[size:], stacked, 1).swapaxes(0, 1).reshape(-1, channels), last]
        ), state

    def _block(self, length: int) -> Samples:
        """The matrix from the state and so many samples to the next state and their output.

        It is found by running the sections, in transposed direct form II, on every unit input at once.
        """
        if length not in self._blocks:
            rows = np.eye(self._size + length)
            for x in rows[self._size :]:
                states = rows[: self._size].reshape(len(self._sections), 2, -1)
                for (b0, b1, b2, _, a1, a2), (first, second) in zip(self._sections, states, strict=True):
                    y = b0 * x + first
                    first[:], second[:], x[:] = b1 * x - a1 * y + second, b2 * x - a2 * y, y
            self._blocks[length] = rows
        return self._blocks[length]


def true_runs(mask: NDArray[np.bool_]) -> list[tuple[int, int]]:
    """Start and end (exclusive) of each run of true values."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))
