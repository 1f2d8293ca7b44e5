"""The acquisition check of Mena Camilo (2020): known tones go through the amplifier, and must come out alike."""

import wave
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import optimize

from emg_common.errors import InputError
from emg_common.files import atomic_write
from emg_common.frames import Samples

_SINES_HZ = (1, 5, 10, 20, 50, 100)
_CARRIER_HZ = 50
# The study does not give its three modulations. Each is a function of the time into its second.
_ENVELOPES: dict[str, Callable[[Samples], Samples]] = {
    "rising": lambda t: t,
    "dying away": lambda t: np.exp(-3 * t),
    "in two bursts": lambda t: np.sin(2 * np.pi * t) ** 2,
}
NAMES = (*(f"{hz} Hz" for hz in _SINES_HZ), *(f"{_CARRIER_HZ} Hz {shape}" for shape in _ENVELOPES))
LOOP_S = float(len(NAMES))
"""Each tone lasts a second."""

_EDGE_S = 0.05  # An amplifier's filters ring where one tone gives way to the next.
_WAV_HZ, _WAV_LOOPS = 44_100, 4


class Outcome(NamedTuple):
    correlations: dict[str, float]
    """For each tone below half the sample rate."""
    inverted: bool
    clock_error: float
    """By how much the amplifier's clock is slower than the generator's, as a share."""

    @property
    def mean(self) -> float:
        return float(np.mean(list(self.correlations.values())))


def tones(times_s: Samples) -> Samples:
    """The signal, between -1 and 1. It repeats for ever."""
    number, into_s = np.divmod(times_s % LOOP_S, 1.0)
    hz = np.take([*_SINES_HZ, *[_CARRIER_HZ] * len(_ENVELOPES)], number.astype(int), mode="clip")
    values = np.sin(2 * np.pi * hz * into_s)
    for place, envelope in enumerate(_ENVELOPES.values(), len(_SINES_HZ)):
        values[number == place] *= envelope(into_s[number == place])
    return np.asarray(values)


def write_tones(path: Path, *, force: bool = False) -> None:
    """A WAV file to play on repeat, from a generator or a sound card."""
    values = tones(np.arange(round(_WAV_LOOPS * LOOP_S * _WAV_HZ), dtype=float) / _WAV_HZ)
    with atomic_write(path, force=force) as temporary, wave.open(str(temporary), "wb") as file:
        file.setparams((1, 2, _WAV_HZ, 0, "NONE", ""))
        file.writeframes(np.rint(30_000 * values).astype("<i2").tobytes())


def compare(recorded: Samples, rate_hz: float) -> Outcome:
    """Finds where in the loop one channel's recording starts, and how the clocks differ, and correlates each tone."""
    length = round(LOOP_S * rate_hz)
    if np.isfinite(recorded[:length]).sum() < 0.9 * length:
        raise InputError(f"the acquisition check needs {LOOP_S:g} s of signal without long gaps")
    known = np.isfinite(recorded[:length])
    x, times_s = recorded[:length][known].astype(float), np.flatnonzero(known) / rate_hz
    x -= x.mean()

    def match(start_s: float, error: float) -> float:
        return float(x @ tones(start_s + times_s * (1 + error)))

    # Each candidate clock error has one best start, which a circular cross-correlation finds to a sample or less.
    spectrum, fine = np.fft.rfft(tones(np.arange(4 * length, dtype=float) * LOOP_S / (4 * length))), 4 * length
    candidates = []
    for error in np.linspace(-0.02, 0.02, 161):
        placed = np.bincount(np.rint(times_s * (1 + error) * fine / LOOP_S).astype(int) % fine, x, fine)
        overlap = np.fft.irfft(spectrum * np.fft.rfft(placed).conj(), fine)
        best = int(np.abs(overlap).argmax())
        candidates.append((abs(overlap[best]), best * LOOP_S / fine, error, np.sign(overlap[best])))
    _, start_s, error, sign = max(candidates)
    simplex = np.array([start_s, error]) + np.array([[0, 0], [5e-4, 0], [0, 1e-4]])
    fit = optimize.minimize(
        lambda p: -sign * match(*p),
        [start_s, error],
        method="Nelder-Mead",
        options={"initial_simplex": simplex, "xatol": 1e-7},
    )
    aligned_s = fit.x[0] + times_s * (1 + fit.x[1])
    number, into_s = np.divmod(aligned_s % LOOP_S, 1.0)
    expected, correlations = tones(aligned_s), {}
    for place, (name, hz) in enumerate(zip(NAMES, (*_SINES_HZ, *[_CARRIER_HZ] * len(_ENVELOPES)), strict=True)):
        rows = (number == place) & (np.abs(into_s - 0.5) < 0.5 - _EDGE_S)
        if hz < rate_hz / 2:
            varies = rows.sum() > 2 and np.ptp(x[rows]) > 0
            correlations[name] = float(sign * np.corrcoef(x[rows], expected[rows])[0, 1]) if varies else 0.0
    return Outcome(correlations, bool(sign < 0), float(fit.x[1]))
