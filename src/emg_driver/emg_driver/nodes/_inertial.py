"""Inertial samples as sensor_msgs, after REP 145."""

from typing import Any

from rclpy.node import Node
from sensor_msgs.msg import Imu, MagneticField

from emg_common.ros import qos
from emg_common.ros.messages import stamped
from emg_driver.imu.recorded import ros_name
from emg_driver.source import ImuSample, Vector

ABSENT = -1.0
"""As the first entry of a covariance: the message holds no such value."""

TILT_VARIANCE, UNKNOWN_HEADING_VARIANCE = 3e-4, 3.29
"""In rad^2: an error of one degree, and an angle that could be anything."""


class ImuPublishers:
    """Publishes imu/SEGMENT/data_raw and imu/SEGMENT/mag, each only while somebody listens."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._publishers: dict[str, tuple[Any, Any]] = {}

    def offer(self, names: tuple[str, ...]) -> None:
        for name in set(names) - set(self._publishers):
            self._publishers[name] = (
                self._node.create_publisher(Imu, f"imu/{ros_name(name)}/data_raw", qos.STREAM),
                self._node.create_publisher(MagneticField, f"imu/{ros_name(name)}/mag", qos.STREAM),
            )

    def publish(self, samples: list[ImuSample]) -> None:
        for sample in samples:
            raw, magnetic = self._publishers[sample.imu]
            if sample.mag and magnetic.get_subscription_count():  # First, so that fusion has it for this sample.
                field = stamped(MagneticField(), sample.time_s)
                field.header.frame_id = ros_name(sample.imu)
                _fill(field.magnetic_field, field.magnetic_field_covariance, sample.mag)
                magnetic.publish(field)
            if raw.get_subscription_count():
                message = stamped(Imu(), sample.time_s)
                message.header.frame_id, message.orientation_covariance[0] = ros_name(sample.imu), ABSENT
                _fill(message.linear_acceleration, message.linear_acceleration_covariance, sample.acc)
                _fill(message.angular_velocity, message.angular_velocity_covariance, sample.gyr)
                raw.publish(message)


def _fill(target: Any, covariance: Any, vector: Vector) -> None:
    if vector:
        target.x, target.y, target.z = map(float, vector)
    else:
        covariance[0] = ABSENT
