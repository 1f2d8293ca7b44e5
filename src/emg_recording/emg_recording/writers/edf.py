"""EDF+, with 16 bits over each channel's own range. Labels and gaps become annotations."""

import math
import unicodedata
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import numpy as np
from edfio import Edf, EdfAnnotation, EdfSignal

from emg_common.errors import InputError
from emg_common.files import atomic_write
from emg_recording.formats.edf import GAP, PADDING, TRACK_MARK
from emg_recording.limits import check_size
from emg_recording.recording import Recording
from emg_recording.timebase import resample
from emg_recording.units import shown
from emg_recording.writers.naming import headings

_LONGEST_RECORD_S = 30


def write(recording: Recording, path: Path, *, force: bool) -> list[str]:
    start_s = recording.streams[0].start_s
    length_s = max(stream.start_s + stream.duration_s for stream in recording.streams) - start_s
    rates, record_s = _rates(recording)
    padded_s = math.ceil(length_s / record_s - 1e-9) * record_s
    check_size(padded_s * float(max(rates)), 1)
    names = iter(headings(recording))
    signals: list[EdfSignal] = []
    notes = []
    annotations = [EdfAnnotation(length_s, padded_s - length_s, PADDING)] * (padded_s - length_s > 1e-9)
    for stream, rate in zip(recording.streams, rates, strict=True):
        if abs(rate - stream.rate_hz) > 1e-6:
            notes.append(f"EDF cannot hold {stream.rate_hz:g} Hz, so that stream is interpolated to {rate} Hz")
        grid_s = start_s + np.arange(int(padded_s * rate), dtype=np.float64) / float(rate)
        samples = resample(stream.times_s, stream.samples, grid_s, 1.9 / stream.rate_hz)
        for channel, values in zip(stream.channels, samples.T, strict=True):
            name = next(names)[0]
            label = _label(name, {signal.label for signal in signals})
            notes += ["EDF keeps 16 ASCII characters of a name, so some are changed"] * (label != name)
            unit, scale = ("uV", 1e6) if channel.unit == "V" else shown(channel)
            within = replace(stream, channels=(channel,), samples=values[: round(length_s * rate), np.newaxis])
            gaps = replace(within, rate_hz=float(rate), start_s=0.0).gaps()
            annotations += [EdfAnnotation(first, last - first, GAP + label) for first, last in gaps]
            known = np.isfinite(values)
            data = np.where(known, values, values[known.argmax()] if known.any() else 0).astype(np.float64) * scale
            about = {
                "label": label,
                "physical_dimension": _ascii(unit)[:8],
                "prefiltering": "envelope" * stream.envelope,
            }
            try:
                signals.append(
                    EdfSignal(data, float(rate), physical_range=None, digital_range=(-32768, 32767), **about)
                )
            except ValueError as error:
                raise InputError(f"{path}: EDF cannot hold the channel '{name}' ({error})") from None
    for track, spans in recording.labels.items():
        annotations += [EdfAnnotation(a - start_s, b - a, f"{track}{TRACK_MARK}{label}") for a, b, label in spans]
    with atomic_write(path, force=force) as temporary:
        Edf(signals, data_record_duration=record_s, annotations=annotations).write(temporary)
    return list(dict.fromkeys(notes))


def _rates(recording: Recording) -> tuple[list[Fraction], int]:
    """A record must hold a whole number of every stream's samples. A rate that does not allow it is rounded up."""
    rates, record_s = [], 1
    for stream in recording.streams:
        rate = Fraction(stream.rate_hz).limit_denominator(_LONGEST_RECORD_S)
        if abs(rate - stream.rate_hz) > 1e-6 or math.lcm(record_s, rate.denominator) > _LONGEST_RECORD_S:
            rate = Fraction(math.ceil(stream.rate_hz))
        rates.append(rate)
        record_s = math.lcm(record_s, rate.denominator)
    return rates, record_s


def _ascii(text: str) -> str:
    return "".join(c for c in unicodedata.normalize("NFKD", text) if " " <= c <= "~")


def _label(name: str, taken: set[str]) -> str:
    text = _ascii(name).strip() or "ch"
    label = text if len(text) <= 16 else f"{text[:5]}~{text[-10:]}"
    return label if label not in taken else f"{len(taken) + 1}~{label[-11:]}"
