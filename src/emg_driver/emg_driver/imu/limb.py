"""The orientation of one body segment relative to another, such as the arm to the trunk.

In the neutral pose both segments have the frame x forward, y left, z up. Everything is done in quaternions, so no pose
is singular and no angle wraps.
"""

import math
from collections import deque
from enum import StrEnum
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from transforms3d.quaternions import axangle2quat, qconjugate, qmult, rotate_vector

from emg_common.errors import EmgError
from emg_common.frames import Samples
from emg_common.settings import Settings, setting

Axis: TypeAlias = Literal["x", "y", "z", "-x", "-y", "-z"]

_STILL_S, _STILL_RAD = 0.5, math.radians(3)
_LEAST_HORIZONTAL = 0.5
_KEPT = 2000


class LimbSettings(Settings):
    parent: str = setting("trunk", "The segment to which the orientation is relative")
    child: str = setting("arm", "The segment whose orientation is wanted")
    parent_forward: Axis = setting("x", "The axis of the parent's IMU that points forward in the neutral pose")
    child_forward: Axis = setting("x", "The same for the child's; not used if both IMUs have a magnetometer")
    joint: Literal["none", "knee", "ankle"] = setting("none", "Also publish this joint's angle, as JOINT_imu")
    stale_s: float = setting(0.15, "An orientation older than this is not used", "s", ge=0.02, le=2)


class Position(StrEnum):
    SIDE = "side"
    FORWARD = "forward"
    ABDUCTED = "abducted"
    OTHER = "other"


class Reading(NamedTuple):
    time_s: float
    quaternion: Samples
    has_heading: bool


class _Mounts(NamedTuple):
    """How each segment lies in its sensor's frame, and the turn from the child's idea of north to the parent's."""

    parent: Samples
    child: Samples
    heading: Samples


class Limb:
    """Readings of the two IMUs may differ in rate. The parent's are interpolated to the stamps of the child's."""

    def __init__(self, settings: LimbSettings) -> None:
        self._settings = settings
        self._parent: deque[Reading] = deque(maxlen=_KEPT)
        self._child: deque[Reading] = deque(maxlen=_KEPT)
        self._mounts: _Mounts | None = None
        self.forgotten = ""
        """Why the neutral pose no longer holds, if it once did."""

    @property
    def calibrated(self) -> bool:
        return self._mounts is not None

    def hear_parent(self, reading: Reading) -> None:
        self._add(self._parent, reading, self._settings.parent)

    def hear_child(self, reading: Reading) -> Samples | None:
        """The relative orientation at this reading, unless the parent's is stale or the neutral pose is not set."""
        self._add(self._child, reading, self._settings.child)
        if self._mounts is None or (parent := self._parent_at(reading.time_s)) is None:
            return None
        mounts = self._mounts
        child = qmult(mounts.heading, qmult(reading.quaternion, mounts.child))
        relative = qmult(qconjugate(qmult(parent, mounts.parent)), child)
        return np.asarray(relative * math.copysign(1, relative[0]))

    def stale(self, now_s: float) -> list[str]:
        """The segments whose newest reading is too old."""
        settings = self._settings
        heard = {settings.parent: self._parent, settings.child: self._child}
        return [name for name, each in heard.items() if not each or abs(now_s - each[-1].time_s) > settings.stale_s]

    def calibrate(self, now_s: float) -> None:
        """Take the last half second as the neutral pose."""
        settings = self._settings
        if stale := self.stale(now_s):
            raise EmgError(f"no fresh orientation from the IMU on the {stale[0]}")
        parent, child = _held(self._parent, settings.parent), _held(self._child, settings.child)
        facing = _facing(parent, settings.parent_forward, "parent")
        shared = self._parent[-1].has_heading and self._child[-1].has_heading
        own = facing if shared else _facing(child, settings.child_forward, "child")
        self._mounts = _Mounts(
            qmult(qconjugate(parent), facing), qmult(qconjugate(child), own), qmult(facing, qconjugate(own))
        )
        self.forgotten = ""

    def _add(self, readings: deque[Reading], reading: Reading, name: str) -> None:
        if readings and not 0 <= reading.time_s - readings[-1].time_s <= _STILL_S:
            # Without a magnetometer, fusion comes back from a gap with another heading.
            if self._mounts and not (reading.has_heading and readings[-1].has_heading):
                self._mounts, self.forgotten = None, f"the IMU on the {name} lost its heading in a gap"
            readings.clear()
        readings.append(reading)

    def _parent_at(self, time_s: float) -> Samples | None:
        after = None
        for before in reversed(self._parent):
            if before.time_s <= time_s:
                if time_s - before.time_s > self._settings.stale_s:
                    return None
                if after is None:
                    return before.quaternion
                share = (time_s - before.time_s) / (after.time_s - before.time_s)
                return _mean(np.array([before.quaternion * (1 - share), after.quaternion * share]), before.quaternion)
            after = before
        return None


def arm_position(relative: Samples) -> Position:
    """The therapy position to which the upper arm points, if it is within 40 degrees of one. Either arm will do."""
    x, y, z = rotate_vector([0, 0, -1], relative)
    nearness = {Position.SIDE: -z, Position.FORWARD: x, Position.ABDUCTED: abs(y)}
    return next(
        (position for position, cosine in nearness.items() if cosine > math.cos(math.radians(40))), Position.OTHER
    )


def joint_angle(relative: Samples, joint: str) -> float:
    """The turn about the side-to-side axis, in radians: positive for knee flexion and for ankle dorsiflexion."""
    turn = math.remainder(2 * math.atan2(relative[2], relative[0]), math.tau)
    return -turn if joint == "ankle" else turn


def _mean(quaternions: Samples, like: Samples) -> Samples:
    total = np.copysign(1, quaternions @ like) @ quaternions
    return np.asarray(total / np.linalg.norm(total))


def _held(readings: deque[Reading], name: str) -> Samples:
    recent = np.array([r.quaternion for r in readings if r.time_s >= readings[-1].time_s - _STILL_S])
    mean = _mean(recent, recent[-1])
    if len(recent) == len(readings) < _KEPT or np.abs(recent @ mean).min() < math.cos(_STILL_RAD / 2):
        raise EmgError(f"the {name} is moving: hold the neutral pose still for a second, then try again")
    return mean


def _facing(sensor: Samples, forward: Axis, role: str) -> Samples:
    """The turn about the vertical that brings x to where the patient faces."""
    east, north, _ = rotate_vector(np.eye(3)["xyz".index(forward[-1])] * (-1 if forward[0] == "-" else 1), sensor)
    if math.hypot(east, north) < _LEAST_HORIZONTAL:
        raise EmgError(f"{role}_forward is '{forward}', but that axis of the IMU points up or down: name the right one")
    return np.asarray(axangle2quat([0, 0, 1], math.atan2(north, east)))
