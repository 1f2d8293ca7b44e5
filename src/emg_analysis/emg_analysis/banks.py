"""The three 13-band analyses of Cabral, Camacho and Moretti (2017): von Tscharner's, Borg's and the STFT. Offline."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike
from scipy import fft, signal

from emg_analysis.signals import Vector, one_channel
from emg_common.errors import InputError
from emg_common.frames import samples_in
from emg_common.settings import suggest

_BANDS = 13
_STFT_WINDOW_S = 0.1
_PADDING_S = 0.5  # Longer than the lowest band's response, so that the ends do not wrap round.
_WINDOWS_AT_ONCE = 4096


class Bank(StrEnum):
    TSCHARNER = "tscharner"
    CORRECTED = "tscharner-corrected"
    BORG = "borg"
    STFT = "stft"

    @property
    def centres_hz(self) -> Vector:
        power, scale = (2.0, 0.5) if self is Bank.BORG else (1.959, 0.3)
        return np.asarray((np.arange(_BANDS) + 1.45) ** power / scale)


@dataclass(frozen=True)
class BandMap:
    centres_hz: Vector
    intensity: Vector
    """Bands by samples, in the signal's unit squared."""
    rate_hz: float
    start_s: float = 0.0
    notes: tuple[str, ...] = ()

    @property
    def times_s(self) -> Vector:
        return self.start_s + np.arange(self.intensity.shape[1], dtype=np.float64) / self.rate_hz

    @property
    def energy_share(self) -> Vector:
        """Each band's share of all the energy."""
        return _shares(self.intensity.sum(axis=1))

    @property
    def share_over_time(self) -> Vector:
        """Bands by samples: each band's share of that instant's intensity."""
        return _shares(self.intensity)

    @property
    def mean_hz(self) -> float:
        return float(self.centres_hz @ self.energy_share)

    @property
    def median_hz(self) -> float:
        """Each band's energy counts as lying half below its centre and half above."""
        share = self.energy_share
        return float(np.interp(0.5, np.cumsum(share) - share / 2, self.centres_hz)) if share[0] >= 0 else np.nan

    @property
    def activation_s(self) -> Vector:
        """For each band, the first instant at half its peak intensity."""
        peaks = self.intensity.max(axis=1, keepdims=True)
        return np.where(peaks[:, 0] > 0, self.times_s[(self.intensity >= peaks / 2).argmax(axis=1)], np.nan)

    def between(self, start_s: float, end_s: float) -> "BandMap":
        """A part of the map. Cutting after the analysis spares the part its edge effects."""
        first, end = np.searchsorted(self.times_s, [start_s, end_s]).tolist()
        if first >= end:
            raise InputError(f"the signal has no samples from {start_s:g} to {end_s:g} s")
        return BandMap(self.centres_hz, self.intensity[:, first:end], self.rate_hz, self.times_s[first], self.notes)


def band_map(samples: ArrayLike, rate_hz: float, bank: Bank | str = Bank.CORRECTED, *, start_s: float = 0.0) -> BandMap:
    """The intensity in each band at each sample. Missing samples count as 0.

    With the corrected bank and the STFT, a sine of amplitude A has a total intensity of A^2.
    """
    x = np.nan_to_num(one_channel(samples, rate_hz))
    if bank not in list(Bank):
        raise InputError(f"unknown bank '{bank}'; {suggest(bank, Bank)}")
    bank = Bank(bank)
    count = int(np.sum(bank.centres_hz < rate_hz / 2))
    if not count:
        raise InputError(f"at {rate_hz:g} Hz no band is below half the rate")
    notes = [f"{_BANDS - count} of {_BANDS} bands lie above half the rate of {rate_hz:g} Hz and are left out"]
    intensity = _stft(x, rate_hz, count) if bank is Bank.STFT else _wavelets(x, rate_hz, bank, count)
    return BandMap(bank.centres_hz[:count], intensity, rate_hz, start_s, tuple(notes if count < _BANDS else ()))


def _wavelets(x: Vector, rate_hz: float, bank: Bank, count: int) -> Vector:
    size = fft.next_fast_len(len(x) + samples_in(_PADDING_S, rate_hz), real=True)
    hz, analytic = fft.rfftfreq(size, 1 / rate_hz), 2 * fft.rfft(x, size)
    analytic[0] = 0

    def response(band: int) -> Vector:
        centre = bank.centres_hz[band]
        if bank is Bank.BORG:
            return np.asarray(np.exp(-2 * np.pi**2 * (hz - centre) ** 2 / (150 * centre)))
        ratio = np.maximum(hz / centre, 1e-12)
        return np.asarray(np.exp((np.log(ratio) + 1 - ratio) * centre * 0.3))

    intensity = np.empty((count, len(x)))
    for band in range(count):
        gain = response(band)
        if bank is Bank.CORRECTED:
            near = np.sqrt(sum(response(k) ** 2 for k in range(max(band - 1, 0), min(band + 2, _BANDS))))
            # Far from its band all three responses vanish, and their ratio must not.
            gain = gain / np.maximum(near, 0.5)
        intensity[band] = np.abs(fft.ifft(analytic * gain, size)[: len(x)]) ** 2
    return intensity


def _stft(x: Vector, rate_hz: float, count: int) -> Vector:
    length, centres = max(2, samples_in(_STFT_WINDOW_S, rate_hz)), Bank.STFT.centres_hz
    window, size = signal.windows.hamming(length), fft.next_fast_len(2 * length, real=True)
    edges = np.r_[(centres[:-1] + centres[1:]) / 2, 1.5 * centres[-1] - 0.5 * centres[-2]]
    members = np.searchsorted(edges, fft.rfftfreq(size, 1 / rate_hz)) == np.arange(count)[:, np.newaxis]
    weights = members * 4 / (size * np.sum(window**2))
    windows = sliding_window_view(np.pad(x, (length // 2, (length - 1) // 2)), length)
    parts = (windows[at : at + _WINDOWS_AT_ONCE] * window for at in range(0, len(x), _WINDOWS_AT_ONCE))
    return np.hstack([weights @ (np.abs(fft.rfft(part, size)) ** 2).T for part in parts])


def _shares(values: Vector) -> Vector:
    total = values.sum(axis=0)
    return np.asarray(values / np.where(total > 0, total, np.nan))
