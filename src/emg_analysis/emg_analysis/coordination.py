"""How muscles work together, and how they follow a joint's movement."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import signal

from emg_analysis.onsets import Burst
from emg_analysis.signals import Vector, moving_mean, one_channel
from emg_common.errors import InputError

_LEAST_RANGE = np.radians(3)
_SMOOTHING_S = 0.1


class Lag(NamedTuple):
    channel: int
    lag_s: float
    """The median time from the first muscle's onset to this one's."""
    episodes: int


def co_contraction(first: ArrayLike, second: ArrayLike) -> float:
    """Twice the activity that two envelopes have in common, over their sum: 0 if they take turns, 1 if they are equal.

    Scale each to its own maximum first.
    """
    a, b = one_channel(first), one_channel(second)
    if len(a) != len(b):
        raise InputError(f"the envelopes differ in length: {len(a)} and {len(b)} samples")
    total = np.nansum(a + b)
    return float(2 * np.nansum(np.minimum(a, b)) / total) if total > 0 else np.nan


def activation_order(bursts: Iterable[Burst]) -> list[Lag]:
    """The muscles, earliest first, over the episodes in which bursts of two or more overlap."""
    episodes: list[dict[int, float]] = []
    end_s = -np.inf
    for channel, onset_s, offset_s in sorted(bursts, key=lambda burst: burst.onset_s):
        if onset_s > end_s:
            episodes.append({})
        episodes[-1].setdefault(channel, onset_s)
        end_s = max(end_s, offset_s)
    lags = defaultdict(list)
    for onsets in (onsets for onsets in episodes if len(onsets) > 1):
        for channel, onset_s in onsets.items():
            lags[channel].append(onset_s - min(onsets.values()))
    return sorted((Lag(channel, float(np.median(v)), len(v)) for channel, v in lags.items()), key=lambda lag: lag.lag_s)


def find_cycles(angle: ArrayLike, rate_hz: float) -> list[tuple[float, float]]:
    """Start and end in seconds of each movement out and back, in an angle in radians. Rests between are left out."""
    x = one_channel(angle, rate_hz)
    known = np.flatnonzero(np.isfinite(x))
    if len(known) < 2 or (extent := np.ptp(x[known])) < _LEAST_RANGE:
        return []
    x = np.interp(np.arange(len(x)), known, x[known])
    x = x - x[0]
    # A sweep to both sides goes out from the side that it visits first.
    both_sides = min(x.max(), -x.min()) > 0.3 * extent
    x = x * (-np.sign(x[(np.abs(x) > 0.3 * extent).argmax()]) if both_sides else np.sign(x.max() + x.min()))
    tops, _ = signal.find_peaks(x, prominence=0.3 * extent)
    # A flat top can hold several equal peaks.
    tops = tops[[not i or x[tops[i - 1] : top].min() < x[top] - 0.3 * extent for i, top in enumerate(tops)]]
    smooth = moving_mean(x, _SMOOTHING_S, rate_hz)
    return [
        (
            float(top - _run_out(smooth[before : top + 1][::-1])) / rate_hz,
            float(top + _run_out(smooth[top:after])) / rate_hz,
        )
        for before, top, after in zip([0, *tops[:-1]], tops, [*tops[1:], len(x)], strict=False)
    ]


def _run_out(fall: Vector) -> int:
    """Where a fall from its first value comes to rest, once most of it is done."""
    speed = -np.diff(fall, append=fall[-1])
    nearly = int((fall <= fall.min() + 0.25 * np.ptp(fall)).argmax())
    return nearly + int((speed[nearly:] <= 0.05 * speed.max()).argmax())
