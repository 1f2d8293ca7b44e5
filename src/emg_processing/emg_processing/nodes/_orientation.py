"""Listens to limb/orientation."""

from collections import deque

import numpy as np
from geometry_msgs.msg import QuaternionStamped
from rclpy.node import Node

from emg_common.ros import qos
from emg_common.ros.messages import seconds
from emg_recording.orientation import OrientationTrack


class OrientationListener:
    def __init__(self, node: Node, keep: int) -> None:
        self._heard: deque[tuple[float, ...]] = deque(maxlen=keep)
        node.create_subscription(QuaternionStamped, "limb/orientation", self._on_orientation, qos.STREAM)

    def keep(self, count: int) -> None:
        """From now on, remember this many."""
        self._heard = deque(self._heard, maxlen=count)

    def track(self, zero_s: float = 0.0) -> OrientationTrack:
        """The newest orientations, with their times counted from this system time."""
        heard = np.array(self._heard).reshape(-1, 5)
        return OrientationTrack(heard[:, 0] - zero_s, heard[:, 1:])

    def _on_orientation(self, message: QuaternionStamped) -> None:
        q, stamp_s = message.quaternion, seconds(message.header.stamp)
        while self._heard and stamp_s < self._heard[-1][0]:
            self._heard.pop()
        if abs(q.w * q.w + q.x * q.x + q.y * q.y + q.z * q.z - 1) < 0.01:
            self._heard.append((stamp_s, q.w, q.x, q.y, q.z))
