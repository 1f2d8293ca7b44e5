"""Runs knee routines: passive, triggered by effort, or following the estimated angle."""

import math
import time

from emg_common.cues import Step
from emg_common.errors import InputError
from emg_common.frames import REST, Frame
from emg_common.ros import qos
from emg_common.ros.messages import seconds
from emg_common.ros.spin import run
from emg_common.settings import setting
from emg_msgs.msg import EstimatedAngle
from orthosis_control.muscles import Muscles
from orthosis_control.nodes._exercise_node import ExerciseNode, ExerciseSettings
from orthosis_control.runs import Mode, Motion, Patient, RunSettings
from orthosis_control.trajectory import Phase

_FRESH_S = 0.3


class KneeSettings(ExerciseSettings):
    channels: tuple[str, ...] = setting((), "The EMG channels in use; empty for all")
    trigger: float = setting(2.5, "The RMS that starts a repetition, as a multiple of rest", ge=1.2, le=50)
    min_confidence: float = setting(RunSettings.min_confidence, "Below this an estimate is not followed", ge=0, le=1)


class KneeNode(ExerciseNode[KneeSettings]):
    JOINT = "knee"
    MODES = (Mode.PASSIVE, Mode.TRIGGERED, Mode.FOLLOW)

    def __init__(self, args: list[str] | None = None) -> None:
        super().__init__("knee_orthosis", KneeSettings, args)
        self._estimate: EstimatedAngle | None = None
        self.create_subscription(EstimatedAngle, "knee/estimated_angle", self._on_estimate, qos.NEWEST)

    def begin(self, frame: Frame) -> None:
        self.muscles = Muscles(self.settings.guard, frame, self.settings.channels or frame.channels)

    def process(self, frame: Frame) -> None:
        if self.muscles:
            self.muscles.process(frame)

    def patient(self) -> Patient:
        working = self.muscles is not None and (self.muscles.above_rest > self.settings.trigger).any()
        estimate, intention = self._estimate, (math.nan, 0.0)
        if estimate and abs(time.time() - seconds(estimate.header.stamp)) <= _FRESH_S:
            intention = (estimate.angle, estimate.confidence)
        return Patient(working=frozenset({-1, 1} if working else ()), intention=intention)

    def check_mode(self, mode: Mode) -> None:
        if mode is Mode.FOLLOW and not self._estimate:
            raise InputError("follow mode needs an estimated angle; run 'emg calibrate knee'")

    def cue_for(self, motion: Motion) -> Step:
        segment = motion.segment
        if segment.phase not in (Phase.MOVE, Phase.HOLD) or (self.mode is Mode.TRIGGERED and not motion.waiting):
            return Step(REST, 0, 0, "Relax")
        if self.mode is Mode.TRIGGERED:
            label, prompt = ("flex", "Bend") if segment.end > segment.start else ("extend", "Straighten")
            return Step(label, 0, 0.5, f"{prompt} your knee to start")
        return Step("hold", 0, prompt=f"Hold your knee at {math.degrees(segment.end):.0f} degrees", angle=segment.end)

    def _on_estimate(self, estimate: EstimatedAngle) -> None:
        self._estimate = estimate


def main() -> None:
    run(KneeNode)


if __name__ == "__main__":
    main()
