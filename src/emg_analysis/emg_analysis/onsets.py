"""When muscles switch on and off. Offline; emg_processing has the causal detector."""

from enum import StrEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import signal

from emg_analysis import changepoints
from emg_analysis.signals import Vector, blocks, moving_mean, one_channel, zero_phase
from emg_common.errors import InputError
from emg_common.frames import samples_in
from emg_common.settings import Settings, setting
from emg_processing.filters import FilterSettings, design_filter, true_runs

LOWEST_RATE_HZ = 100.0
_SMOOTHING_S = 0.05


class OnsetMethod(StrEnum):
    LIKELIHOOD = "likelihood"
    TEAGER_KAISER = "teager-kaiser"
    HALF_MAXIMUM = "half-maximum"


class OnsetSettings(Settings):
    method: OnsetMethod = setting(OnsetMethod.LIKELIHOOD, "likelihood, teager-kaiser or half-maximum")
    shortest_s: float = setting(0.03, "A shorter burst is ignored", "s", ge=0, le=10)
    gap_s: float = setting(0.08, "A shorter pause does not end a burst", "s", ge=0, le=10)
    least_share: float = setting(
        0.07, "likelihood: the amplitude, as a share of a typical burst's, that counts", ge=0, lt=1
    )
    deviations: float = setting(8.0, "teager-kaiser: the threshold, in SDs above the resting mean", gt=0)


class Burst(NamedTuple):
    channel: int
    onset_s: float
    offset_s: float


def find_bursts(
    samples: ArrayLike, rate_hz: float, settings: OnsetSettings | None = None, *, envelope: bool = False
) -> list[Burst]:
    """The bursts in raw EMG (one channel, or samples by channels), by channel and then time.

    One that is under way at either end starts or ends there. `envelope` says that the samples are amplitudes.
    """
    x, settings = np.asarray(samples), settings or OnsetSettings()
    if not envelope and not rate_hz >= LOWEST_RATE_HZ:
        raise InputError(f"onsets need raw EMG at {LOWEST_RATE_HZ:g} Hz or more, not {rate_hz:g} Hz")
    return [
        Burst(number, start / rate_hz, end / rate_hz)
        for number, column in enumerate(x.T if x.ndim == 2 else [x])
        for start, end in _channel_runs(one_channel(column, rate_hz, 0), rate_hz, settings, envelope=envelope)
    ]


def _channel_runs(x: Vector, rate_hz: float, settings: OnsetSettings, *, envelope: bool) -> list[tuple[int, int]]:
    known = x[np.isfinite(x)]
    if len(known) < max(4 * samples_in(_SMOOTHING_S, rate_hz), 40) or not np.ptp(known):
        return []
    x = x / np.ptp(known)

    def tidy(runs: list[tuple[int, int]]) -> list[tuple[int, int]]:
        joined: list[tuple[int, int]] = []
        for start, end in runs:
            if joined and start - joined[-1][1] < settings.gap_s * rate_hz:
                start = joined.pop()[0]
            joined.append((start, end))
        return [(start, end) for start, end in joined if end - start >= settings.shortest_s * rate_hz]

    if settings.method is OnsetMethod.LIKELIHOOD:
        return changepoints.active_runs(x, rate_hz, settings.least_share, tidy, envelope=envelope)
    y = x if envelope else zero_phase(x, design_filter(FilterSettings(order=2), rate_hz))
    if not np.isfinite(y).any():
        return []
    if settings.method is OnsetMethod.HALF_MAXIMUM:
        intensity = moving_mean(y * y, _SMOOTHING_S, rate_hz)
        return tidy(true_runs(intensity >= np.nanmax(intensity) / 2))
    if envelope:
        raise InputError("the Teager-Kaiser method needs raw EMG, and this is an envelope")
    return tidy(_teager_kaiser(y, rate_hz, settings.deviations))


def _teager_kaiser(y: Vector, rate_hz: float, deviations: float) -> list[tuple[int, int]]:
    energy = np.pad(np.abs(y[1:-1] ** 2 - y[:-2] * y[2:]), 1, mode="edge")
    smooth = zero_phase(energy, signal.butter(2, min(50, rate_hz / 8), fs=rate_hz, output="sos"))
    windows = blocks(smooth, 2 * samples_in(_SMOOTHING_S, rate_hz))
    means = windows.mean(axis=1)
    if not np.isfinite(means).any():
        return []
    rest = windows[means <= 2 * np.nanquantile(means, 0.1, method="lower")]
    return true_runs(smooth > rest.mean() + deviations * rest.std()) if rest.size else []
