"""The default detector: normalised activity, a trained classifier with hysteresis, and tracking of drift."""

import math
from operator import mul, truediv
from typing import Annotated, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from emg_common.frames import Samples
from emg_common.settings import Settings
from fes_bridge.activity import HOP_S, WINDOW_S, Activity, ActivityMeter
from fes_bridge.protocol import MOVEMENTS, PARTIAL_SHARE, Decision, Hand

_Positive = Annotated[float, Field(gt=0)]
_Partial = Annotated[float, Field(ge=0.1, le=0.7)]

_CONFIRM_S = 0.06  # Longer than the signal guard needs to call a channel flat.
_RELEASE = 0.75  # A movement ends at this share of the onset level.
_SWITCH_ODDS, _ODDS_RANGE = 1.5, (-8.0, 8.0)
_EVIDENCE_S, _EFFORT_S = 0.3, 0.1
_MOTION_RATIO = 9.0  # Unfiltered over filtered power. EMG stays under 3.
_LEAST_SPREAD = 4.0
_IMPLAUSIBLE = 5.0  # Times a full effort.
_FLOOR_S, _FLOOR_RANGE = 20.0, (0.5, 4.0)
_GAIN_S, _GAIN_RANGE = 30.0, (0.7, 1.4)


class AdaptiveModel(Settings):
    mains_hz: float = Field(ge=45, le=65)
    rest_power: tuple[_Positive, _Positive]
    """Mean square of flexor and extensor at rest. Activity is measured in these units."""
    onset: float = Field(gt=1)
    """The activity at which a movement begins."""
    full: tuple[_Positive, _Positive]
    """The activity of a full grasp and of a full opening."""
    partial: tuple[_Partial, _Partial]
    """The effort of a partial grasp and of a partial opening, where 1 is full."""
    weights: tuple[float, float, float, float, float, float]
    bias: float
    """With `weights`, gives the log odds of open against grasp."""

    @classmethod
    def fit(cls, windows: list[Activity], hands: NDArray[np.str_], partial: NDArray[np.bool_], mains_hz: float) -> Self:
        """From labelled windows. Medians keep late reactions from counting."""
        from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

        power = np.array([window.power for window in windows])
        hands = np.where(np.isfinite(power).all(1), hands, "")
        rest_power = np.maximum(np.median(power[hands == Hand.REST], axis=0), 1e-30)
        level = np.sqrt((power / rest_power).mean(1))
        full = [float(np.median(level[(hands == hand) & ~partial])) for hand in MOVEMENTS]
        gentle = [level[(hands == hand) & partial] for hand in MOVEMENTS]
        weak = [
            float(np.median(g)) if len(g) else 1 + PARTIAL_SHARE * (f - 1) for g, f in zip(gentle, full, strict=True)
        ]
        onset = _onset(level[hands == Hand.REST], min(*weak, *full))
        moving = np.isin(hands, MOVEMENTS)
        if all(((hands == hand) & (level > onset)).sum() >= 10 for hand in MOVEMENTS):
            moving &= level > onset
        lda = LinearDiscriminantAnalysis(solver="lsqr", shrinkage=0.01, priors=[0.5, 0.5])
        lda.fit(
            np.array([_features(window, *rest_power.tolist()) for window in windows])[moving],
            hands[moving] == Hand.OPEN,
        )
        return cls.model_validate(
            {
                "mains_hz": mains_hz,
                "rest_power": rest_power.tolist(),
                "onset": onset,
                "full": full,
                "partial": [min(max(_effort(w, f), 0.1), 0.7) for w, f in zip(weak, full, strict=True)],
                "weights": lda.coef_[0].tolist(),
                "bias": float(lda.intercept_[0]),
            }
        )

    def log_odds(self, window: Activity) -> float:
        """Of open against grasp."""
        return self.bias + math.fsum(map(mul, self.weights, _features(window, *self.rest_power)))


