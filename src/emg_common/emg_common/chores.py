"""Regular work for a thread that mostly waits for messages."""

from collections.abc import Callable
from dataclasses import dataclass

_EARLY_SHARE = 0.2


@dataclass(slots=True)
class _Chore:
    period_s: float
    work: Callable[[], None]
    done_s: float = float("-inf")


class Chores:
    """Waking up costs more than most chores, so one that is nearly due is done while the thread is awake anyway."""

    def __init__(self) -> None:
        self._chores: list[_Chore] = []

    def add(self, period_s: float, work: Callable[[], None]) -> None:
        """Have `work` done at least this often."""
        self._chores.append(_Chore(period_s, work))

    def do(self, now_s: float) -> float:
        """Do what is due, and return when the next must be done."""
        next_s = float("inf")
        for chore in self._chores:
            if now_s >= chore.done_s + (1 - _EARLY_SHARE) * chore.period_s:
                chore.done_s = now_s
                chore.work()
            next_s = min(next_s, chore.done_s + chore.period_s)
        return next_s
