"""Features of the windows of a stream."""

import math
from collections.abc import Callable

import numpy as np
from pydantic import field_validator

from emg_common.errors import InputError
from emg_common.frames import Samples, samples_in
from emg_common.plugins import load_plugin
from emg_common.settings import Settings, setting
from emg_processing.feature_bank import FEATURES, Batch
from emg_processing.windows import Windower, Windows

_BATCH_VALUES = 65_536  # Intermediate results of this size stay in the processor's cache.


class FeatureSettings(Settings):
    names: tuple[str, ...] = setting(
        ("mav", "rms", "iemg", "wl", "sd", "zc", "ssc", "ar", "mnf", "mdf"),
        "The features to compute",
        min_length=1,
        max_length=64,
    )
    window_s: float = setting(0.2, "Length of a window", "s", ge=0.02, le=2)
    hop_s: float = setting(0.1, "Time between windows", "s", ge=0.002, le=2)
    dead_band: float = setting(1e-5, "The smallest step that counts for zc and ssc", "V", ge=0)
    ar_order: int = setting(4, "Number of autoregressive coefficients", ge=1, le=16)

    @field_validator("names")
    @classmethod
    def _known(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        try:
            for name in names:
                _feature(name)
        except InputError as error:
            raise ValueError(str(error)) from None
        return names


class FeatureExtractor:
    """Features of each window of a stream. Chunking does not change the result."""

    def __init__(self, settings: FeatureSettings, rate_hz: float, channels: int) -> None:
        self._settings, self._rate_hz = settings, rate_hz
        self._features = [_feature(name) for name in settings.names]
        self.length = max(3, samples_in(settings.window_s, rate_hz))
        """Samples in a window."""
        self._windower = Windower(self.length, samples_in(settings.hop_s, rate_hz), channels)
        widths = [part.shape[1] for part in self._parts(np.ones((1, channels, self.length)))]
        self.names = tuple(
            f"{name}{k + 1}" if width > 1 or name == "ar" else name
            for name, width in zip(settings.names, widths, strict=True)
            for k in range(width)
        )

    def process(self, samples: Samples, first_index: int) -> Windows:
        """Values as windows by names by channels; NaN for a channel whose window has a missing sample."""
        last_indices, x = self._windower.process(samples, first_index)
        values = np.empty((len(x), len(self.names), x.shape[1]))
        step = max(1, _BATCH_VALUES // (x.shape[1] * self.length))
        for at in range(0, len(x), step):
            self._fill(values[at : at + step], x[at : at + step].copy())
        return Windows(last_indices, values)

    def reset(self) -> None:
        self._windower.reset()

    def _fill(self, values: Samples, x: Samples) -> None:
        if math.isfinite(np.vdot(x, x)):
            np.concatenate(self._parts(x), 1, out=values)
        else:
            whole = np.isfinite(x.sum(-1))
            known = np.concatenate(self._parts(np.where(whole[..., np.newaxis], x, 0.0)), 1)
            values[:] = np.where(whole[:, np.newaxis], known, np.nan)

    def _parts(self, x: Samples) -> list[Samples]:
        batch = Batch(x, self._rate_hz, self._settings.dead_band, self._settings.ar_order)
        return [feature(batch).reshape(len(x), -1, x.shape[1]) for feature in self._features]


def _feature(name: str) -> Callable[[Batch], Samples]:
    if name in FEATURES:
        return FEATURES[name]
    function = load_plugin("emg_rehab.features", name, dict.fromkeys(FEATURES, ""), "feature")

    def compute(batch: Batch) -> Samples:
        values = np.asarray(function(batch.x, batch.rate_hz), dtype=float)
        if values.ndim not in (2, 3) or (values.shape[0], values.shape[-1]) != batch.x.shape[:2]:
            raise InputError(f"the feature '{name}' must give windows by channels, or windows by values by channels")
        return values

    return compute
