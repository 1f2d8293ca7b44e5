"""Plays the therapist for the simulated patient: calibrates, arms and gives cues. It arms emulators only."""

import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from itertools import cycle, islice
from pathlib import Path
from typing import Any

from std_srvs.srv import Trigger

from emg_bringup.demo import preparation
from emg_common.cues import Step
from emg_common.frames import REST
from emg_common.health import Role
from emg_common.ros import qos
from emg_common.ros.node import StackNode
from emg_common.ros.procedure import CuePlayer
from emg_common.ros.spin import run
from emg_common.settings import Settings, setting
from emg_msgs.msg import Health, SafetyState
from emg_msgs.srv import SetText
from emg_sim.patient import PatientSettings

_RETRY_S = 1.0
_CUE_S = 2.5


class DemoSettings(Settings):
    seconds: float = setting(30.0, "How long to give cues", "s", ge=1, le=86400)
    out: str = setting("", "Folder for the calibration; a temporary one if empty")


class DemoNode(StackNode[DemoSettings]):
    def __init__(self, args: list[str] | None = None) -> None:
        super().__init__("demo", DemoSettings, args, report_s=0.5)
        self._cleanup = ExitStack()
        self._folder = Path(self.settings.out or self._cleanup.enter_context(tempfile.TemporaryDirectory()))
        self._cues = CuePlayer(self)
        self._ready = self._real_device = False
        self._watches = [
            self.create_subscription(SafetyState, "safety/state", self._on_state, qos.NEWEST),
            self.create_subscription(Health, "safety/health", self._on_health, qos.NEWEST),
        ]
        self._arm: Any = self.create_client(Trigger, "safety/arm")
        self._script = self._fes()
        self.create_timer(0.05, self._step)

    def close(self) -> None:
        self._cleanup.close()

    def _step(self) -> None:
        next(self._script, None)

    def _fes(self) -> Iterator[object]:
        load: Any = self.create_client(SetText, "fes/load_calibration")
        path = self._folder / "calibration.yaml"
        preparation.calibrate_fes(PatientSettings(seed=2)).save(path, force=True)
        yield from self._insist(load, SetText.Request(value=str(path.absolute())))
        yield from self._arm_emulators()
        labels = islice(cycle([REST, "grasp", REST, "open"]), round(self.settings.seconds / _CUE_S) + 1)
        yield from self._cues.play([Step(label, _CUE_S) for label in labels])

    def _arm_emulators(self) -> Iterator[None]:
        yield from self._insist(self._arm, Trigger.Request(), lambda: self._ready and not self._real_device)
        for watch in self._watches:
            self.destroy_subscription(watch)

    def _insist(self, client: Any, request: Any, allowed: Callable[[], bool] = lambda: True) -> Iterator[None]:
        """Call a service until it agrees."""
        while True:
            yield
            if allowed() and client.service_is_ready():
                future, deadline = client.call_async(request), time.monotonic() + _RETRY_S
                while not future.done() and time.monotonic() < deadline:
                    yield
                if future.done() and future.result().success:
                    return

    def _on_state(self, state: SafetyState) -> None:
        self._ready = state.assembled and state.simulated and not state.problems

    def _on_health(self, health: Health) -> None:
        if health.role in (Role.SOURCE, Role.ACTUATOR) and not health.simulated and not self._real_device:
            self._real_device = True
            self.get_logger().error(f"{health.node} has a real device, so the demo will not arm")


def main() -> None:
    run(DemoNode)


if __name__ == "__main__":
    main()
