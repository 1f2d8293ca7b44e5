"""Runs ankle exercises under a spasm guard, publishes emg/effort, and calibrates the MVIC."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from emg_common.cues import Step
from emg_common.errors import EmgError, InputError
from emg_common.files import refuse_overwrite
from emg_common.frames import REST, Frame
from emg_common.ros import qos
from emg_common.ros.capture import Capture
from emg_common.ros.messages import float32s, stamped
from emg_common.ros.procedure import Procedure, parse_options
from emg_common.ros.services import offer_text
from emg_common.ros.spin import run
from emg_common.settings import Settings, setting
from emg_msgs.action import Calibrate
from emg_msgs.msg import MuscleEffort
from orthosis_control.muscles import Muscles
from orthosis_control.mvic import MvicCalibration, agreed, calibrate_mvic, window_rms
from orthosis_control.nodes._exercise_node import ExerciseNode, ExerciseSettings
from orthosis_control.runs import Mode, Motion, Patient, RunSettings
from orthosis_control.trajectory import Phase

_MOVEMENTS = {1: ("dorsiflex", "Pull your foot up"), -1: ("plantarflex", "Push your foot down")}
_MOST_ATTEMPTS = 4


class AnkleSettings(ExerciseSettings):
    calibration: str = setting("", "The file from 'emg calibrate mvic'")
    dorsiflexors: tuple[str, ...] = setting(("tibialis",), "EMG channels that pull the foot up", min_length=1)
    plantarflexors: tuple[str, ...] = setting(("gastrocnemius", "peroneus"), "Those that push it down", min_length=1)
    spasm_guard: bool = setting(True, "Halt on a burst of EMG against the motion")
    spasm_percent: float = setting(30.0, "The burst that counts as a spasm", "%MVIC", gt=0, le=200)
    spasm_uv: float = setting(100.0, "The same while there is no calibration", "uV", gt=0)
    spasm_s: float = setting(RunSettings.spasm_s, "How long such a burst may last", "s", ge=0.02, le=1)
    assist_percent: float = setting(12.0, "The effort that moves the foot in assist mode", "%MVIC", gt=0, le=100)


class _MvicOptions(Settings):
    contraction_s: float = setting(3.0, "Length of a contraction", "s", ge=2, le=4)
    rest_s: float = setting(30.0, "Rest between two contractions of one muscle", "s", ge=4, le=300)


class AnkleNode(ExerciseNode[AnkleSettings]):
    JOINT = "ankle"
    MODES = (Mode.PASSIVE, Mode.ASSIST)

    def __init__(self, args: list[str] | None = None) -> None:
        super().__init__("ankle_cpm", AnkleSettings, args)
        self._groups = {1: self.settings.dorsiflexors, -1: self.settings.plantarflexors}
        self._channels = self._groups[1] + self._groups[-1]
        self._directions = np.repeat(list(self._groups), [len(group) for group in self._groups.values()])
        self._calibration: MvicCalibration | None = None
        self._mvic = np.full(len(self._channels), np.nan)
        self._capture = Capture(self.cues)
        self._effort_publisher = self.create_publisher(MuscleEffort, "emg/effort", qos.STREAM)
        self.procedures.offer(Calibrate, "~/calibrate_mvic", self._calibrate)
        offer_text(self, "~/load_calibration", self._load)
        if self.settings.calibration:
            self._load(self.settings.calibration)

    def begin(self, frame: Frame) -> None:
        self._capture.interrupt()
        self.muscles = Muscles(self.settings.guard, frame, self._channels)

    def process(self, frame: Frame) -> None:
        self._capture.add(frame)
        if self.muscles and self.muscles.process(frame) and self._calibration:
            effort = MuscleEffort(channels=self._channels, percent_mvic=float32s(100 * self.muscles.rms / self._mvic))
            self._effort_publisher.publish(stamped(effort, frame.time_of(frame.end_index - 1)))
        if frame.unit != (unit := self._calibration.unit if self._calibration else "V"):
            raise InputError(
                f"the EMG is in {frame.unit}, but the spasm guard works in {unit}; run 'emg calibrate mvic'"
            )

    def patient(self) -> Patient:
        if not self.muscles:
            return Patient()
        rms, settings = self.muscles.filtered_rms, self.settings
        burst = self._mvic * settings.spasm_percent / 100 if self._calibration else settings.spasm_uv * 1e-6
        return Patient(
            working=frozenset(self._directions[rms > self._mvic * settings.assist_percent / 100].tolist()),
            bursting=frozenset(self._directions[(rms > burst) & settings.spasm_guard].tolist()),
        )

    def check_mode(self, mode: Mode) -> None:
        if mode is Mode.ASSIST and not self._calibration:
            raise InputError("assist mode needs the MVIC; run 'emg calibrate mvic'")

    def cue_for(self, motion: Motion) -> Step:
        segment = motion.segment
        if segment.phase is not Phase.MOVE:
            return Step(REST, 0, 0, "Relax")
        label, prompt = _MOVEMENTS[1 if segment.end > segment.start else -1]
        return Step(label, 0, min(1.0, 2 * self.settings.assist_percent / 100), f"{prompt}, gently")

    def _load(self, path: str) -> None:
        calibration = MvicCalibration.load(path)
        if missing := [name for name in self._channels if name not in calibration.rms]:
            raise InputError(f"{path} has no MVIC for {', '.join(missing)}; it has {', '.join(calibration.rms)}")
        self._adopt(calibration, path)

    def _adopt(self, calibration: MvicCalibration, path: str) -> None:
        self._calibration, self._mvic = calibration, np.array([calibration.rms[name] for name in self._channels])
        self.announce(calibration=path)

    def _calibrate(self, goal: Any) -> Procedure:
        """The two groups take turns, so that one rests while the other works. The joint holds throughout."""
        options = parse_options(_MvicOptions, goal.options)
        if goal.path:
            refuse_overwrite(Path(goal.path), force=goal.force)
        peaks: dict[str, list[float]] = {name: [] for name in self._channels}
        pause_s, unit = 3.0, "V"
        for _ in range(_MOST_ATTEMPTS):
            due = [d for d, group in self._groups.items() if any(agreed(peaks[name]) is None for name in group)]
            for direction in due:
                label, prompt = _MOVEMENTS[direction]
                steps = [
                    Step(REST, pause_s, 0, "Relax"),
                    Step(label, options.contraction_s, 1, f"{prompt} as hard as you can"),
                ]
                frame = yield from self._capture.record(steps)
                for name in self._groups[direction]:
                    rms = window_rms(frame.samples[:, frame.channels.index(name)], frame.rate_hz)
                    during = rms[round(len(rms) * pause_s / (pause_s + options.contraction_s)) :]
                    peaks[name] += [float(during.max())] if during.max() > 3 * np.quantile(rms, 0.25) else []
                unit = frame.unit
                pause_s = max(1.0, (options.rest_s - options.contraction_s) / 2) if len(due) > 1 else options.rest_s
        try:
            calibration = calibrate_mvic(peaks, unit)
        except EmgError as error:
            return Calibrate.Result(code=Calibrate.Result.REJECTED, message=str(error))
        if goal.path:
            calibration.save(goal.path, force=goal.force)
        self._adopt(calibration, goal.path)
        return Calibrate.Result(message=f"MVIC: {calibration.describe()}", report=json.dumps(calibration.model_dump()))


def main() -> None:
    run(AnkleNode)


if __name__ == "__main__":
    main()
