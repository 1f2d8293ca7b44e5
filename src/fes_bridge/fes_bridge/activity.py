"""Measures voluntary activity in overlapping windows, with mains hum and stimulation artefacts taken out."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from emg_common.frames import Samples, samples_in
from emg_processing.filters import Filter, FilterSettings
from emg_processing.windows import Windower

WINDOW_S, HOP_S = 0.16, 0.02
_FILTER = FilterSettings(low_hz=30, high_hz=450, order=4)
_MOMENTS = np.array([*range(0, 64, 9), 1, 37])  # The diagonal of an 8 by 8 product, then (0, 1) and (4, 5).
_TINY = 1e-300
_MAINS_HARMONICS = 3
_ALIASED_UP_TO_HZ = 200.0  # A slow amplifier still passes harmonics from up to here, folded.


_Pair = tuple[float, float]


class Activity(NamedTuple):
    """One window, as plain numbers because this runs between every frame and its command.

    Pairs are flexor and extensor. A channel with a missing sample has NaN.
    """

    last_index: int
    power: _Pair
    """Mean square in the EMG band."""
    roughness: _Pair
    """Mean square of the first difference, which weighs the upper part of the band."""
    correlation: _Pair
    """Between the two channels, of the signal and of its first difference. It tells which muscle they both hear."""
    drift: _Pair
    """Variance before filtering, which motion and electrode pops raise far above `power`."""
    spread: _Pair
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

    def process(self, samples: Samples, first_index: int, stimulation_hz: float = 0.0) -> list[Activity]:
        both = np.concatenate([self._filter.process(samples), samples], axis=1)
        indices, windows = self._windower.process(both, first_index)
        basis = _basis(self._windower.length, self._rate_hz, self._mains_hz, stimulation_hz)
        # Two rows each of the filtered signal, the raw one, the filtered one's steps, and its squares.
        rows = np.zeros((len(windows), 8, len(basis)))
        np.subtract(windows, windows @ basis @ basis.T, out=rows[:, :4])
        np.subtract(rows[:, :2, 1:], rows[:, :2, :-1], out=rows[:, 4:6, 1:])
        np.square(rows[:, :2], out=rows[:, 6:])
        moments = (rows @ rows.swapaxes(1, 2)).reshape(-1, 64).take(_MOMENTS, axis=1).tolist()
        freedom = len(basis) - basis.shape[1]
        return [_activity(index, values, freedom) for index, values in zip(indices.tolist(), moments, strict=True)]


def _activity(index: int, moments: list[float], freedom: int) -> Activity:
    flexor, extensor, raw_flexor, raw_extensor, flexor_steps, extensor_steps, *rest = moments
    flexor_fourth, extensor_fourth, product, step_product = rest
    return Activity(
        last_index=index,
        power=(flexor / freedom, extensor / freedom),
        roughness=(flexor_steps / freedom, extensor_steps / freedom),
        correlation=(
            product / (math.sqrt(flexor * extensor) + _TINY),
            step_product / (math.sqrt(flexor_steps * extensor_steps) + _TINY),
        ),
        drift=(raw_flexor / freedom, raw_extensor / freedom),
        spread=(flexor * flexor / (flexor_fourth + _TINY), extensor * extensor / (extensor_fourth + _TINY)),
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
