"""Turns the healthy forearm's EMG into movement and fes/command, and offers the calibration and tracking actions."""

import time

from emg_common.frames import Frame
from emg_common.health import Health
from emg_common.ros import qos
from emg_common.ros.frame_node import FrameNode
from emg_common.ros.messages import float32s, stamped
from emg_common.ros.spin import run
from emg_common.ros.wire import Repeater, hear_heartbeats
from emg_common.safety import HEARTBEAT_PERIOD_S, State
from emg_common.settings import setting
from emg_msgs.msg import FesCommand, FesStatus, Movement
from emg_processing.guard import SignalGuard
from fes_bridge.controller import Controller
from fes_bridge.limits import round_down
from fes_bridge.nodes._guidance import Guidance, GuidanceSettings


class ControllerSettings(GuidanceSettings):
    calibration: str = setting("", "The file from 'emg calibrate fes'; without one the node waits to be calibrated")


class ControllerNode(FrameNode[ControllerSettings]):
    def __init__(self, args: list[str] | None = None) -> None:
        super().__init__("fes_controller", ControllerSettings, args)
        self._controller: Controller | None = None
        self._guard: SignalGuard | None = None
        self._guidance = Guidance(self, self.settings, self._on_calibration)
        if self.settings.calibration:
            self._guidance.load(self.settings.calibration)
        self._commands = Repeater(self.create_publisher(FesCommand, "fes/command", qos.CONTROL), self._command_message)
        self._commanded: tuple[object, float] = (None, 0.0)
        self._movement_publisher = self.create_publisher(Movement, "movement", qos.STREAM)
        self.require(self.create_subscription(FesStatus, "fes/status", self._on_status, qos.STREAM))
        self.require(hear_heartbeats(self, self._guidance.on_heartbeat))

    def begin(self, frame: Frame) -> None:
        self._guidance.capture.interrupt()
        self._controller = None
        if calibration := self._guidance.calibration:
            self._controller = Controller(self.settings, calibration, frame)
            self._guard = self._controller.guard
        else:
            self._guard = SignalGuard(self.settings.guard, frame, self.settings.channels or frame.channels[:2])

    def process(self, frame: Frame) -> None:
        guidance, controller, decisions = self._guidance, self._controller, []
        if controller:
            if guidance.heartbeat.state is not State.ARMED:
                controller.abort_train()
            decisions = controller.process(frame)
        elif self._guard:
            self._guard.process(frame)
        current_ma = guidance.override
        if current_ma is None:
            current_ma = controller.current_ma if controller and not self._mismatch() else []
        self._command(tuple(map(round_down, current_ma)), frame.time_of(frame.end_index - 1))
        guidance.capture.add(frame)
        for decision in decisions:
            time_s = frame.time_of(decision.last_index)
            guidance.on_decision(time_s, decision)
            if self._movement_publisher.get_subscription_count():
                movement = Movement(label=str(decision.hand), confidence=decision.confidence, effort=decision.effort)
                self._movement_publisher.publish(stamped(movement, time_s))

    def health(self) -> Health:
        health, guidance = super().health(), self._guidance
        problem = (self._guard.problem if self._guard else "") or guidance.blocker
        if not problem and not guidance.staircase:
            problem = self._mismatch() if guidance.calibration else "not calibrated: run 'emg calibrate fes'"
        return health.unless(problem)

    def _command(self, current_ma: tuple[int, ...], stamp_s: float) -> None:
        """A change goes out at once. Otherwise it is repeated as often as the heartbeat."""
        if current_ma != self._commanded[0] or time.monotonic() - self._commanded[1] >= HEARTBEAT_PERIOD_S:
            self._commands.publish(current_ma, stamp_s)
            self._commanded = (current_ma, time.monotonic())

    def _command_message(self, current_ma: tuple[int, ...]) -> FesCommand:
        return FesCommand(sender=self.sender, current_ma=float32s(current_ma))

    def _on_calibration(self, path: str) -> None:
        self.announce(calibration=path)
        self.start_over()

    def _mismatch(self) -> str:
        status, calibration = self._guidance.status, self._guidance.calibration
        if not status or not calibration:
            return "no status from the stimulator"
        found = calibration.currents
        if found.pulse_width_us != status.pulse_width_us or abs(found.frequency_hz / status.frequency_hz - 1) > 0.015:
            return (
                f"the currents were calibrated at {found.pulse_width_us} us and {found.frequency_hz:.3g} Hz, but the "
                f"stimulator gives {status.pulse_width_us} us and {status.frequency_hz:.3g} Hz"
            )
        return ""

    def _on_status(self, status: FesStatus) -> None:
        if status.frequency_hz > 0:
            self._guidance.on_status(status)
            if self._controller:
                self._controller.observe(status.current_ma, status.frequency_hz)


def main() -> None:
    run(ControllerNode)


if __name__ == "__main__":
    main()
