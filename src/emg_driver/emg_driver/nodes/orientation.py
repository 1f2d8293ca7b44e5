"""Turns imu/SEGMENT/data_raw and imu/SEGMENT/mag, or any sensor_msgs/Imu topic, into imu/SEGMENT/data."""

import time
from dataclasses import dataclass, field
from functools import partial
from typing import Annotated, Any, Literal

from pydantic import StringConstraints
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import Imu, MagneticField

from emg_common.health import Health, Level
from emg_common.ros import qos
from emg_common.ros.messages import seconds, stamped
from emg_common.ros.node import StackNode
from emg_common.ros.spin import run
from emg_common.settings import Settings, setting
from emg_driver.imu.fusion import Fusion
from emg_driver.nodes._inertial import ABSENT, TILT_VARIANCE, UNKNOWN_HEADING_VARIANCE
from emg_driver.source import Vector

_STALE_S = 0.3
_ANY_PUBLISHER = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)  # Most IMU drivers are best effort.
Segment = Annotated[str, StringConstraints(pattern=r"^[A-Za-z]\w*$")]
Topic = Annotated[str, StringConstraints(pattern=r"^(/?[A-Za-z_]\w*(/[A-Za-z_]\w*)*)?$")]


class OrientationSettings(Settings):
    segments: tuple[Segment, ...] = setting(("trunk", "arm"), "The body segments that carry an IMU", min_length=1)
    topics: tuple[Topic, ...] = setting((), "Each segment's sensor_msgs/Imu topic, if not imu/SEGMENT/data_raw")
    mag_topics: tuple[Topic, ...] = setting((), "Each segment's MagneticField topic, if not imu/SEGMENT/mag")
    axes: Literal[6, 9] = setting(9, "9 uses a magnetometer where there is one; 6 never does")


@dataclass
class _Imu:
    publisher: Any
    fusion: Fusion = field(default_factory=Fusion)
    magnetic: Vector = ()
    heard_s: float = 0.0
    problem: str = ""


class OrientationNode(StackNode[OrientationSettings]):
    def __init__(self, args: list[str] | None = None) -> None:
        super().__init__("orientation", OrientationSettings, args, report_s=0.1)
        self._imus: dict[str, _Imu] = {}
        topics, mag_topics = (
            dict(zip(self.settings.segments, each, strict=False))
            for each in (self.settings.topics, self.settings.mag_topics)
        )
        for segment in self.settings.segments:
            self._imus[segment] = imu = _Imu(self.create_publisher(Imu, f"imu/{segment}/data", qos.STREAM))
            if self.settings.axes == 9:
                topic = mag_topics.get(segment) or f"imu/{segment}/mag"
                self.create_subscription(MagneticField, topic, partial(self._on_field, imu), _ANY_PUBLISHER)
            topic = topics.get(segment) or f"imu/{segment}/data_raw"
            self.create_subscription(Imu, topic, partial(self._on_sample, imu), _ANY_PUBLISHER)

    def health(self) -> Health:
        for segment, imu in self._imus.items():
            if problem := "is stale" if time.monotonic() - imu.heard_s > _STALE_S else imu.problem:
                return Health(Level.NOT_READY, f"the IMU on the {segment} {problem}")
        return Health()

    def figures(self) -> dict[str, object]:
        values: dict[str, object] = {}
        for segment, imu in self._imus.items():
            values[f"{segment}_axes"] = 9 if imu.fusion.has_heading else 6
            values[f"{segment}_rate_hz"] = round(1 / imu.fusion.period_s, 1) if imu.fusion.period_s else 0.0
        return values

    def _on_field(self, imu: _Imu, message: MagneticField) -> None:
        imu.magnetic = _vector(message.magnetic_field)

    def _on_sample(self, imu: _Imu, message: Imu) -> None:
        imu.heard_s = time.monotonic()
        if ABSENT in (message.angular_velocity_covariance[0], message.linear_acceleration_covariance[0]):
            imu.problem = "lacks a gyroscope or an accelerometer"
            return
        time_s = seconds(message.header.stamp) or time.time()
        magnetic, imu.magnetic = imu.magnetic, ()
        turn = imu.fusion.update(
            time_s, _vector(message.linear_acceleration), _vector(message.angular_velocity), magnetic
        )
        imu.problem = "gives no steady stream of valid samples yet" if turn is None else ""
        if turn is not None:
            q = message.orientation
            q.w, q.x, q.y, q.z = turn.tolist()
            heading_variance = 4 * TILT_VARIANCE if imu.fusion.has_heading else UNKNOWN_HEADING_VARIANCE
            message.orientation_covariance[:] = TILT_VARIANCE, 0, 0, 0, TILT_VARIANCE, 0, 0, 0, heading_variance
            imu.publisher.publish(stamped(message, time_s))


def _vector(value: Any) -> Vector:
    return value.x, value.y, value.z


def main() -> None:
    run(OrientationNode)


if __name__ == "__main__":
    main()
