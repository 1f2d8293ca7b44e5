"""Denoising and band filtering by the discrete wavelet transform (Ruiz Martinez, 2018). Offline."""

from collections.abc import Collection
from typing import Literal, NamedTuple

import numpy as np
import pywt
from numpy.typing import ArrayLike

from emg_analysis.signals import Vector, one_channel
from emg_common.errors import InputError

WAVELETS = ("coif5", "sym5", "sym8", "db2", "db6", "db8")
_MAD_OF_A_GAUSSIAN = 0.6745


class Denoised(NamedTuple):
    samples: Vector
    wavelet: str
    snr_db: float
    """The signal's energy over that of what was removed."""


def denoise(
    samples: ArrayLike, wavelet: str | None = None, *, levels: int = 7, rule: Literal["soft", "hard"] = "soft"
) -> Denoised:
    """Threshold each level at its own noise. Without a `wavelet`, the one of the published six with the best SNR."""
    x = one_channel(samples)
    if wavelet is None:
        return max((denoise(x, name, levels=levels, rule=rule) for name in WAVELETS), key=lambda result: result.snr_db)
    if rule not in ("soft", "hard"):
        raise InputError(f"the rule must be soft or hard, not '{rule}'")
    approximation, *details = _decompose(x, wavelet, levels, exact=False)
    for detail in details:
        threshold = np.median(np.abs(detail)) / _MAD_OF_A_GAUSSIAN * np.sqrt(2 * np.log(len(x)))
        kept = np.abs(detail) > threshold
        detail[:] = kept * (detail - np.sign(detail) * threshold * (rule == "soft"))
    y = _rebuild([approximation, *details], wavelet, x)
    removed = np.nansum((x - y) ** 2)
    return Denoised(y, wavelet, float(10 * np.log10(np.nansum(x**2) / removed)) if removed else float("inf"))


def drop_levels(samples: ArrayLike, drop: Collection[str], wavelet: str = "db2", *, levels: int = 7) -> Vector:
    """The signal without these parts, such as `["A7", "D1"]`. Dk spans rate / 2^(k+1) to rate / 2^k."""
    x = one_channel(samples)
    names = [f"A{levels}", *(f"D{level}" for level in range(levels, 0, -1))]
    if unknown := set(drop) - set(names):
        raise InputError(f"there is no level {min(unknown)}; choose from: {', '.join(names)}")
    parts = _decompose(x, wavelet, levels, exact=True)
    return _rebuild([part * (name not in drop) for name, part in zip(names, parts, strict=True)], wavelet, x)


def _decompose(x: Vector, wavelet: str, levels: int, *, exact: bool) -> list[Vector]:
    """Unless `exact`, a short signal gets as many levels as it allows."""
    if wavelet not in pywt.wavelist(kind="discrete"):
        raise InputError(f"unknown wavelet '{wavelet}'; the published ones are {', '.join(WAVELETS)}")
    most = pywt.dwt_max_level(len(x), wavelet)
    if levels < 1 or (exact and levels > most):
        raise InputError(f"{len(x)} samples allow 1 to {most} levels of {wavelet}, not {levels}")
    return list(pywt.wavedec(np.nan_to_num(x), wavelet, level=min(levels, most)))


def _rebuild(parts: list[Vector], wavelet: str, x: Vector) -> Vector:
    return np.where(np.isnan(x), np.nan, pywt.waverec(parts, wavelet)[: len(x)])
