"""The arm's orientation as an input: quaternions (w first), with NaN for a moment at which it is not known."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from transforms3d.euler import euler2quat, quat2euler

from emg_common.frames import Samples
from emg_recording import Recording

STALE_S = 0.25
_QUATERNION, _EULER = ("qw", "qx", "qy", "qz"), ("roll", "pitch", "yaw")
_RESTING_SPREAD = 0.25  # The width of a position's weight, as a share of the angle to its nearest neighbour.


class OrientationTrack(NamedTuple):
    times_s: Samples
    quaternions: Samples

    def at(self, times_s: Samples) -> Samples:
        """The newest orientation not after each time, unless that is stale."""
        rows = np.searchsorted(self.times_s, times_s + 1e-9, side="right")
        age_s = times_s - np.append(-np.inf, self.times_s)[rows]
        return np.vstack([np.full(4, np.nan), self.quaternions])[np.where(age_s <= STALE_S, rows, 0)]


def recorded_orientation(recording: Recording) -> OrientationTrack | None:
    """From columns qw, qx, qy and qz, or roll, pitch and yaw. Of several streams, the limb's is taken."""
    for stream in sorted(recording.streams, key=lambda stream: "limb" not in stream.name):
        names = [name.casefold() for name in stream.names]
        for wanted in (_QUATERNION, _EULER):
            if set(wanted) <= set(names):
                values = stream.samples[:, [names.index(name) for name in wanted]].astype(float)
                known = np.isfinite(values).all(1) & (values.any(1) | (wanted is _EULER))
                quaternions = _from_roll_pitch_yaw(values[known]) if wanted is _EULER else values[known]
                unit = quaternions / np.linalg.norm(quaternions, axis=1, keepdims=True)
                return OrientationTrack(stream.times_s[known], unit) if len(unit) else None
    return None


def stand_ins(positions: NDArray[np.str_]) -> Samples:
    """For recordings that name the position but have no IMU: an arbitrary orientation that each name always gets."""
    names, rows = np.unique(positions, return_inverse=True)
    turns = [np.random.default_rng(list(name.encode())).uniform(-1.2, 1.2, 3) for name in names]
    table = [euler2quat(*turn, "ryzx") if name else np.full(4, np.nan) for name, turn in zip(names, turns, strict=True)]
    return np.asarray(np.reshape(table, (-1, 4))[rows])


def euler_angles(quaternions: Samples) -> Samples:
    """Elevation, rotation about the arm, and abduction. Their singularity is a 90 degree twist, not a raised arm."""
    return np.array([quat2euler(quaternion, "ryzx") for quaternion in quaternions]).reshape(-1, 3)


def mean_orientation(quaternions: Samples) -> Samples:
    """The principal axis, which q and -q support alike."""
    return np.asarray(np.linalg.eigh(quaternions.T @ quaternions)[1][:, -1])


class Nearness:
    """How much each of several positions counts at an orientation."""

    def __init__(self, centres: Samples) -> None:
        self._centres = centres
        apart = self._angles(centres) + np.diag(np.full(len(centres), np.inf))
        self._spread = _RESTING_SPREAD * max(float(apart.min()), 1e-3)

    def log_weights(self, quaternions: Samples) -> Samples:
        return np.asarray(-0.5 * np.square(self._angles(quaternions) / self._spread))

    def _angles(self, quaternions: Samples) -> Samples:
        return np.asarray(2 * np.arccos(np.minimum(np.abs(quaternions @ self._centres.T), 1.0)))


def _from_roll_pitch_yaw(angles: Samples) -> Samples:
    """As transforms3d's `euler2quat`, for a whole recording at once."""
    (cr, cp, cy), (sr, sp, sy) = np.cos(angles.T / 2), np.sin(angles.T / 2)
    parts = (cr * cp * cy + sr * sp * sy, sr * cp * cy - cr * sp * sy, cr * sp * cy + sr * cp * sy)
    return np.column_stack([*parts, cr * cp * sy - sr * sp * cy])
