"""Any hardware that ros2_control drives, through the topics of a joint trajectory controller."""

import math
import time
from typing import Any

from builtin_interfaces.msg import Duration
from rclpy.node import Node
from sensor_msgs.msg import JointState
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from emg_common.errors import DeviceError, InputError
from emg_common.ros import qos
from orthosis_control.motor import Motor, MotorSettings, Reading

_HORIZON_NS = 40_000_000


class Ros2ControlMotor(Motor):
    """The address is the controller's name, whose namespace also has joint_states. Positions are in radians.

    Each trajectory is one near point at rest, so the joint stops at once if this node dies.
    """

    def __init__(self, address: str, settings: MotorSettings, node: Node, joint: str) -> None:
        super().__init__(address, settings)
        if not address:
            raise InputError("name the controller, as in ros2_control:/hardware/ankle_controller")
        self._joint = joint
        self._latest = (math.nan, float("-inf"))
        self._publisher = node.create_publisher(JointTrajectory, f"{address}/joint_trajectory", qos.CONTROL)
        states = address[: address.rfind("/") + 1] + "joint_states"
        self.states_topic = node.create_subscription(JointState, states, self._on_state, qos.NEWEST).topic_name

    def open(self) -> None:
        if not self._publisher.get_subscription_count():
            raise DeviceError(f"no controller listens on {self._publisher.topic_name}")

    def read(self) -> Reading:
        position, heard_s = self._latest
        if time.monotonic() - heard_s > self.settings.reply_s or not math.isfinite(position):
            raise DeviceError(f"no position feedback for '{self._joint}' on {self.states_topic}")
        return Reading(position)

    def move(self, position: float, speed: float) -> None:
        point = JointTrajectoryPoint(
            positions=[position], velocities=[0.0], time_from_start=Duration(nanosec=_HORIZON_NS)
        )
        self._publisher.publish(JointTrajectory(joint_names=[self._joint], points=[point]))

    def release(self) -> None:
        """Power belongs to the controller manager. Without new trajectories the controller holds."""

    def close(self) -> None:
        """The topics stay."""

    def _on_state(self, message: Any) -> None:
        if self._joint in message.name[: len(message.position)]:
            self._latest = (message.position[message.name.index(self._joint)], time.monotonic())
