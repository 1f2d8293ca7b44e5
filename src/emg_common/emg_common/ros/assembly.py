"""Lets a node that plays a recording wait until the whole stack is listening."""

import time

from rclpy.node import Node

from emg_common.ros import qos
from emg_msgs.msg import SafetyState

_SETTLE_S = 0.5  # A subscriber can see a publisher a moment before the publisher sees it.


class Assembly:
    def __init__(self, node: Node) -> None:
        self._since_s = float("inf")
        node.create_subscription(SafetyState, "safety/state", self._on_state, qos.NEWEST)

    @property
    def complete(self) -> bool:
        """Once true, it stays true."""
        return time.monotonic() - self._since_s > _SETTLE_S

    def _on_state(self, message: SafetyState) -> None:
        if message.assembled:
            self._since_s = min(self._since_s, time.monotonic())
