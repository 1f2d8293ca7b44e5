"""An arm on screen. Decisions move its elbow and forearm, and the measured orientation its shoulder."""

import math
from collections.abc import Mapping
from xml.etree import ElementTree

from emg_common.errors import InputError
from emg_common.settings import Settings, setting

SHOULDER = ("virtual_shoulder_pitch", "virtual_shoulder_twist", "virtual_shoulder_roll")
ELBOW, FOREARM = "virtual_elbow", "virtual_forearm"
POSES = {"side": (0.0, 0.0, 0.0), "forward": (-math.pi / 2, 0.0, 0.0), "abducted": (0.0, 0.0, -math.pi / 2)}
"""The shoulder of a right arm in each therapy position."""


class VirtualArmSettings(Settings):
    flexion: str = setting("flexion", "The label that bends the elbow")
    extension: str = setting("extension", "The label that straightens it")
    pronation: str = setting("pronation", "The label that turns the palm down")
    supination: str = setting("supination", "The label that turns it up")
    speed_deg_s: float = setting(70.0, "Speed of a joint at full effort", "deg/s", gt=0, le=720)


class VirtualArm:
    """`urdf` gives the joints their limits."""

    def __init__(self, settings: VirtualArmSettings, urdf: str) -> None:
        self._speed = math.radians(settings.speed_deg_s)
        self._motions = {
            settings.flexion: (ELBOW, 1),
            settings.extension: (ELBOW, -1),
            settings.pronation: (FOREARM, 1),
            settings.supination: (FOREARM, -1),
        }
        self._limits = _limits(urdf)
        self.angles = dict.fromkeys((*SHOULDER, ELBOW, FOREARM), 0.0)

    def move(self, label: str, effort: float, elapsed_s: float) -> None:
        """A label that is none of the four holds the arm still."""
        if label in self._motions and effort > 0:
            joint, direction = self._motions[label]
            self._set({joint: self.angles[joint] + direction * min(effort, 1) * self._speed * elapsed_s})

    def prepare(self, label: str, elapsed_s: float) -> None:
        """Go to where this movement starts, so that it has room to be shown."""
        if label in self._motions:
            joint, direction = self._motions[label]
            self._set({joint: self.angles[joint] - direction * 2 * self._speed * elapsed_s})

    def turn_shoulder(self, angles: tuple[float, ...]) -> None:
        self._set(dict(zip(SHOULDER, angles, strict=True)))

    def _set(self, angles: Mapping[str, float]) -> None:
        for joint, angle in angles.items():
            lower, upper = self._limits[joint]
            self.angles[joint] = min(max(angle, lower), upper)


def _limits(urdf: str) -> dict[str, tuple[float, float]]:
    try:
        found = {joint.get("name"): joint.find("limit") for joint in ElementTree.fromstring(urdf).iter("joint")}
        limits = {name: {} if (limit := found[name]) is None else limit.attrib for name in (*SHOULDER, ELBOW, FOREARM)}
        return {
            name: (float(each.get("lower", "-inf")), float(each.get("upper", "inf"))) for name, each in limits.items()
        }
    except KeyError as error:
        raise InputError(f"the virtual arm's URDF lacks the joint {error}") from None
    except (ElementTree.ParseError, ValueError) as error:
        raise InputError(f"the virtual arm's URDF is malformed: {error}") from None
