"""Features of windows of filtered EMG."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from pydantic import field_validator

from emg_common.frames import Samples, samples_in
from emg_common.settings import Settings, setting, suggest
from emg_processing.windows import Windower, Windows


class FeatureSettings(Settings):
    names: tuple[str, ...] = setting(
        ("mav", "rms", "iemg", "wl", "sd", "zc", "ssc", "ar", "mnf", "mdf"), "The features to compute", min_length=1
    )
    window_s: float = setting(0.2, "Length of a window", "s", ge=0.02, le=2)
    hop_s: float = setting(0.1, "Time between windows", "s", ge=0.002, le=2)
    dead_band: float = setting(1e-5, "The smallest step that counts for zc and ssc", "V", ge=0)
    ar_order: int = setting(4, "Number of autoregressive coefficients", ge=1, le=16)

    @field_validator("names")
    @classmethod
    def _known(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        for name in names:
            if name not in _FEATURES:
                raise ValueError(f"unknown feature '{name}'; {suggest(name, _FEATURES)}")
        return names


class _Batch:
    """Windows (time along the last axis) with the intermediate results that features share."""

    def __init__(self, x: Samples, settings: FeatureSettings, rate_hz: float) -> None:
        self.x, self.settings, self.rate_hz = x, settings, rate_hz

    @cached_property
    def steps(self) -> Samples:
        return self.x[..., 1:] - self.x[..., :-1]

    @cached_property
    def spectrum(self) -> tuple[Samples, Samples]:
        power = np.abs(np.fft.rfft(self.x - self.x.mean(-1, keepdims=True))) ** 2
        return np.fft.rfftfreq(self.x.shape[-1], 1 / self.rate_hz), power

    def zero_crossings(self) -> Samples:
        crossed = (self.x[..., 1:] * self.x[..., :-1] < 0) & (np.abs(self.steps) >= self.settings.dead_band)
        return np.asarray(crossed.sum(-1), dtype=float)

    def slope_changes(self) -> Samples:
        before, after = self.steps[..., :-1], self.steps[..., 1:]
        turned = (before * after < 0) & (np.maximum(np.abs(before), np.abs(after)) >= self.settings.dead_band)
        return np.asarray(turned.sum(-1), dtype=float)

    def autoregression(self) -> Samples:
        """Yule-Walker coefficients a, with x[n] predicted as the sum of a[k] x[n - 1 - k]."""
        x, order = np.nan_to_num(self.x), self.settings.ar_order
        lags = np.stack([(x[..., k:] * x[..., : max(x.shape[-1] - k, 0)]).sum(-1) for k in range(order + 1)], -1)
        lags[..., 0] = lags[..., 0] * (1 + 1e-12) + 1e-300
        toeplitz = lags[..., np.abs(np.subtract.outer(range(order), range(order)))]
        return np.moveaxis(np.linalg.solve(toeplitz, lags[..., 1:, np.newaxis])[..., 0], -1, 1)

    def mean_frequency(self) -> Samples:
        frequencies, power = self.spectrum
        return np.asarray((power * frequencies).sum(-1) / np.maximum(power.sum(-1), 1e-300))

    def median_frequency(self) -> Samples:
        frequencies, power = self.spectrum
        total = power.cumsum(-1)
        return np.asarray(frequencies[(total >= total[..., -1:] / 2).argmax(-1)])


_FEATURES: dict[str, Callable[[_Batch], Samples]] = {
    "mav": lambda b: np.abs(b.x).mean(-1),
    "rms": lambda b: np.sqrt(np.square(b.x).mean(-1)),
    "iemg": lambda b: np.abs(b.x).sum(-1),
    "wl": lambda b: np.abs(b.steps).sum(-1),
    "sd": lambda b: b.x.std(-1, ddof=1),
    "zc": _Batch.zero_crossings,
    "ssc": _Batch.slope_changes,
    "ar": _Batch.autoregression,
    "mnf": _Batch.mean_frequency,
    "mdf": _Batch.median_frequency,
}


class FeatureExtractor:
    """Features of each window of a stream. Chunking does not change the result."""

    def __init__(self, settings: FeatureSettings, rate_hz: float, channels: int) -> None:
        self._settings, self._rate_hz = settings, rate_hz
        length = max(3, samples_in(settings.window_s, rate_hz))
        self._windower = Windower(length, samples_in(settings.hop_s, rate_hz), channels)
        coefficients = [f"ar{k + 1}" for k in range(settings.ar_order)]
        self.names = tuple(part for name in settings.names for part in (coefficients if name == "ar" else [name]))

    def process(self, samples: Samples, first_index: int) -> Windows:
        """Values as windows by names by channels; NaN for a channel whose window has a missing sample."""
        last_indices, x = self._windower.process(samples, first_index)
        if not len(x):
            return Windows(last_indices, np.empty((0, len(self.names), x.shape[1])))
        batch = _Batch(x, self._settings, self._rate_hz)
        parts = [_FEATURES[name](batch).reshape(len(x), -1, x.shape[1]) for name in self._settings.names]
        whole = np.expand_dims(np.isfinite(x).all(-1), 1)
        return Windows(last_indices, np.where(whole, np.concatenate(parts, 1), np.nan))

    def reset(self) -> None:
        self._windower.reset()
