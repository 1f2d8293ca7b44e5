"""Where in a cued span the muscles really contracted. Offline: it looks ahead."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from emg_common.frames import REST, Samples, samples_in
from emg_processing.filters import Filter, FilterSettings, true_runs
from emg_recording import Span, Stream

_STEP_S, _SMOOTHING_STEPS, _HELD_STEPS = 0.01, 5, 10
_RISE = 0.2  # The threshold, as a share of the way from the level at rest to that of the contraction.
_LEAST_CONTRAST = 1.2
_ANTICIPATION_S = 0.3


class Contraction(NamedTuple):
    """Both are NaN where none stands out from rest."""

    onset_s: float = math.nan
    offset_s: float = math.nan


def find_contractions(
    stream: Stream, spans: Sequence[Span], settings: FilterSettings, overrun_s: float = 0.0
) -> list[Contraction]:
    """For each span, from the first to the last time that the amplitude stays above the threshold for 0.1 s.

    The search runs on for `overrun_s` after the span's end.
    """
    step = samples_in(_STEP_S, stream.rate_hz)
    step_s = step / stream.rate_hz
    level = _amplitude(stream, step, settings)

    def steps(start_s: float, end_s: float) -> slice:
        return slice(*(max(0, round((at_s - stream.start_s) / step_s)) for at_s in (start_s, end_s)))

    def typical(span: Span) -> float:
        quarter_s = (span.end_s - span.start_s) / 4
        values = level[steps(span.start_s + quarter_s, span.end_s - quarter_s / 2)]
        return float(np.nanmedian(values)) if np.isfinite(values).any() else math.nan

    found = []
    for number, span in enumerate(spans):
        around = spans[max(number - 1, 0) : number + 2]
        rests = [typical(other) for other in around if other.label == REST]
        low, high = min(rests, default=math.nan), typical(span)
        if span.label == REST or not high > _LEAST_CONTRAST * low:
            found.append(Contraction())
            continue
        after_rest = number > 0 and spans[number - 1].label == REST
        searched = steps(span.start_s - _ANTICIPATION_S * after_rest, span.end_s + overrun_s)
        runs = [
            run for run in true_runs(level[searched] > low + _RISE * (high - low)) if run[1] - run[0] >= _HELD_STEPS
        ]
        origin_s = stream.start_s + searched.start * step_s
        found.append(
            Contraction(origin_s + runs[0][0] * step_s, origin_s + runs[-1][1] * step_s) if runs else Contraction()
        )
    return found


def _amplitude(stream: Stream, step: int, settings: FilterSettings) -> Samples:
    """The channels' summed RMS over a centred window, once a step."""
    causal, channels = Filter(settings, stream.rate_hz, len(stream.channels)), len(stream.channels)
    whole, chunk = stream.samples[: len(stream.samples) // step * step], 1000 * step
    chunks = (causal.process(whole[at : at + chunk]) for at in range(0, len(whole), chunk))
    half = np.full((_SMOOTHING_STEPS // 2, channels), np.nan)
    powers = np.concatenate([half, *(np.square(x).reshape(-1, step, channels).mean(1) for x in chunks), half])
    smoothed = sum(powers[k : len(powers) - _SMOOTHING_STEPS + 1 + k] for k in range(_SMOOTHING_STEPS))
    return np.asarray(np.sqrt(smoothed / _SMOOTHING_STEPS).sum(1))
