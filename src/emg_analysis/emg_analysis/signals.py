"""Checks and offline filters that the methods share."""

from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import ndimage, signal

from emg_common.errors import InputError
from emg_common.frames import samples_in
from emg_processing.filters import true_runs

Vector: TypeAlias = NDArray[np.float64]


def one_channel(samples: ArrayLike, rate_hz: float = 1.0, least: int = 2) -> Vector:
    """`samples` as a vector, in which infinities are missing values."""
    x = np.asarray(samples, dtype=np.float64)
    x = x[:, 0] if x.ndim == 2 and x.shape[1] == 1 else x
    if x.ndim != 1 or len(x) < least:
        raise InputError(f"expected one channel of at least {least} samples, not the shape {x.shape}")
    if not 0 < rate_hz < np.inf:
        raise InputError(f"the sample rate must be above 0, not {rate_hz}")
    return np.where(np.isinf(x), np.nan, x) if np.isinf(x).any() else x


def zero_phase(x: Vector, sections: NDArray[np.float64]) -> Vector:
    """Filter forward and back. Each stretch between gaps is filtered alone; one too short for that is lost."""
    y, padding = np.full(len(x), np.nan), 6 * len(sections) + 3
    for start, end in true_runs(np.isfinite(x)):
        if end - start > padding:
            y[start:end] = signal.sosfiltfilt(sections, x[start:end], padlen=padding)
    return y


def moving_mean(x: Vector, window_s: float, rate_hz: float) -> Vector:
    """Centred, and over the samples that are not missing. Missing ones stay so."""
    size, known = samples_in(window_s, rate_hz), np.isfinite(x)
    if known.all():
        return np.asarray(ndimage.uniform_filter1d(x, size))
    share = ndimage.uniform_filter1d(known.astype(float), size)
    return np.where(known, ndimage.uniform_filter1d(np.where(known, x, 0), size) / np.maximum(share, 1e-9), np.nan)


def moving_rms(x: Vector, window_s: float, rate_hz: float) -> Vector:
    return np.sqrt(np.maximum(moving_mean(x * x, window_s, rate_hz), 0))


def blocks(x: Vector, size: int) -> Vector:
    """Adjacent windows as rows. What is left over is dropped."""
    return x[: len(x) // size * size].reshape(-1, size)