class AdaptiveDetector:
    """Decides every 20 ms. Starting a movement takes sustained, plausible activity; ending it takes one window."""

    def __init__(self, model: AdaptiveModel, rate_hz: float) -> None:
        self._model, self._meter = model, ActivityMeter(rate_hz, model.mains_hz)
        self._hand = Hand.REST
        self._rising_s = self._distrust_s = self._odds = self._effort = 0.0
        self._floor = 1.0
        self._gains = [1.0, 1.0]
        self.stimulation_hz = 0.0
        """The frequency of the pulses that may be in the window, or 0."""
        self.settling = False
        """The current has just fallen, so the window holds artefacts that do not repeat, and proves no new effort."""

    def process(self, samples: Samples, first_index: int) -> list[Decision]:
        return [self._decide(window) for window in self._meter.process(samples, first_index, self.stimulation_hz)]

    def _decide(self, window: Activity) -> Decision:
        model, index = self._model, window.last_index
        flexor, extensor = map(truediv, window.power, model.rest_power)
        power = (flexor + extensor) / 2
        moved = window.drift[0] > _MOTION_RATIO * window.power[0] or window.drift[1] > _MOTION_RATIO * window.power[1]
        level = math.sqrt(max(power - self._floor + 1, 0.0)) if math.isfinite(power) else math.inf
        onset = model.onset * math.sqrt(max(self._floor, 1.0))
        self._distrust_s -= HOP_S
        if level > _IMPLAUSIBLE * max(model.full) or (moved and self._hand is Hand.REST and level > onset * _RELEASE):
            self._hand, self._distrust_s = Hand.REST, WINDOW_S
        if self._distrust_s > 0 or level < onset * (1.0 if self._hand is Hand.REST else _RELEASE):
            return self._rest(index, power, level / onset)
        self._rising_s += HOP_S
        # Early in a movement there is little evidence yet, so new windows count for more.
        weight = _clamp(2 * HOP_S / self._rising_s, (HOP_S / _EVIDENCE_S, 1.0))
        self._odds += (_clamp(model.log_odds(window), _ODDS_RANGE) - self._odds) * weight
        favoured = Hand.OPEN if self._odds > 0 else Hand.GRASP
        if self._hand is Hand.REST:
            if self.settling:
                self._rising_s = 0.0
            spread = (window.spread[0] * flexor + window.spread[1] * extensor) / (2 * power)
            if self._rising_s < _CONFIRM_S + HOP_S / 2 or spread < _LEAST_SPREAD:
                return Decision(index, Hand.REST, 0.5)
            self._hand, self._effort = favoured, 0.0
        elif abs(self._odds) > _SWITCH_ODDS and not self.settling:
            self._hand = favoured
        side = MOVEMENTS.index(self._hand)
        self._follow_effort(side, _effort(level, model.full[side]))
        return Decision(index, self._hand, 1 / (1 + math.exp(self._odds * (1 - 2 * side))), self._effort)

    def _rest(self, index: int, power: float, share_of_onset: float) -> Decision:
        self._hand, self._rising_s = Hand.REST, 0.0
        if self._distrust_s > 0:
            return Decision(index, Hand.REST, 0.0)
        if not self.stimulation_hz:
            self._floor = _clamp(self._floor + (power - self._floor) * HOP_S / _FLOOR_S, _FLOOR_RANGE)
        return Decision(index, Hand.REST, 1 - share_of_onset**2 / 2)

    def _follow_effort(self, side: int, effort: float) -> None:
        """Near-full efforts teach it what full is today, as skin and fatigue change the amplitude."""
        gain = self._gains[side]
        if effort > 0.7 * gain:
            self._gains[side] = _clamp(gain + (effort - gain) * HOP_S / _GAIN_S, _GAIN_RANGE)
        change = (effort / gain - self._effort) * HOP_S / _EFFORT_S
        self._effort += min(change, 0.0) if self.settling else change


def _features(window: Activity, flexor_rest: float, extensor_rest: float) -> list[float]:
    shares = map(truediv, window.power + window.roughness, (flexor_rest, extensor_rest) * 2)
    return [math.log(share + 1e-6) for share in shares] + [math.atanh(0.999 * r) for r in window.correlation]


def _onset(rest: Samples, weakest: float) -> float:
    """Between rest and the weakest effort on a log scale, and clear of the scatter of rest."""
    return max(math.sqrt(weakest), float(np.quantile(rest, 0.75)) * 1.5, 1.6)


def _effort(level: float, full: float) -> float:
    return math.sqrt(max(level**2 - 1, 0.0) / max(full**2 - 1, 1e-6))


def _clamp(value: float, bounds: tuple[float, float]) -> float:
    return min(max(value, bounds[0]), bounds[1])
