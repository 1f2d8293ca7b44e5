"""Publishes limb/orientation, one segment relative to another, once limb/calibrate has set the neutral pose."""

import math
import time
from contextlib import suppress

import numpy as np
from geometry_msgs.msg import QuaternionStamped
from sensor_msgs.msg import Imu, JointState

from emg_common.errors import EmgError, InputError
from emg_common.frames import Samples
from emg_common.health import Health, Level
from emg_common.ros import qos
from emg_common.ros.messages import seconds
from emg_common.ros.node import StackNode
from emg_common.ros.services import offer_trigger
from emg_common.ros.spin import run
from emg_common.settings import setting
from emg_driver.imu.limb import Limb, LimbSettings, Reading, arm_position, joint_angle
from emg_driver.nodes._inertial import ABSENT, UNKNOWN_HEADING_VARIANCE


class LimbNodeSettings(LimbSettings):
    neutral_at_start: bool = setting(False, "Take the first still moment as the neutral pose")


class LimbNode(StackNode[LimbNodeSettings]):
    def __init__(self, args: list[str] | None = None) -> None:
        super().__init__("limb", LimbNodeSettings, args, report_s=0.1)
        settings = self.settings
        if settings.parent == settings.child:
            raise InputError("parameters of limb: parent and child are the same segment")
        self._limb = Limb(settings)
        self._relative: Samples | None = None
        self._publisher = self.create_publisher(QuaternionStamped, "limb/orientation", qos.STREAM)
        if settings.joint != "none":
            self._joint_publisher = self.create_publisher(JointState, "joint_states", qos.STREAM)
        self.create_subscription(Imu, f"imu/{settings.parent}/data", self._on_parent, qos.STREAM)
        self.create_subscription(Imu, f"imu/{settings.child}/data", self._on_child, qos.STREAM)
        offer_trigger(self, "limb/calibrate", self._calibrate)

    def health(self) -> Health:
        if stale := self._limb.stale(time.time()):
            return Health(Level.NOT_READY, f"the orientation of the {' and the '.join(stale)} is stale")
        if not self._limb.calibrated or self._relative is None:
            return Health(Level.NOT_READY, f"{self._limb.forgotten or 'no neutral pose'}: run 'emg calibrate neutral'")
        return Health()

    def figures(self) -> dict[str, object]:
        if self._relative is None or self.health().level:
            return {}
        if self.settings.joint == "none":
            return {"position": arm_position(self._relative)}
        return {"angle_deg": round(math.degrees(joint_angle(self._relative, self.settings.joint)), 1)}

    def _on_parent(self, message: Imu) -> None:
        if reading := _reading(message):
            self._limb.hear_parent(reading)

    def _on_child(self, message: Imu) -> None:
        if self.settings.neutral_at_start and not (self._limb.calibrated or self._limb.forgotten):
            with suppress(EmgError):
                self._limb.calibrate(time.time())
        if not (reading := _reading(message)) or (relative := self._limb.hear_child(reading)) is None:
            return
        self._relative, turn = relative, QuaternionStamped(header=message.header)
        turn.header.frame_id, q = self.settings.parent, turn.quaternion
        q.w, q.x, q.y, q.z = relative.tolist()
        self._publisher.publish(turn)
        if (joint := self.settings.joint) != "none":
            angle = joint_angle(relative, joint)
            self._joint_publisher.publish(JointState(header=message.header, name=[f"{joint}_imu"], position=[angle]))

    def _calibrate(self) -> str:
        self._limb.calibrate(time.time())
        return "the neutral pose is set"


def _reading(message: Imu) -> Reading | None:
    q, covariance = message.orientation, message.orientation_covariance
    quaternion = np.array([q.w, q.x, q.y, q.z])
    if covariance[0] == ABSENT or not abs(quaternion @ quaternion - 1) < 0.01:
        return None
    return Reading(seconds(message.header.stamp), quaternion, bool(0 < covariance[8] < UNKNOWN_HEADING_VARIANCE))


def main() -> None:
    run(LimbNode)


if __name__ == "__main__":
    main()
