"""Rules that turn each window's class scores into a decision: a class, or None, and the confidence in it."""

import math
from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import NDArray

from emg_common.frames import Samples
from emg_processing.recognition.gaussian import TEMPERATURE
from emg_processing.recognition.learners import softmax
from emg_processing.recognition.pipeline import DecisionSettings

_MOVEMENT_TEMPERATURE = 10.0
# In log-odds: the most that one window, and all windows together, can count against a movement; and how much of the
# case for or against rest carries over to the next window.
_WORST_WINDOW, _WORST_DEFICIT, _REST_HYSTERESIS = 3.0, 15.0, 2.7
_WINDOW_S = 0.04  # The hop at which a window counts in full.


class Decider(ABC):
    """`rest` is the class that means no movement, if there is one."""

    def __init__(self, settings: DecisionSettings, classes: int, rest: int | None, hop_s: float) -> None:
        self._settings, self._classes, self._rest, self._hop_s = settings, classes, rest, hop_s
        self.reset()

    @abstractmethod
    def decide(self, scores: Samples) -> tuple[int | None, float]: ...

    @abstractmethod
    def reset(self) -> None: ...


class EachWindow(Decider):
    def decide(self, scores: Samples) -> tuple[int | None, float]:
        best = int(scores.argmax())
        return best, float(1 / np.exp(scores - scores[best]).sum())

    def reset(self) -> None:
        """It has no memory."""


class Votes(Decider):
    """An output above the cut is a vote. The first class to gather enough is decided, and the count starts again."""

    _votes: NDArray[np.int64]
    _decided: int | None

    def decide(self, scores: Samples) -> tuple[int | None, float]:
        outputs = softmax(scores)
        self._votes += outputs > self._settings.cut
        if self._votes.max() >= self._settings.votes:
            self._decided, self._votes = int(self._votes.argmax()), np.zeros_like(self._votes)
        return self._decided, 0.0 if self._decided is None else float(outputs[self._decided])

    def reset(self) -> None:
        self._votes = np.zeros(self._classes, dtype=int)
        self._decided = None


class Evidence(Decider):
    """Whether there is a movement is decided at once. Which one it is rests on the evidence since it started.

    Rest wipes the evidence, so the memory that steadies a held movement does not delay the next one.
    """

    _evidence: Samples
    _resting: float

    def decide(self, scores: Samples) -> tuple[int | None, float]:
        moving, active, weight = scores[self._movements], 1.0, self._hop_s / _WINDOW_S
        best_score = moving.max()
        moving -= best_score
        if self._rest is not None:
            for_rest = float(scores[self._rest] - best_score) / TEMPERATURE - math.log(
                np.exp(moving / TEMPERATURE).sum()
            )
            self._resting = (
                min(max(0.9**weight * self._resting, -_REST_HYSTERESIS), _REST_HYSTERESIS) + weight * for_rest
            )
            active = (1 - math.tanh(self._resting / 2)) / 2
        evidence = math.exp(-self._hop_s / self._settings.memory_s) * self._evidence
        evidence += np.maximum(moving * (weight / _MOVEMENT_TEMPERATURE), -weight * _WORST_WINDOW)
        best = int(evidence.argmax())
        self._evidence = np.maximum(active * (evidence - evidence[best]), -_WORST_DEFICIT)
        if active < 0.5:
            return self._rest, 1 - active
        return int(self._movements[best]), active / float(np.exp(self._evidence).sum())

    def reset(self) -> None:
        self._movements = np.array([k for k in range(self._classes) if k != self._rest])
        self._evidence, self._resting = np.zeros(len(self._movements)), 0.0


DECIDERS: dict[str, type[Decider]] = {"evidence": Evidence, "votes": Votes, "each": EachWindow}
