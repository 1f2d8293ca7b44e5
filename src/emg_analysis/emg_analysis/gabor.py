"""The Gabor wavelet transform and what is read from it (Ruiz Martinez, 2018). Offline and zero-phase."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray
from scipy import fft

from emg_analysis.signals import Vector, one_channel
from emg_common.errors import InputError
from emg_common.settings import Settings, setting

_WIDTHS = 5.0  # The wavelet is cut where it has fallen to 4e-6.
_CHUNK = 2**17
_MOST_COEFFICIENTS = 5 * 10**8
_TINY = np.float32(1e-30)


class GaborSettings(Settings):
    shape: float = setting(5.3364, "The wavelet's shape g: larger is sharper in frequency", ge=0.5, le=100)
    highest_hz: float = setting(400.0, "The highest frequency", "Hz", gt=0)
    count: int = setting(300, "How many evenly spaced frequencies", ge=1, le=5000)
    magnitude: Literal["real", "modulus"] = setting("real", "|Re W|, as published, or |W|")

    def frequencies_hz(self, rate_hz: float) -> Vector:
        """Those at or above half the rate are left out."""
        hz = np.arange(1, self.count + 1, dtype=np.float64) * (self.highest_hz / self.count)
        if hz[0] >= rate_hz / 2:
            raise InputError(f"at {rate_hz:g} Hz no frequency of the transform is below half the rate")
        return hz[hz < rate_hz / 2]


@dataclass(frozen=True)
class Scalogram:
    """What the normalised scalogram |W|^2 / a says, without the memory that it would take."""

    frequencies_hz: Vector
    energy_over_time: Vector
    """For each sample, the sum over frequency."""
    energy_over_frequency: Vector
    """For each frequency, the sum over time."""
    ridge_hz: Vector
    """For each sample, the frequency of its peak."""
    time_entropy: float
    """WTFEt: the sum of every row's Shannon entropy over time, in nats."""
    frequency_entropy: float
    """WTFEf: the sum of every instant's entropy over frequency."""
    image: NDArray[np.float32]
    """Frequencies by at most `columns` stretches of time, each with its highest value."""


def gabor_transform(samples: ArrayLike, rate_hz: float, settings: GaborSettings | None = None) -> NDArray[np.complex64]:
    """W, as `settings.frequencies_hz(rate_hz)` by samples. Missing samples, and those beyond the ends, count as 0."""
    x, settings = one_channel(samples, rate_hz), settings or GaborSettings()
    frequencies_hz = settings.frequencies_hz(rate_hz)
    if len(frequencies_hz) * len(x) > _MOST_COEFFICIENTS:
        raise InputError(f"the transform would pass {_MOST_COEFFICIENTS:,} values; scalogram() takes any length")
    result = np.empty((len(frequencies_hz), len(x)), dtype=np.complex64)
    for row, start, values in _rows(x, rate_hz, frequencies_hz, settings.shape, _CHUNK):
        result[row, start : start + len(values)] = values
    return result


