"""Stands in for a joint trajectory controller and its hardware."""

import math
import time

import numpy as np
from sensor_msgs.msg import JointState
from trajectory_msgs.msg import JointTrajectory

from emg_common.errors import InputError
from emg_common.ros import qos
from emg_common.ros.messages import seconds, stamped
from emg_common.ros.node import StackNode
from emg_common.ros.services import offer_text
from emg_common.ros.spin import run
from emg_common.settings import Settings, setting
from emg_sim.emulators.drivetrain import Drivetrain


class ControllerSettings(Settings):
    joint: str = setting("ankle", "The joint's name")
    start_deg: float = setting(0.0, "Where it starts", "deg")


class ControllerNode(StackNode[ControllerSettings]):
    """Listens on ~/joint_trajectory, and publishes joint_states at 100 Hz."""

    def __init__(self, args: list[str] | None = None) -> None:
        super().__init__("controller", ControllerSettings, args, report_s=1.0)
        start = math.radians(self.settings.start_deg)
        self._drivetrain = Drivetrain(start, top_speed=1.5, noise=3e-4, lag_s=0.03, target=start)
        self._path = ([0.0], [start])
        self._mishap = "repair"
        self._publisher = self.create_publisher(JointState, "joint_states", qos.CONTROL)
        self.create_subscription(JointTrajectory, "~/joint_trajectory", self._on_trajectory, qos.CONTROL)
        self.create_timer(0.01, self._update)
        offer_text(self, "~/mishap", self._suffer)

    def _on_trajectory(self, message: JointTrajectory) -> None:
        """Like the real controller, it ignores one that lacks the joint or does not end at rest."""
        if (
            list(message.joint_names) == [self.settings.joint]
            and message.points
            and not any(message.points[-1].velocities)
        ):
            now_s = time.monotonic()
            times = [now_s, *(now_s + seconds(point.time_from_start) for point in message.points)]
            self._path = (
                times,
                [float(np.interp(now_s, *self._path)), *(point.positions[0] for point in message.points)],
            )

    def _suffer(self, mishap: str) -> None:
        if mishap not in ("stall", "feedback", "repair"):
            raise InputError("choose from: stall, feedback, repair")
        self._mishap = mishap

    def _update(self) -> None:
        drivetrain, now_s = self._drivetrain, time.monotonic()
        drivetrain.advance(now_s)
        drivetrain.target, drivetrain.blocked = float(np.interp(now_s, *self._path)), self._mishap == "stall"
        if self._mishap != "feedback":
            state = JointState(
                name=[self.settings.joint], position=[drivetrain.sense()], velocity=[drivetrain.velocity]
            )
            self._publisher.publish(stamped(state))


def main() -> None:
    run(ControllerNode)


if __name__ == "__main__":
    main()
