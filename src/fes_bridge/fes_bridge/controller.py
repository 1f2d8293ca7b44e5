"""Contralateral control: frames of raw EMG in, decisions and currents out."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from emg_common.errors import InputError
from emg_common.frames import Frame
from emg_common.settings import Settings, setting
from emg_processing.guard import GuardSettings, SignalGuard
from fes_bridge.activity import WINDOW_S
from fes_bridge.adaptive import AdaptiveDetector
from fes_bridge.calibration import ControllerName, FesCalibration, Output
from fes_bridge.currents import CurrentMap, Fatigue, TrainSettings, TriggeredTrain, movement_share
from fes_bridge.protocol import MOVEMENTS, Decision, Hand
from fes_bridge.threshold import ThresholdDetector

_ECHO_S = WINDOW_S + 0.12  # Until the last pulse, its M-wave and the filter's ringing have left the window.


class ControlSettings(Settings):
    controller: ControllerName = setting("adaptive", "threshold is the published controller")
    mode: Literal["proportional", "triggered"] = setting(
        "proportional", "Current follows effort, or effort starts a train"
    )
    fatigue_gain: float = setting(1.0, "How much more a tiring muscle gets, up to its functional threshold", ge=0, le=2)
    train: TrainSettings = TrainSettings()
    guard: GuardSettings = GuardSettings()


class Controller:
    """Asks for current on one movement's outputs at a time, and never for more than their functional thresholds."""

    def __init__(self, settings: ControlSettings, calibration: FesCalibration, frame: Frame) -> None:
        if abs(frame.rate_hz / calibration.rate_hz - 1) > 1e-3 or frame.unit != calibration.unit:
            raise InputError(
                f"the calibration is for {calibration.rate_hz:g} Hz in {calibration.unit}, "
                f"but the source gives {frame.rate_hz:g} Hz in {frame.unit}"
            )
        self._settings, self._calibration = settings, calibration
        self._outputs = calibration.currents.outputs
        self.guard = SignalGuard(settings.guard, frame, calibration.channels)
        self._detector = (
            AdaptiveDetector(calibration.adaptive, frame.rate_hz)
            if settings.controller == "adaptive"
            else ThresholdDetector(calibration.threshold, frame.rate_hz)
        )
        self._maps = [CurrentMap(output) for output in self._outputs]
        self._fatigue = {hand: Fatigue() for hand in MOVEMENTS}
        self._train = TriggeredTrain(settings.train)
        self._decision = Decision(0, Hand.REST)
        self._flowing = [0.0] * len(self._outputs)
        self._frequency_hz = calibration.currents.frequency_hz
        self._since_flow_s = self._since_fall_s = np.inf
        self.current_ma = [0.0] * max(output.channel for output in self._outputs)
        """What to ask of the stimulator, channel 1 first."""

    def observe(self, current_ma: Sequence[float], frequency_hz: float) -> None:
        """Take in what the stimulator really gives."""
        flowing = [current_ma[o.channel - 1] if o.channel <= len(current_ma) else 0.0 for o in self._outputs]
        if any(now < before for now, before in zip(flowing, self._flowing, strict=True)):
            self._since_fall_s = self._since_flow_s = 0.0
        self._flowing, self._frequency_hz = flowing, frequency_hz

    def abort_train(self) -> None:
        self._train.abort()

    def process(self, frame: Frame) -> list[Decision]:
        """The decisions that fall in this frame. `current_ma` then holds what follows from the newest."""
        elapsed_s = len(frame.samples) / frame.rate_hz
        self._follow_stimulation(elapsed_s)
        samples, first_index = self.guard.process(frame)
        decisions = self._detector.process(samples, first_index)
        if not self.guard.whole:
            self._decision = Decision(frame.end_index - 1, Hand.REST, 0.0)
            self._train.abort()
        elif decisions:
            self._decision = decisions[-1]
        hand, effort = self._decision.hand, self._decision.effort
        share = None
        if self._settings.mode == "triggered":
            hand, share = self._train.advance(hand, elapsed_s)
        for output, current_map in zip(self._outputs, self._maps, strict=True):
            current = self._current(output, current_map, effort, share) if output.movement is hand else 0.0
            self.current_ma[output.channel - 1] = min(max(current, 0.0), output.functional_ma)
        return decisions

    def _current(self, output: Output, current_map: CurrentMap, effort: float, share: float | None) -> float:
        hand, calibration = output.movement, self._calibration
        if share is not None:
            return current_map(share)
        if self._settings.controller == "threshold":
            slope, intercept = calibration.threshold.line(hand, output.motor_ma, output.functional_ma)
            return slope * effort * calibration.threshold.span(hand)[1] + intercept
        share = movement_share(effort, calibration.adaptive.partial[MOVEMENTS.index(hand)])
        return current_map(share * (1 + self._settings.fatigue_gain * self._fatigue[hand].level))

    def _follow_stimulation(self, elapsed_s: float) -> None:
        self._since_flow_s = 0.0 if any(self._flowing) else self._since_flow_s + elapsed_s
        self._since_fall_s += elapsed_s
        for hand, fatigue in self._fatigue.items():
            loads = (
                now / o.functional_ma for now, o in zip(self._flowing, self._outputs, strict=True) if o.movement is hand
            )
            fatigue.advance(max(loads), elapsed_s)
        if isinstance(self._detector, AdaptiveDetector):
            self._detector.stimulation_hz = self._frequency_hz * (self._since_flow_s < _ECHO_S)
            self._detector.settling = self._since_fall_s < _ECHO_S
