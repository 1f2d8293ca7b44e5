"""From a decision to current: the monotone map, allowance for fatigue, and the triggered train."""

import numpy as np

from emg_common.settings import Settings, setting
from fes_bridge.calibration import Output
from fes_bridge.protocol import Hand

_FULL_FROM = 0.85  # A full effort wavers, and should still give the full movement.
_STEPS = 200
_TIRING_S, _RECOVERY_S = 150.0, 300.0


class TrainSettings(Settings):
    rise_s: float = setting(1.0, "From the motor to the functional threshold", "s", ge=0.1, le=10)
    hold_s: float = setting(3.0, "At the functional threshold", "s", ge=0, le=15)
    fall_s: float = setting(1.0, "Back to the motor threshold", "s", ge=0, le=10)
    rest_s: float = setting(1.5, "Relaxation that is needed before the next train", "s", ge=0.3, le=60)


def movement_share(effort: float, partial_effort: float) -> float:
    """How much of the movement an effort asks for. The calibrated partial effort asks for half."""
    if effort < partial_effort:
        return max(0.0, 0.75 * effort / partial_effort - 0.25)
    return min(1.0, 0.5 + 0.5 * (effort - partial_effort) / (_FULL_FROM - partial_effort))


class CurrentMap:
    """The current that gives a share of the movement: straight lines through every point of the staircase."""

    def __init__(self, output: Output) -> None:
        currents, shares = zip(*output.curve, strict=True)
        table = np.interp(np.linspace(0, 1, _STEPS + 1), shares, currents)
        self._currents: list[float] = table.tolist()

    def __call__(self, share: float) -> float:
        return self._currents[round(_STEPS * min(max(share, 0.0), 1.0))]


class Fatigue:
    """An estimate, from time under current alone, of how tired a stimulated muscle is: 0 is fresh and 1 is spent."""

    def __init__(self) -> None:
        self.level = 0.0

    def advance(self, load: float, elapsed_s: float) -> None:
        self.level += elapsed_s * (load * (1 - self.level) / _TIRING_S - self.level / _RECOVERY_S)


class TriggeredTrain:
    """A detected effort starts one ramp, hold and ramp. The next needs a rest first."""

    def __init__(self, settings: TrainSettings) -> None:
        self._settings = settings
        self._times = np.cumsum([0.0, settings.rise_s, settings.hold_s, settings.fall_s])
        self.abort()

    def abort(self) -> None:
        self._hand, self._elapsed_s, self._rested_s = Hand.REST, 0.0, 0.0

    def advance(self, detected: Hand, elapsed_s: float) -> tuple[Hand, float]:
        """The movement to stimulate, and how much of it."""
        if self._hand is not Hand.REST:
            self._elapsed_s += elapsed_s
            if self._elapsed_s > self._times[-1]:
                self.abort()
        elif detected is Hand.REST:
            self._rested_s += elapsed_s
        elif self._rested_s >= self._settings.rest_s:
            self._hand = detected
        else:
            self._rested_s = 0.0
        return self._hand, float(np.interp(self._elapsed_s, self._times, [0.0, 1.0, 1.0, 0.0]))
