"""The jumps of a recording, with each muscle's EMG about take-off and landing."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from emg_analysis.banks import BandMap, Bank, band_map
from emg_analysis.jumps import LOWEST_RATE_HZ, Jump, JumpMethod, find_jumps
from emg_analysis.muscles import AnalysisSettings, Muscle
from emg_analysis.signals import Vector, moving_mean
from emg_analysis.values import plain
from emg_common.errors import InputError
from emg_common.settings import suggest
from emg_recording import Kind, Recording, Stream

# Seconds before and after each event, as published.
PHASES = {"takeoff": (0.8, 0.1), "landing": (0.25, 0.25)}
NO_JUMP = "no valid jump: that takes a moment of standing still, then a push, 0.15 to 1.1 s of free fall and an impact"
_PHASE_LINE = "  {channel}, {phase}: {rms:.0f} {unit}, mean {mean_hz:.0f} Hz, half of peak at {activation_s:+.3f} s"
_MARGIN_S = 0.4
_BAND = AnalysisSettings(low_hz=0, high_hz=500)


class Phase(NamedTuple):
    muscle: Muscle
    name: str
    bands: BandMap
    """With time 0 at the event."""
    rms: float

    def summary(self) -> dict[str, Any]:
        total = moving_mean(self.bands.intensity.sum(axis=0), 0.025, self.bands.rate_hz)
        return {
            "channel": self.muscle.name,
            "phase": self.name,
            "rms": self.rms,
            "unit": self.muscle.unit,
            "mean_hz": self.bands.mean_hz,
            "median_hz": self.bands.median_hz,
            "activation_s": float(self.bands.times_s[(total >= total.max() / 2).argmax()]) if total.any() else np.nan,
        }

    def band_rows(self) -> list[dict[str, float]]:
        columns = zip(self.bands.centres_hz, self.bands.energy_share, self.bands.activation_s, strict=True)
        return [{"centre_hz": hz, "energy_share": share, "activation_s": at_s} for hz, share, at_s in columns]


@dataclass(frozen=True)
class Trial:
    sensor: Stream
    signal: Vector
    """The accelerometer's axes, or the vertical force."""
    jumps: list[Jump]
    muscles: list[Muscle]

    def phases(self, jump: Jump, bank: Bank) -> Iterator[Phase]:
        for muscle in self.muscles:
            for (name, (before_s, after_s)), at_s in zip(PHASES.items(), (jump.takeoff_s, jump.landing_s), strict=True):
                inside = muscle.during(muscle.filtered, at_s - before_s, at_s + after_s)
                if np.isfinite(inside).sum() > 3:
                    start_s = max(at_s - before_s - _MARGIN_S, muscle.stream.start_s)
                    x = muscle.during(muscle.filtered, start_s, at_s + after_s + _MARGIN_S)
                    bands = band_map(x - np.nanmean(x), muscle.rate_hz, bank, start_s=start_s - at_s)
                    yield Phase(muscle, name, bands.between(-before_s, after_s), float(np.nanstd(inside)))

    def summary(self, bank: Bank) -> dict[str, Any]:
        """Plain values, ready for JSON."""
        jumps = [
            {**jump_row(jump), "muscles": [{**p.summary(), "bands": p.band_rows()} for p in self.phases(jump, bank)]}
            for jump in self.jumps
        ]
        return {"sensor": self.sensor.name, "jumps": plain(jumps)}

    def lines(self, bank: Bank) -> Iterator[str]:
        for number, jump in enumerate(self.jumps, 1):
            yield (
                f"jump {number}: take-off {jump.takeoff_s:.3f} s, flight {jump.flight_time_s:.3f} s,"
                f" height {jump.height_m:.3f} m ({jump.height_from_peaks_m:.3f} m from the peaks)"
            )
            if jump.mounting:
                yield f"  mounting: {jump.mounting}"
            for row in (phase.summary() for phase in self.phases(jump, bank)):
                yield _PHASE_LINE.format_map(row)


def jump_row(jump: Jump) -> dict[str, Any]:
    names = (
        "takeoff_s landing_s flight_time_s height_m height_from_peaks_m push_off_s minimum_s impact_s tilt_deg mounting"
    )
    return {name: getattr(jump, name) for name in names.split()}


def find_trial(
    recording: Recording, method: JumpMethod = JumpMethod.FREE_FALL, sensor: str | None = None
) -> Trial | None:
    """From the named sensor, or the tibialis's, or the first that shows a jump. None if there is no sensor."""
    sensors = [(stream, signal) for stream in recording.streams if (signal := _signal(stream)) is not None]
    sensors = [entry for entry in sensors if entry[0].rate_hz >= LOWEST_RATE_HZ]
    if sensor is not None:
        names = [stream.name for stream, _ in sensors]
        sensors = [entry for entry in sensors if sensor.casefold() in entry[0].name.casefold()]
        if not sensors:
            raise InputError(
                f"{recording.source} has no accelerometer '{sensor}'; {suggest(sensor, filter(None, names))}"
            )
    sensors.sort(key=lambda entry: (entry[0].kind is Kind.FORCE, "tibial" not in entry[0].name.casefold()))
    raw = [
        stream
        for stream in recording.streams
        if stream.kind is Kind.EMG and not stream.envelope and len(stream.samples) > 32
    ]
    muscles = [Muscle(stream, i, _BAND) for stream in raw for i in range(len(stream.channels))]
    for stream, signal in sensors:
        if jumps := find_jumps(signal, stream.rate_hz, method, start_s=stream.start_s):
            return Trial(stream, signal, jumps, muscles)
    return Trial(*sensors[0], [], muscles) if sensors else None


def _signal(stream: Stream) -> Vector | None:
    if stream.kind is Kind.FORCE:
        forces = [name for name, unit in stream.channels if unit != "N m"]
        upright = [name for name in forces if re.search(r"(?i)f_?z|vertical", name)] or forces
        return stream.select(upright).samples.sum(axis=1, dtype=np.float64, keepdims=True) if upright else None
    axes = sorted(name for name, unit in stream.channels if name.startswith("acc_") or unit == "m/s^2")
    return stream.select(axes).samples.astype(np.float64) if stream.kind is Kind.IMU and 1 <= len(axes) <= 3 else None
