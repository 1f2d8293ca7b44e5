"""Finding each channel's thresholds, one confirmed step at a time."""

from collections.abc import Sequence

from emg_common.errors import InputError
from fes_bridge.calibration import Output
from fes_bridge.protocol import Hand

ANSWERS = ("up", "again", "twitch", *"123456789", "full")
"""A digit says how many tenths of the movement the last train gave."""

_TRAIN_S, _PAUSE_S = 2.0, 1.1  # The pause is just over what the stimulator counts as a break.


class Staircase:
    """No current flows unless the operator has just asked for it, and then for one short train."""

    def __init__(self, channels: Sequence[tuple[int, Hand]], step_ma: float, ceilings_ma: Sequence[float]) -> None:
        self._todo, self._step_ma, self._ceilings_ma = list(channels), step_ma, ceilings_ma
        self._level_ma = self._motor_ma = 0.0
        self._between: list[tuple[float, float]] = []
        self._starts_s = self._ends_s = float("-inf")
        self.outputs: list[Output] = []

    @property
    def done(self) -> bool:
        return not self._todo

    @property
    def progress(self) -> float:
        return len(self.outputs) / (len(self.outputs) + len(self._todo))

    def busy(self, now_s: float) -> bool:
        return now_s < self._ends_s

    def current_ma(self, now_s: float) -> list[float]:
        if self.done or not self._starts_s <= now_s < self._ends_s:
            return []
        return [0.0] * (self._todo[0][0] - 1) + [self._level_ma]

    def prompt(self, now_s: float) -> str:
        channel, hand = self._todo[0]
        state = "stimulating at" if self.busy(now_s) else "waiting after"
        looking_for = f"the full {hand}" if self._motor_ma else "the first twitch"
        return f"channel {channel}, {state} {self._level_ma:g} mA: watch for {looking_for}"

    def answer(self, word: str, now_s: float) -> None:
        if word not in ANSWERS or self.done:
            raise InputError(f"answer with one of: {', '.join(ANSWERS)}")
        if self.busy(now_s):
            raise InputError("wait for this train to end")
        if word == "up":
            if self._level_ma + self._step_ma > (ceiling := self._ceilings_ma[self._todo[0][0] - 1]):
                raise InputError(f"{ceiling:g} mA is this channel's limit: move the electrodes, or raise ceiling_ma")
            self._level_ma += self._step_ma
        if not self._level_ma:
            raise InputError("no current has been tried yet: step up first")
        if word in ("up", "again"):
            self._starts_s = max(now_s, self._ends_s + _PAUSE_S)
            self._ends_s = self._starts_s + _TRAIN_S
        else:
            self._mark(word)

    def _mark(self, word: str) -> None:
        if word == "twitch":
            self._motor_ma, self._between = self._level_ma, []
        elif self._level_ma <= self._motor_ma or not self._motor_ma:
            raise InputError("mark the first twitch, and step up from it, before grading the movement")
        elif word == "full":
            channel, hand = self._todo.pop(0)
            between = tuple(point for point in self._between if point[0] < self._level_ma)
            self.outputs.append(
                Output(
                    channel=channel,
                    movement=hand,
                    motor_ma=self._motor_ma,
                    functional_ma=self._level_ma,
                    between=between,
                )
            )
            self._level_ma, self._motor_ma, self._between = 0.0, 0.0, []
        else:
            share = int(word) / 10
            self._between = [p for p in self._between if p[0] < self._level_ma and p[1] < share] + [
                (self._level_ma, share)
            ]
