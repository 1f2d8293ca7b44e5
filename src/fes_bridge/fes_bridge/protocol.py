"""The movements of contralateral FES, and the published cue sequences."""

from enum import StrEnum
from typing import NamedTuple

from emg_common.cues import Step


class Hand(StrEnum):
    REST = "rest"
    GRASP = "grasp"
    OPEN = "open"


MOVEMENTS = (Hand.GRASP, Hand.OPEN)
"""In the order of their EMG channels: flexor, then extensor."""

PARTIAL_SHARE = 0.35
"""A partial effort as a share of a full one. The published subject's were 0.35 and 0.30."""


class Decision(NamedTuple):
    last_index: int
    """The running index of the newest sample used."""
    hand: Hand
    confidence: float = 1.0
    effort: float = 0.0
    """1 is the calibrated full effort."""


def _round(movement: Hand, verb: str) -> list[Step]:
    partial = Step(f"partial {movement}", 3.0, PARTIAL_SHARE, f"{verb} halfway, gently")
    return [Step(Hand.REST, 9.0, 0.0, "Relax"), partial, Step(movement, 6.0, 1.0, f"{verb} fully"), partial]


CALIBRATION_STEPS = (
    *(_round(Hand.GRASP, "Close your hand") + _round(Hand.OPEN, "Open your hand")) * 2,
    Step(Hand.REST, 3.0, 0.0, "Relax"),
)
"""87 s."""


def trapezoid_steps(duration_s: float) -> list[Step]:
    """Rest, rise, hold and fall, for open and grasp in turn, until `duration_s`."""
    steps: list[Step] = []
    while duration_s > 0:
        movement = MOVEMENTS[1 - len(steps) // 4 % 2]
        label, length_s, start, end = (
            (Hand.REST, 3.0, 0.0, 0.0),
            (movement, 1.5, 0.0, 1.0),
            (movement, 3.0, 1.0, 1.0),
            (movement, 1.5, 1.0, 0.0),
        )[len(steps) % 4]
        share = min(1.0, duration_s / length_s)
        steps.append(Step(label, length_s * share, start, end_level=start + (end - start) * share))
        duration_s -= length_s
    return steps
