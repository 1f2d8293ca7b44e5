"""Publishes safety/state and offers safety/arm, disarm, stop and reset."""

from collections.abc import Callable
from functools import partial

from std_srvs.srv import Trigger

from emg_bringup.supervision import Supervisor, SupervisorSettings
from emg_common.errors import EmgError
from emg_common.health import Health, Level, Role
from emg_common.ros import qos
from emg_common.ros.messages import heartbeat_message, now, seconds
from emg_common.ros.node import StackNode
from emg_common.ros.spin import run
from emg_common.safety import HEARTBEAT_PERIOD_S, State
from emg_msgs.msg import Health as HealthMessage
from emg_msgs.msg import SafetyState
from emg_msgs.srv import SetText


class SupervisorNode(StackNode[SupervisorSettings]):
    def __init__(self, args: list[str] | None = None) -> None:
        super().__init__("supervisor", SupervisorSettings, args, report_s=1.0)
        self._supervisor = supervisor = Supervisor(self.settings)
        self._announced = supervisor.state
        self._publisher = self.create_publisher(SafetyState, "safety/state", qos.CONTROL)
        self.create_subscription(HealthMessage, "safety/health", self._on_health, qos.NEWEST)
        self.create_timer(HEARTBEAT_PERIOD_S, self._beat)
        requests: dict[str, Callable[[], None]] = {
            "arm": lambda: supervisor.arm(now()),
            "disarm": supervisor.disarm,
            "stop": lambda: supervisor.stop("stopped by the operator"),
            "reset": supervisor.reset,
        }
        for name, action in requests.items():
            self.create_service(Trigger, f"safety/{name}", partial(self._on_request, action))
        self.create_service(SetText, "safety/stop_with_reason", self._on_stop_with_reason)

    def health(self) -> Health:
        state, reason = self._supervisor.state, self._supervisor.reason
        return Health(Level.NOT_READY if state is State.STOPPED else Level.READY, f"{state.name.lower()}: {reason}")

    def close(self) -> None:
        self._supervisor.stop("the supervisor shut down")
        self._publisher.publish(heartbeat_message(self._supervisor.heartbeat(now())))

    def _beat(self) -> None:
        heartbeat = self._supervisor.heartbeat(now())
        self._publisher.publish(heartbeat_message(heartbeat))
        if heartbeat.state is not self._announced:
            self._announced = heartbeat.state
            self.get_logger().info(f"{heartbeat.state.name.lower()}: {heartbeat.reason}")
            self.report()

    def _on_health(self, message: HealthMessage) -> None:
        if message.node == self.get_name():
            return
        level, role = Level(min(message.level, Level.LATCHED)), Role(min(message.role, Role.ACTUATOR))
        health = Health(level, message.reason, role, message.simulated, message.reset_id)
        self._supervisor.hear(message.node, health, seconds(message.header.stamp), now())
        if self._supervisor.state is not self._announced:
            self._beat()

    def _on_request(
        self, action: Callable[[], None], _: Trigger.Request, response: Trigger.Response
    ) -> Trigger.Response:
        try:
            action()
        except EmgError as refusal:
            response.message = str(refusal)
        else:
            self._beat()
            response.success, response.message = True, self._supervisor.state.name.lower()
        return response

    def _on_stop_with_reason(self, request: SetText.Request, response: SetText.Response) -> SetText.Response:
        return self._on_request(lambda: self._supervisor.stop(request.value or "stopped"), request, response)


def main() -> None:
    run(SupervisorNode)


if __name__ == "__main__":
    main()
