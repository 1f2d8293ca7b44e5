"""An exercise under way: along its plan at a pace that the patient may set, or following the patient's intention."""

import math
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

from orthosis_control.exercises import Exercise
from orthosis_control.feasibility import ExerciseError, Outcome
from orthosis_control.trajectory import SLOPE, Phase, Plan, Segment

_EASING_S = 0.5
_FOLLOW_LAG_S, _REACHED = 0.25, math.radians(10)


class Mode(StrEnum):
    PASSIVE = "passive"
    ASSIST = "assist"
    TRIGGERED = "triggered"
    FOLLOW = "follow"


@dataclass(frozen=True)
class RunSettings:
    """Each node declares, as parameters, those that have an effect in it."""

    wait_s: float = 120.0
    spasm_s: float = 0.12
    min_confidence: float = 0.4


@dataclass(frozen=True)
class Patient:
    """What the EMG says now. A direction is +1 towards higher angles, or -1."""

    working: frozenset[int] = frozenset()
    """The directions in which the patient is making an effort."""
    bursting: frozenset[int] = frozenset()
    """The directions in which a muscle pulls hard enough to be a spasm."""
    intention: tuple[float, float] = (math.nan, 0.0)
    """An estimated angle and its confidence."""


class Motion(NamedTuple):
    wanted: tuple[float, float] | None
    """Angle and velocity, or None to hold."""
    segment: Segment
    progress: float
    waiting: bool = False


class PlanRun:
    """Pauses and waits slow the plan's own clock to a halt, so the joint never leaves the planned path."""

    def __init__(self, plan: Plan, mode: Mode, settings: RunSettings) -> None:
        self._plan, self._mode, self._settings = plan, mode, settings
        self._time_s = self._pace = self._against_s = self._waited_s = 0.0
        self._released = 0
        self.paused = False

    def advance(self, elapsed_s: float, patient: Patient, measured: float) -> Motion | None:
        """None once it is complete."""
        segment = self._plan.at(self._time_s).segment
        direction = (segment.end > segment.start) - (segment.end < segment.start)
        self._against_s = self._against_s + elapsed_s if self._pace and -direction in patient.bursting else 0.0
        if self._against_s >= self._settings.spasm_s:
            raise ExerciseError(Outcome.SPASM, f"a burst of EMG against the motion at {math.degrees(measured):.0f} deg")
        waiting = self.paused or (segment.phase is Phase.MOVE and not self._allowed(segment, direction, patient))
        self._waited_s = self._waited_s + elapsed_s if waiting else 0.0
        _give_up_after(self._waited_s, self._settings)
        self._pace = min(max(self._pace + (-elapsed_s if waiting else elapsed_s) / _EASING_S, 0.0), 1.0)
        if not direction or not self._time_s:  # At rest there is nothing to ease.
            self._pace = float(not waiting)
        self._time_s += self._pace * elapsed_s
        if self._time_s >= self._plan.duration_s:
            return None
        angle, velocity, segment = self._plan.at(self._time_s)
        return Motion((angle, velocity * self._pace), segment, self._time_s / self._plan.duration_s, waiting)

    @property
    def repetitions(self) -> int:
        """Those that are complete."""
        ahead = zip(self._plan.starts_s, self._plan.segments, strict=True)
        open_ = (
            s.repetition for start_s, s in ahead if s.phase is Phase.MOVE and start_s + s.duration_s > self._time_s
        )
        return next(open_, self._plan.segments[-1].repetition + 1) - 1

    def _allowed(self, segment: Segment, direction: int, patient: Patient) -> bool:
        if self._mode is Mode.TRIGGERED and patient.working:
            self._released = segment.repetition
        return {
            Mode.ASSIST: direction in patient.working,
            Mode.TRIGGERED: self._released == segment.repetition,
        }.get(self._mode, True)


class FollowRun:
    """Follows the estimated angle within the exercise's range and speed, and counts the holds that the patient makes.

    It ends after the last, or after twice the planned time. Low confidence holds the position.
    """

    def __init__(self, exercise: Exercise, settings: RunSettings, start: float) -> None:
        plan, self._settings = exercise.plan(), settings
        self._low, self._high = math.radians(exercise.low_deg), math.radians(exercise.high_deg)
        self._speed = (self._high - self._low) * float(SLOPE(4 / 9)) / exercise.move_s
        self._goals = [segment for segment in plan.segments if segment.phase is Phase.MOVE]
        self._hold_s, self._left_s = exercise.hold_s, 2 * plan.duration_s
        self._angle = start
        self._done = 0
        self._held_s = self._waited_s = 0.0
        self.paused = False

    def advance(self, elapsed_s: float, patient: Patient, measured: float) -> Motion | None:
        goal, (intention, confidence) = self._goals[self._done], patient.intention
        waiting = self.paused or not (confidence >= self._settings.min_confidence and math.isfinite(intention))
        self._waited_s = self._waited_s + elapsed_s if waiting else 0.0
        _give_up_after(self._waited_s, self._settings)
        if waiting:
            self._angle = measured
            return Motion(None, goal, self._done / len(self._goals), waiting=True)
        self._left_s -= elapsed_s
        velocity = (min(max(intention, self._low), self._high) - self._angle) / _FOLLOW_LAG_S
        velocity = min(max(velocity, -self._speed), self._speed)
        self._angle += velocity * min(elapsed_s, _FOLLOW_LAG_S)
        self._held_s = self._held_s + elapsed_s if abs(measured - goal.end) <= _REACHED else 0.0
        if self._held_s > self._hold_s:
            self._done, self._held_s = self._done + 1, 0.0
        if self._done == len(self._goals) or self._left_s <= 0:
            return None
        shown = goal._replace(phase=Phase.HOLD) if self._held_s else goal
        return Motion((self._angle, velocity), shown, self._done / len(self._goals))

    @property
    def repetitions(self) -> int:
        """Those that are complete."""
        return self._goals[self._done].repetition - 1 if self._done < len(self._goals) else self._goals[-1].repetition


def _give_up_after(waited_s: float, settings: RunSettings) -> None:
    if waited_s > settings.wait_s:
        raise ExerciseError(Outcome.CANCELLED, f"ended after waiting for {settings.wait_s:g} s")
