"""A limb's orientation over time, as quaternions (w first)."""

from typing import NamedTuple

import numpy as np

from emg_common.frames import Samples
from emg_recording.recording import Recording

STALE_S = 0.25
_QUATERNION, _EULER = ("qw", "qx", "qy", "qz"), ("roll", "pitch", "yaw")


class OrientationTrack(NamedTuple):
    times_s: Samples
    quaternions: Samples

    def at(self, times_s: Samples) -> Samples:
        """The newest orientation not after each time; NaN where that is stale."""
        rows = np.searchsorted(self.times_s, times_s + 1e-6, side="right") - 1
        if not len(self.times_s):
            return np.full((len(rows), 4), np.nan)
        fresh = (rows >= 0) & (times_s - self.times_s[rows] <= STALE_S)
        return np.where(fresh[:, np.newaxis], self.quaternions[rows], np.nan)


def recorded_orientation(recording: Recording) -> OrientationTrack | None:
    """From qw, qx, qy and qz, or roll, pitch and yaw. A bag's single IMUs turn with the body, so do not count."""
    for stream in recording.streams:
        names = [name.casefold() for name in stream.names]
        for wanted in () if stream.name.startswith("imu") else (_QUATERNION, _EULER):
            if set(wanted) <= set(names):
                values = stream.samples[:, [names.index(name) for name in wanted]].astype(float)
                known = np.isfinite(values).all(1) & (values.any(1) | (wanted is _EULER))
                quaternions = _from_roll_pitch_yaw(values[known]) if wanted is _EULER else values[known]
                unit = quaternions / np.linalg.norm(quaternions, axis=1, keepdims=True)
                return OrientationTrack(stream.times_s[known], unit) if len(unit) else None
    return None


def _from_roll_pitch_yaw(angles: Samples) -> Samples:
    """Turns about the fixed axes x, y and z, in that order (REP 103)."""
    (cr, cp, cy), (sr, sp, sy) = np.cos(angles.T / 2), np.sin(angles.T / 2)
    parts = (cr * cp * cy + sr * sp * sy, sr * cp * cy - cr * sp * sy, cr * sp * cy + sr * cp * sy)
    return np.column_stack([*parts, cr * cp * sy - sr * sp * cy])
