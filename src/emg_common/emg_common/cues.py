"""What a patient is asked to do, step by step."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Step:
    label: str
    duration_s: float
    level: float = 1.0
    prompt: str = ""
    position: str = ""
    angle: float = 0.0
    end_level: float | None = None
    """If given, the level runs straight to this over the step."""

    def level_at(self, elapsed_s: float) -> float:
        if self.end_level is None:
            return self.level
        return self.level + (self.end_level - self.level) * elapsed_s / self.duration_s


def total_s(steps: Sequence[Step]) -> float:
    return sum(step.duration_s for step in steps)


def step_at(steps: Sequence[Step], time_s: float) -> tuple[int, float] | None:
    """The number of the step under way and the time into it, or None after the last."""
    for number, step in enumerate(steps):
        if time_s < step.duration_s:
            return number, time_s
        time_s -= step.duration_s
    return None
