"""How good each electrode's signal is."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from emg_common.frames import Frame, Samples, join_frames, samples_in
from emg_common.settings import Settings, setting
from emg_processing.filters import true_runs

_SPAN_S = 0.5  # A whole number of cycles of both mains frequencies, in bins of 2 Hz.
_FLAT_S, _RAILED_SHARE, _MISSING_S = 0.2, 0.98, 0.02
_MOTION_HZ, _EMG_HZ, _HUM_WIDTH_HZ = (1.0, 12.0), (20.0, 450.0), 3.0


class QualitySettings(Settings):
    floor_s: float = setting(10.0, "How far back the quietest stretch is sought", "s", ge=1, le=120)
    motion_ratio: float = setting(5.0, "A slow swing this many times the noise floor is a motion artefact", gt=1)


class ChannelQuality(NamedTuple):
    """As emg_msgs/ChannelQuality."""

    name: str
    flat: bool
    railed: bool
    lead_off: bool
    missing: bool
    motion_artefact: bool
    mains: float
    noise_floor: float

    @property
    def fault(self) -> str:
        """What makes the channel unusable, if anything does."""
        faults = {"lead off": self.lead_off, "railed": self.railed, "flat": self.flat, "losing samples": self.missing}
        return next((name for name, found in faults.items() if found), "")


class QualityMonitor:
    """Judges raw frames half a second at a time, so that it costs next to nothing for each frame."""

    def __init__(self, settings: QualitySettings, rate_hz: float) -> None:
        self._settings, self._rate_hz = settings, rate_hz
        self._length = length = max(4, samples_in(_SPAN_S, rate_hz))
        self._frames: list[Frame] = []
        self._levels: list[Samples] = []
        hz = np.fft.rfftfreq(length, 1 / rate_hz)
        hum = [np.abs(hz - mains * np.maximum(np.round(hz / mains), 1)) < _HUM_WIDTH_HZ for mains in (50, 60)]
        band = (hz >= _EMG_HZ[0]) & (hz <= _EMG_HZ[1])
        # The bins of mains harmonics are left out, and the others stand in for them.
        emg = [(band & ~bins) * band.sum() / max((band & ~bins).sum(), 1) for bins in hum]
        motion = (hz >= _MOTION_HZ[0]) & (hz <= _MOTION_HZ[1])
        self._bands = np.array([*(np.abs(hz - mains) < _HUM_WIDTH_HZ for mains in (50, 60)), *emg, motion], dtype=float)
        taper = np.hanning(length + 1)[:-1, np.newaxis]
        self._taper = taper * np.sqrt(2 / length / np.square(taper).sum())  # The bins then add up to the mean square.
        self._ramp = np.linspace(-1, 1, length)[:, np.newaxis]

    def process(self, frame: Frame) -> list[ChannelQuality] | None:
        """A verdict on each channel, whenever half a second is complete."""
        if self._frames and frame.first_index - self._frames[-1].end_index > self._length:
            self._frames = []
        self._frames.append(frame)
        if frame.end_index - self._frames[0].first_index < self._length:
            return None
        frames, self._frames = self._frames, []
        x = join_frames(frames).samples[-self._length :].astype(float)
        known = np.isfinite(x)
        lead_off = np.any([f.lead_off or (False,) * x.shape[1] for f in frames], 0)
        railed = (known & (np.abs(x) >= _RAILED_SHARE * np.array(frame.full_scale or np.inf))).any(0)
        flat = self._flat(x) & ~railed
        missing = (~known).sum(0) > _MISSING_S * self._rate_hz
        mains, level, motion = self._measure(x, known)
        self._levels = [*self._levels, np.where(flat | railed | missing, np.nan, level)]
        del self._levels[: -round(self._settings.floor_s / _SPAN_S)]
        floor = np.fmin.reduce(self._levels)
        moved = (motion > self._settings.motion_ratio * floor) & (motion > level) & ~railed
        columns = (flat, railed, lead_off, missing, moved, mains, floor)
        return list(map(ChannelQuality, frame.channels, *(column.tolist() for column in columns)))

    def _flat(self, x: Samples) -> NDArray[np.bool_]:
        same, needed = x[1:] == x[:-1], min(samples_in(_FLAT_S, self._rate_hz), len(x) - 1)
        flat = np.zeros(x.shape[1], dtype=bool)
        for channel in np.flatnonzero(same.sum(0) >= needed):
            flat[channel] = any(end - start >= needed for start, end in true_runs(same[:, channel]))
        return flat

    def _measure(self, x: Samples, known: NDArray[np.bool_]) -> tuple[Samples, Samples, Samples]:
        """The RMS of the mains, of the EMG band without it, and of slow swings, once offset and drift are removed."""
        x = np.where(known, x, 0.0)
        x = (x - x.sum(0) / np.maximum(known.sum(0), 1)) * known
        x -= self._ramp * (self._ramp.T @ x) / np.square(self._ramp).sum()
        rms = np.sqrt(self._bands @ np.square(np.abs(np.fft.rfft(x * self._taper, axis=0))))
        return rms[:2].max(0), np.where(rms[0] > rms[1], rms[2], rms[3]), rms[4]
