"""The base of every node: parameters from a `Settings` class, and regular reports of its health."""

import secrets
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any, ClassVar, Generic

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from emg_common import __version__
from emg_common.health import Health, Level
from emg_common.ros import qos
from emg_common.ros.messages import stamped
from emg_common.ros.parameters import declare_settings
from emg_common.safety import HEARTBEAT_PERIOD_S
from emg_common.settings import S
from emg_msgs.msg import Health as HealthMessage
from emg_msgs.msg import NodeSettings

_DIAGNOSTICS_PERIOD_S = 1.0
_DIAGNOSTIC_LEVELS = {
    Level.READY: DiagnosticStatus.OK,
    Level.WARNING: DiagnosticStatus.WARN,
    Level.STARTING: DiagnosticStatus.WARN,
    Level.NOT_READY: DiagnosticStatus.ERROR,
    Level.LATCHED: DiagnosticStatus.ERROR,
}


class StackNode(Node, Generic[S]):
    """Subclasses take `args` (ROS arguments for this node alone), and override `health` and `close` as they need."""

    URGENT: ClassVar[bool] = True
    """Whether it should run ahead of other programs."""

    def __init__(self, name: str, kind: type[S], args: list[str] | None, report_s: float = HEARTBEAT_PERIOD_S) -> None:
        super().__init__(name, cli_args=args)
        self.settings = declare_settings(self, kind)
        self.sender = f"{self.get_name()}-{secrets.token_hex(3)}"
        """Tells this run of the node from any other publisher of commands."""
        self._unconnected: list[Any] = []
        self._diagnosed = (Level.STARTING, float("-inf"))
        self._health_publisher = self.create_publisher(HealthMessage, "safety/health", qos.CONTROL)
        self._diagnostics_publisher = self.create_publisher(DiagnosticArray, "/diagnostics", qos.CONTROL)
        self._settings_publisher = self.create_publisher(NodeSettings, "node_settings", qos.LATCHED)
        self.announce()
        self.create_timer(report_s, self.report)

    def announce(self, **changes: str) -> None:
        """Publish the node's parameters for the record. `changes` are files that it has taken up since it started."""
        parameters = self.settings.model_copy(update=changes).model_dump_json()
        self._settings_publisher.publish(NodeSettings(node=self.get_name(), version=__version__, parameters=parameters))

    def require(self, kind: Any, topic: str, callback: Callable[[Any], None], profile: Any = qos.STREAM) -> None:
        """Subscribe to an input. The node counts as starting until that has a publisher."""
        self._unconnected.append(self.create_subscription(kind, topic, callback, profile))

    def health(self) -> Health:
        return Health()

    def close(self) -> None:
        """Make safe and let go of what the node holds. Called once, while it can still publish."""

    def report(self) -> None:
        """Publish the node's health. It runs on a timer; call it as well when a fault should be known at once."""
        health = self.health()
        self._unconnected = [s for s in self._unconnected if not s.get_publisher_count()]
        if self._unconnected and health.level is not Level.LATCHED:
            health = replace(health, level=Level.STARTING, reason=f"waiting for {self._unconnected[0].topic_name}")
        message = HealthMessage(
            node=self.get_name(),
            level=int(health.level),
            reason=health.reason,
            role=int(health.role),
            simulated=health.simulated,
            reset_id=health.reset_id,
        )
        self._health_publisher.publish(stamped(message))
        level, last_s = self._diagnosed
        if health.level is not level or time.monotonic() - last_s >= _DIAGNOSTICS_PERIOD_S:
            self._diagnosed = (health.level, time.monotonic())
            self._diagnose(health)

    def _diagnose(self, health: Health) -> None:
        status = DiagnosticStatus(
            level=_DIAGNOSTIC_LEVELS[health.level],
            name=self.get_fully_qualified_name(),
            message=health.reason or "ok",
            values=[KeyValue(key=key, value=str(value)) for key, value in health.values.items()],
        )
        self._diagnostics_publisher.publish(stamped(DiagnosticArray(status=[status])))
