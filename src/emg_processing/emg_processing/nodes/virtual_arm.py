"""Publishes virtual_arm/joint_states and its URDF. The arm shows the cues, or without any, the decisions."""

import time
from pathlib import Path

import numpy as np
from sensor_msgs.msg import JointState
from std_msgs.msg import String

from emg_common.files import read_text
from emg_common.frames import REST
from emg_common.ros import qos
from emg_common.ros.messages import stamped
from emg_common.ros.node import StackNode
from emg_common.ros.spin import run
from emg_common.settings import setting
from emg_msgs.msg import Cue, Movement
from emg_processing.nodes._orientation import OrientationListener
from emg_processing.recognition.orientations import euler_angles
from emg_processing.virtual_arm import POSES, VirtualArm, VirtualArmSettings

_PERIOD_S, _STALE_S = 0.04, 0.5


class VirtualArmNodeSettings(VirtualArmSettings):
    urdf: str = setting(..., "The arm's description, such as config/virtual_arm.urdf")


class VirtualArmNode(StackNode[VirtualArmNodeSettings]):
    URGENT = False

    def __init__(self, args: list[str] | None = None) -> None:
        super().__init__("virtual_arm", VirtualArmNodeSettings, args, report_s=0.5)
        urdf = read_text(Path(self.settings.urdf), 1_000_000)
        self._arm = VirtualArm(self.settings, urdf)
        self._cue, self._movement = Cue(), Movement()
        self._cued_s = self._decided_s = 0.0
        self._moved_s = time.monotonic()
        self._orientations = OrientationListener(self, keep=5)
        self._publisher = self.create_publisher(JointState, "virtual_arm/joint_states", qos.STREAM)
        self.create_publisher(String, "virtual_arm/robot_description", qos.LATCHED).publish(String(data=urdf))
        self.create_subscription(Cue, "therapy/cue", self._on_cue, qos.STREAM)
        self.create_subscription(Movement, "movement", self._on_movement, qos.STREAM)
        self.create_timer(_PERIOD_S, self._tick)

    def _on_cue(self, message: Cue) -> None:
        self._cue, self._cued_s = message, time.monotonic()

    def _on_movement(self, message: Movement) -> None:
        self._movement, self._decided_s = message, time.monotonic()

    def _tick(self) -> None:
        now_s, arm = time.monotonic(), self._arm
        elapsed_s, self._moved_s = min(now_s - self._moved_s, _STALE_S), now_s
        cued, position = bool(self._cue.label) and now_s - self._cued_s < _STALE_S, ""
        if cued:
            position = self._cue.position
            arm.move(self._cue.label, 1.0, elapsed_s)
            arm.prepare(self._cue.next_label if self._cue.label == REST else "", elapsed_s)
        elif now_s - self._decided_s < _STALE_S:
            position = self._movement.position
            arm.move(self._movement.label, self._movement.effort, elapsed_s)
        measured = self._orientations.track().at(np.array([time.time()]))
        if np.isfinite(measured).all() and not (cued and position in POSES):
            arm.turn_shoulder(tuple(euler_angles(measured)[0].tolist()))
        elif position in POSES:
            arm.turn_shoulder(POSES[position])
        self._publisher.publish(stamped(JointState(name=list(arm.angles), position=list(arm.angles.values()))))


def main() -> None:
    run(VirtualArmNode)


if __name__ == "__main__":
    main()
