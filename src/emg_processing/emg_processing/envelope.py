"""The moving RMS."""

import numpy as np

from emg_common.frames import Samples, samples_in
from emg_common.settings import Settings, setting


class EnvelopeSettings(Settings):
    window_s: float = setting(0.1, "Length of the moving RMS", "s", ge=0.005, le=2)


class Envelope:
    """Causal moving RMS, one value a sample. It is NaN until the window is full, and while it holds a missing sample.

    Chunking changes the result by no more than rounding.
    """

    def __init__(self, settings: EnvelopeSettings, rate_hz: float, channels: int) -> None:
        self._length = samples_in(settings.window_s, rate_hz)
        self._squares = np.full((self._length, channels), np.nan)

    def process(self, samples: Samples) -> Samples:
        # Running sums restart with each block, so that their rounding error stays that of a few windows.
        step = 8 * self._length
        blocks = [self._block(samples[at : at + step]) for at in range(0, max(len(samples), 1), step)]
        return blocks[0] if len(blocks) == 1 else np.concatenate(blocks)

    def reset(self) -> None:
        self._squares[:] = np.nan

    def _block(self, samples: Samples) -> Samples:
        squares = np.concatenate([self._squares, np.square(samples, dtype=np.float64)])
        self._squares = squares[len(samples) :]
        missing = ~np.isfinite(squares)
        complete = not missing.any()
        sums = np.cumsum(squares if complete else np.where(missing, 0.0, squares), axis=0)
        rms: Samples = np.sqrt((sums[self._length :] - sums[: len(samples)]) / self._length)
        if not complete:
            counts = np.cumsum(missing, axis=0)
            rms[counts[self._length :] > counts[: len(samples)]] = np.nan
        return rms
