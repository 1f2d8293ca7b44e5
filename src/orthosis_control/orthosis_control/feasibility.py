"""Whether a device can follow a plan, judged before it moves."""

import math
from enum import IntEnum

import numpy as np

from emg_common.errors import EmgError
from orthosis_control.device import DutyCycle, Mechanics
from orthosis_control.exercises import Exercise
from orthosis_control.trajectory import CURVATURE, PROFILE, SLOPE, Phase, Plan, Segment

_SHARES = np.linspace(0, 1, 201)
_AT_HOME = math.radians(0.5)


class Outcome(IntEnum):
    """The values are those of emg_msgs/RunExercise."""

    COMPLETED = 0
    CANCELLED = 1
    STOPPED = 2
    NOT_ARMED = 3
    BUSY = 4
    INVALID = 5
    OUT_OF_RANGE = 6
    TOO_FAST = 7
    DUTY_CYCLE = 8
    SPASM = 9


class ExerciseError(EmgError):
    def __init__(self, outcome: Outcome, message: str) -> None:
        super().__init__(message)
        self.outcome = outcome


def shortest_time_s(mechanics: Mechanics, start: float, end: float) -> float:
    """Of a move on the polynomial, within the limits on speed and acceleration."""
    distance, top_speed = abs(end - start), mechanics.top_speed(start + (end - start) * PROFILE(_SHARES))
    for_speed = np.max(distance * SLOPE(_SHARES) / top_speed)
    return max(float(for_speed), math.sqrt(distance * np.abs(CURVATURE(_SHARES)).max() / mechanics.acceleration))


def feasible_plan(
    exercise: Exercise, mechanics: Mechanics, measured: float, moving_budget_s: float | None = None
) -> Plan:
    """The exercise's plan, led in gently from the measured angle. Raises `ExerciseError` with what would work."""
    device, plan = mechanics.device, exercise.plan()
    low, high = min(exercise.low_deg, exercise.home_deg), max(exercise.high_deg, exercise.home_deg)
    if low < device.min_deg or high > device.max_deg:
        problem = f"it spans {low:g} to {high:g} deg, but the device allows {device.min_deg:g} to {device.max_deg:g}"
        raise ExerciseError(Outcome.OUT_OF_RANGE, problem)
    moves = {(s.start, s.end, s.duration_s) for s in plan.segments if s.start != s.end}
    slowing = max(shortest_time_s(mechanics, start, end) / duration_s for start, end, duration_s in moves)
    if slowing > 1 + 1e-9:
        needed_s = math.ceil(10 * slowing * exercise.move_s) / 10
        problem = (
            f"the device cannot make these moves in {exercise.move_s:g} s; the shortest move time is {needed_s:g} s"
        )
        raise ExerciseError(Outcome.TOO_FAST, problem)
    start, home = mechanics.clamp(measured), plan.segments[0].start
    if abs(start - home) > _AT_HOME:
        plan = Plan(
            [Segment(Phase.APPROACH, start, home, 1.5 * shortest_time_s(mechanics, start, home)), *plan.segments]
        )
    duty = DutyCycle(device, moving_budget_s)
    for segment in plan.segments:
        duty.advance(segment.start != segment.end, segment.duration_s)
        if duty.moving_budget_s < 0:
            fitting = f"at most {segment.repetition - 1} cycles fit now" if segment.repetition > 1 else "let it rest"
            raise ExerciseError(
                Outcome.DUTY_CYCLE, f"the motor may move {device.duty_cycle:.0%} of the time: {fitting}"
            )
    return plan
