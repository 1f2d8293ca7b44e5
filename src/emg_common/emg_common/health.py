"""What a node says about itself. The enum values are those of emg_msgs/Health."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Self


class Level(IntEnum):
    READY = 0
    WARNING = 1
    NOT_READY = 2
    STARTING = 3
    LATCHED = 4


class Role(IntEnum):
    OTHER = 0
    SOURCE = 1
    ACTUATOR = 2
    OPERATOR = 3


@dataclass(frozen=True)
class Health:
    """`values` go to /diagnostics; the rest also goes to the supervisor."""

    level: Level = Level.READY
    reason: str = ""
    role: Role = Role.OTHER
    simulated: bool = False
    reset_id: int = 0
    values: Mapping[str, object] = field(default_factory=dict, compare=False)

    def unless(self, problem: str, level: Level = Level.NOT_READY) -> Self:
        """This report, or else `problem` if there is one and nothing as bad is reported yet."""
        return replace(self, level=level, reason=problem) if problem and level > self.level else self
