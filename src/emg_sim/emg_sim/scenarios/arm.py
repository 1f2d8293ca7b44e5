"""Arm movements: Olimex shields on biceps and triceps, and an Arduino with the IMUs of the trunk and the upper arm."""

from collections.abc import Callable
from pathlib import Path

from emg_common.cues import Step
from emg_sim.arm import ARM, IMU_RATE_HZ, ArmPatient
from emg_sim.emulators.imu import ImuSketchEmulator
from emg_sim.emulators.olimex import OlimexEmulator
from emg_sim.patient import PatientSettings
from emg_sim.scenarios.scenario import Scenario


class ArmScenario(Scenario):
    def __init__(self, settings: PatientSettings, port: Callable[[str], Path]) -> None:
        self._arm = ArmPatient(settings)
        super().__init__(self._arm, port)
        self.attach("emg", OlimexEmulator(self._arm.sample, ARM.rate_hz))
        self.attach("imu", ImuSketchEmulator(self._arm.inertial), tick_s=1 / IMU_RATE_HZ)

    def cue(self, step: Step) -> None:
        """With no position the arm stays where it is, or hangs at the side."""
        super().cue(step)
        self._arm.position = step.position or self._arm.position or "side" * bool(step.label)

    def joints(self) -> dict[str, float]:
        return {"shoulder_flexion": -float(self._arm.angles[0]), "shoulder_abduction": -float(self._arm.angles[1])}
