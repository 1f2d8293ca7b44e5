"""The arm's orientation as an input: quaternions (w first), with NaN for a moment at which it is not known."""

from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray
from transforms3d.euler import euler2quat, quat2euler

from emg_common.frames import Samples

_POSE_RAD, _POSE_SHARE = np.radians(12), 0.08
_SPREAD = 0.25  # The width of a position's weight, as a share of the angle between the two closest positions.


def stand_ins(positions: NDArray[np.str_], known: Collection[str]) -> Samples:
    """For recordings that name the position but have no IMU: an arbitrary orientation for each known name, for good."""
    names, rows = np.unique(positions, return_inverse=True)
    turns = [np.random.default_rng(list(name.encode())).uniform(-1.2, 1.2, 3) for name in names]
    table = [
        euler2quat(*turn, "ryzx") if name in known else np.full(4, np.nan)
        for name, turn in zip(names, turns, strict=True)
    ]
    return np.asarray(np.reshape(table, (-1, 4))[rows])


def euler_angles(quaternions: Samples) -> Samples:
    """Elevation, rotation about the arm, and abduction. Their singularity is a 90 degree twist, not a raised arm."""
    return np.array([quat2euler(quaternion, "ryzx") for quaternion in quaternions]).reshape(-1, 3)


def mean_orientation(quaternions: Samples) -> Samples:
    """The principal axis, which q and -q support alike."""
    return np.asarray(np.linalg.eigh(quaternions.T @ quaternions)[1][:, -1])


def held_poses(quaternions: Samples) -> Samples:
    """The orientations near which the arm spends much of its time, the commonest first. There is at least one."""
    sample = quaternions[:: max(1, len(quaternions) // 500)]
    angles, free, poses = _angles(sample, sample), np.ones(len(sample), dtype=bool), list[Samples]()
    while True:
        near = (angles < _POSE_RAD) & free & free[:, np.newaxis]
        best = near.sum(1).argmax()
        if poses and near[best].sum() < _POSE_SHARE * len(sample):
            return np.array(poses)
        poses.append(mean_orientation(sample[near[best]]))
        free &= angles[best] > 2 * _POSE_RAD


class Nearness:
    """How much each of several positions counts at an orientation."""

    def __init__(self, centres: Samples) -> None:
        self._centres = centres
        apart = _angles(centres, centres) + np.diag(np.full(len(centres), np.inf))
        self._spread = _SPREAD * max(float(apart.min()), 1e-3)

    def log_weights(self, quaternions: Samples) -> Samples:
        return np.asarray(-0.5 * np.square(_angles(quaternions, self._centres) / self._spread))


def _angles(some: Samples, others: Samples) -> Samples:
    return np.asarray(2 * np.arccos(np.minimum(np.abs(some @ others.T), 1.0)))
