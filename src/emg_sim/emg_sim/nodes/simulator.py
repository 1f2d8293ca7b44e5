"""The simulated patient, wired to emulated devices that the real drivers open."""

from contextlib import ExitStack
from typing import Any, Literal

from emg_common.ports import simulated_port
from emg_common.ros import qos
from emg_common.ros.node import StackNode
from emg_common.ros.spin import run
from emg_common.settings import setting
from emg_msgs.msg import Cue
from emg_sim.bodies import FOREARM
from emg_sim.emulators.cyton import CytonEmulator
from emg_sim.emulators.pty import PtyDevice
from emg_sim.patient import Patient, PatientSettings


class SimulatorSettings(PatientSettings):
    scenario: Literal["forearm"] = setting("forearm", "The limb and devices to simulate")


class SimulatorNode(StackNode[SimulatorSettings]):
    def __init__(self, args: list[str] | None = None) -> None:
        super().__init__("simulator", SimulatorSettings, args, report_s=0.1)
        self._patient = Patient(FOREARM, self.settings)
        self._devices = ExitStack()
        self._amplifier = self._attach("emg", CytonEmulator(self._patient.sample))
        self.create_subscription(Cue, "therapy/cue", self._on_cue, qos.STREAM)

    def close(self) -> None:
        self._devices.close()

    def _attach(self, name: str, emulator: Any) -> PtyDevice[Any]:
        return self._devices.enter_context(PtyDevice(emulator, simulated_port(self.get_namespace(), name)))

    def _on_cue(self, message: Cue) -> None:
        with self._amplifier.lock:
            self._patient.cue(message.label, message.level)


def main() -> None:
    run(SimulatorNode)


if __name__ == "__main__":
    main()