def scalogram(
    samples: ArrayLike, rate_hz: float, settings: GaborSettings | None = None, *, columns: int = 800
) -> Scalogram:
    """Energies, ridge and entropies of a signal of any length."""
    x, settings = one_channel(samples, rate_hz), settings or GaborSettings()
    frequencies_hz = settings.frequencies_hz(rate_hz)
    scale = float(np.abs(np.nan_to_num(x)).max()) or 1.0  # Squares of microvolts would underflow in float32.
    step = -(-len(x) // columns)
    by_row, by_time = np.zeros((2, len(frequencies_hz))), np.zeros((2, len(x)), dtype=np.float32)
    peak, ridge = np.zeros(len(x), dtype=np.float32), np.zeros(len(x), dtype=np.int16)
    image = np.zeros((len(frequencies_hz), -(-len(x) // step)), dtype=np.float32)
    for row, start, values in _rows(x / scale, rate_hz, frequencies_hz, settings.shape, step * max(_CHUNK // step, 1)):
        energy = np.square(values.real) if settings.magnitude == "real" else np.square(np.abs(values))
        energy *= np.float32(frequencies_hz[row])
        here = slice(start, start + len(energy))
        for kind, term in enumerate((energy, energy * np.log(energy + _TINY))):
            by_row[kind, row] += term.sum()
            by_time[kind, here] += term
        np.maximum(ridge[here], (energy > peak[here]) * np.int16(row), out=ridge[here])
        np.maximum(peak[here], energy, out=peak[here])
        highest = np.maximum.reduceat(energy, np.arange(0, len(energy), step))
        image[row, start // step : start // step + len(highest)] = highest
    return Scalogram(
        frequencies_hz,
        by_time[0].astype(np.float64) * scale**2,
        by_row[0] * scale**2,
        np.where(peak > 0, frequencies_hz[ridge], np.nan),
        _entropy(*by_row),
        _entropy(*by_time),
        image * np.float32(scale**2),
    )


def best_gabor_shape(samples: ArrayLike, rate_hz: float, settings: GaborSettings | None = None) -> float:
    """The shape from 1 to 30, to a tenth, with the lowest time entropy. It depends on the settings' frequencies."""

    def best(shapes: NDArray[np.float64]) -> float:
        trials = ((settings or GaborSettings()).model_copy(update={"shape": shape}) for shape in shapes)
        return float(
            shapes[np.argmin([scalogram(samples, rate_hz, trial, columns=1).time_entropy for trial in trials])]
        )

    rough = best(np.arange(1.0, 31.0))
    return round(best(np.arange(max(rough - 0.9, 1), min(rough + 0.95, 30.05), 0.1)), 1)


def _entropy(totals: NDArray[np.floating], weighted_logs: NDArray[np.floating]) -> float:
    """The sum of the entropies of distributions, from each one's sums of e and of e ln e."""
    used = totals > 1e-20
    return float(np.sum(np.log(totals[used]) - weighted_logs[used] / totals[used], dtype=np.float64))


def _rows(
    x: Vector, rate_hz: float, frequencies_hz: Vector, shape: float, chunk: int
) -> Iterator[tuple[int, int, NDArray[np.complex64]]]:
    """Row, first sample and values of each piece of W, by overlap-save with transforms no longer than a row needs."""
    signal = np.nan_to_num(x).astype(np.float32)
    reaches = np.minimum(np.ceil(_WIDTHS * shape * rate_hz / (2 * np.pi * frequencies_hz)), len(x)).astype(int)
    responses = [_response(hz, shape, rate_hz, reach) for hz, reach in zip(frequencies_hz, reaches, strict=True)]
    for start in range(0, len(x), chunk):
        count, spectra = min(chunk, len(x) - start), {}
        for row, (margin, response) in enumerate(responses):
            size = len(response)
            if margin not in spectra:
                spectra[margin] = _block_spectra(signal, start, count, size, margin)
            values = fft.ifft(spectra[margin] * response, overwrite_x=True)[:, margin : size - margin]
            yield row, start, values.reshape(-1)[:count]


def _response(hz: float, shape: float, rate_hz: float, reach: int) -> tuple[int, NDArray[np.complex64]]:
    """The margin that a block needs at each end, and the spectrum of the sampled wavelet."""
    margin = max(32, 1 << int(reach - 1).bit_length())
    lags = np.arange(-reach, reach + 1)
    phase = 2 * np.pi * hz * lags / rate_hz
    kernel = np.zeros(margin * (16 if margin <= 256 else 8 if margin <= 2048 else 4), dtype=np.complex64)
    weight = np.pi**-0.25 * np.sqrt(2 * np.pi / shape * hz) / rate_hz
    kernel[lags] = weight * np.exp(-0.5 * (phase / shape) ** 2 + 1j * phase)
    return margin, fft.fft(kernel)


def _block_spectra(
    signal: NDArray[np.float32], start: int, count: int, size: int, margin: int
) -> NDArray[np.complex64]:
    hop = size - 2 * margin
    first, end = start - margin, start + -(-count // hop) * hop + margin
    piece = np.pad(signal[max(first, 0) : end], (max(-first, 0), max(end - len(signal), 0)))
    return np.asarray(fft.fft(sliding_window_view(piece, size)[::hop]))
