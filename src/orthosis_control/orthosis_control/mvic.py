"""The maximal voluntary isometric contraction (MVIC) of each muscle, by the rule of Ruiz Martinez (2018)."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field
from scipy.ndimage import median_filter

from emg_common.documents import Document
from emg_common.errors import EmgError
from emg_common.frames import Samples, samples_in
from emg_processing.filters import true_runs

WINDOW_S = 0.128
AGREEMENT = 0.15
_SHORTEST_S, _ABOVE_REST = 1.5, 3.0


class MvicCalibration(Document):
    FORMAT: ClassVar[str] = "emg-rehab/mvic-calibration"

    unit: str = "V"
    rms: dict[str, Annotated[float, Field(gt=0)]] = Field(min_length=1)
    """Each channel's 100%."""

    def describe(self) -> str:
        scale, unit = (1e6, "uV") if self.unit == "V" else (1.0, self.unit)
        return ", ".join(f"{name} {value * scale:.0f} {unit}" for name, value in self.rms.items())


def window_rms(samples: Samples, rate_hz: float) -> Samples:
    """Of one channel, without its mean, over adjacent 128 ms windows. A window with a gap counts as 0."""
    length = samples_in(WINDOW_S, rate_hz)
    windows = samples[: len(samples) // length * length].reshape(-1, length).astype(float)
    return np.asarray(np.nan_to_num(windows.std(1)))


def contraction_peaks(samples: Samples, rate_hz: float) -> list[float]:
    """The peak RMS of each sustained contraction in one channel. What is under half of the strongest is ignored."""
    rms = window_rms(samples, rate_hz)
    if len(rms) < 5:
        return []
    steady = median_filter(rms, 5, mode="nearest")
    threshold = max(steady.max() / 2, _ABOVE_REST * np.quantile(steady, 0.1))
    # The lower level keeps a dip within one contraction from splitting it in two.
    runs = [(a, b) for a, b in true_runs(steady > 0.7 * threshold) if steady[a:b].max() > threshold]
    return [float(rms[a:b].max()) for a, b in runs if (b - a) * WINDOW_S >= _SHORTEST_S]


def agreed(peaks: Sequence[float]) -> float | None:
    """The larger of the first two successive peaks that differ by no more than 15% of it."""
    return next((max(pair) for pair in pairwise(peaks) if min(pair) >= (1 - AGREEMENT) * max(pair)), None)


def calibrate_mvic(peaks: Mapping[str, Sequence[float]], unit: str) -> MvicCalibration:
    rms = {}
    for name, values in peaks.items():
        if len(values) < 2:
            raise EmgError(f"{name} shows {len(values)} of the 2 maximal contractions needed, each of 2 to 4 s")
        if (value := agreed(values)) is None:
            difference = 1 - min(values[-2:]) / max(values[-2:])
            raise EmgError(f"the last two peaks of {name} differ by {difference:.0%}, over 15%: rest, then repeat")
        rms[name] = value
    return MvicCalibration(unit=unit, rms=rms)
