"""Measures voluntary activity in overlapping windows, with mains hum and stimulation artefacts taken out."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from emg_common.frames import Samples, samples_in
from emg_processing.filters import Filter, FilterSettings
from emg_processing.windows import Windower

WINDOW_S, HOP_S = 0.16, 0.02
_FILTER = FilterSettings(low_hz=30, high_hz=450, order=4)
_MAINS_HARMONICS = 3
_ALIASED_UP_TO_HZ = 200.0  # A slow amplifier still passes harmonics from up to here, folded.


class Activity(NamedTuple):
    """One row a window, one column a channel. NaN where a sample is missing."""

    indices: NDArray[np.int64]
    power: Samples
    """Mean square in the EMG band."""
    roughness: Samples
    """Mean square of the first difference, which weighs the upper part of the band."""
    correlation: Samples
    """Between the two channels, of the signal and of its first difference. It tells which muscle they both hear."""
    drift: Samples
    """Variance before filtering, which motion and electrode pops raise far above `power`."""
    spread: Samples
    """Roughly how many samples carry the power: about one for a spike, a third of the window for a contraction."""


class ActivityMeter:
    """Whatever repeats at the mains or the stimulation frequency is projected out of each window.

    Unlike a notch, a projection has no state to ring when a train starts or a gap ends. Unlike blanking, it needs no
    knowledge of when the pulses fall.
    """

    def __init__(self, rate_hz: float, mains_hz: float) -> None:
        self._rate_hz, self._mains_hz = rate_hz, mains_hz
        self._filter = Filter(_FILTER, rate_hz, 2)
        self._windower = Windower(samples_in(WINDOW_S, rate_hz), samples_in(HOP_S, rate_hz), 4)

    def process(self, samples: Samples, first_index: int, stimulation_hz: float = 0.0) -> Activity:
        indices, windows = self._windower.process(np.hstack([self._filter.process(samples), samples]), first_index)
        basis = _basis(self._windower.length, self._rate_hz, self._mains_hz, stimulation_hz)
        residual = windows - (windows @ basis) @ basis.T
        freedom = len(basis) - basis.shape[1]
        squares = np.square(residual)
        energy = squares.sum(-1)
        steps = residual[:, :2, 1:] - residual[:, :2, :-1]
        roughness = np.square(steps).sum(-1)
        products = np.stack([residual[:, :2].prod(1).sum(-1), steps.prod(1).sum(-1)], 1)
        correlation = products / (np.sqrt(np.stack([energy[:, :2].prod(1), roughness.prod(1)], 1)) + 1e-300)
        spread = np.square(energy[:, :2]) / (np.square(squares[:, :2]).sum(-1) + 1e-300)
        return Activity(
            indices, energy[:, :2] / freedom, roughness / freedom, correlation, energy[:, 2:] / freedom, spread
        )


@lru_cache(maxsize=8)
def _basis(length: int, rate_hz: float, mains_hz: float, stimulation_hz: float) -> Samples:
    """Orthonormal columns that span an offset and every phase of the unwanted frequencies."""
    frequencies = list(mains_hz * np.arange(_MAINS_HARMONICS + 1))
    if stimulation_hz:
        frequencies += list(np.arange(stimulation_hz, max(rate_hz / 2, _ALIASED_UP_TO_HZ) + 1, stimulation_hz))
    phases = 2 * np.pi / rate_hz * np.outer(np.arange(length), frequencies)
    vectors, sizes, _ = np.linalg.svd(np.hstack([np.cos(phases), np.sin(phases)]), full_matrices=False)
    return np.ascontiguousarray(vectors[:, sizes > 1e-3 * sizes[0]])


def find_mains_hz(samples: Samples, rate_hz: float) -> float:
    """Whichever of 50 and 60 Hz is stronger."""
    length = samples_in(1.0, rate_hz)
    seconds = np.diff(samples, axis=0)[: (len(samples) - 1) // length * length].reshape(-1, length, samples.shape[1])
    tones = np.exp(2j * np.pi / rate_hz * np.outer([50, 60], np.arange(length)))
    return (50.0, 60.0)[int(np.nanmedian(np.abs(tones @ seconds), axis=0).sum(-1).argmax())]
