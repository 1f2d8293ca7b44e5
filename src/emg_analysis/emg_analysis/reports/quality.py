"""Whether the signal can be trusted."""

from typing import Any

import numpy as np

from emg_analysis.muscles import Muscle
from emg_analysis.reports.report import Report, listed
from emg_common.frames import Frame, samples_in
from emg_processing.quality import QualityMonitor, QualitySettings

_FAULTS = {"missing": (1.0, "lacks samples"), "flat": (5.0, "is flat"), "clipped": (0.1, "is clipped")}
"""For each fault, the percentage of the time from which it is a finding."""


def add(report: Report, muscles: list[Muscle]) -> None:
    rows = [_judge(muscle) for muscle in muscles]
    report.keep("quality", rows)
    count = len(report.findings)
    for fault, (limit, words) in _FAULTS.items():
        if bad := [
            f"{row['channel']} ({row[f'{fault}_percent']:.3g}%)" for row in rows if row[f"{fault}_percent"] > limit
        ]:
            report.findings.append(
                f"For part of the time the signal {words} in {listed(bad)}: treat its figures with care."
            )
    humming = [row["channel"] for row in rows if row["mains"] > 2 * row["noise_floor"]]
    if humming and not muscles[0].settings.notch_hz:
        report.findings.append(f"Mains hum is well above the noise in {listed(humming)}; --notch 50 or 60 removes it.")
    if count == len(report.findings):
        report.findings.append("No channel shows notable gaps, flat stretches or clipping.")
    unit = muscles[0].unit
    report.section("Signal quality")
    columns = {"channel": "Channel", "noise_floor": f"Noise floor [{unit}]", "mains": f"Mains [{unit}]"}
    columns |= {f"{fault}_percent": f"{fault.capitalize()} [%]" for fault in (*_FAULTS, "motion")}
    report.records(rows, columns, "RMS of the raw signal's quiet stretches and of its hum, and shares of the time.")


def _judge(muscle: Muscle) -> dict[str, Any]:
    x, size = muscle.raw, samples_in(0.5, muscle.rate_hz)
    monitor = QualityMonitor(QualitySettings(), muscle.rate_hz)
    frames = (Frame(x[at : at + size, np.newaxis], muscle.rate_hz, ("",), at) for at in range(0, len(x), size))
    verdicts = [found[0] for found in map(monitor.process, frames) if found]
    known = x[np.isfinite(x)]
    # A file does not say where its amplifier rails, but a signal that sits on its own extreme has been cut there.
    extremes = [known.max(), *[known.min()] * (not muscle.stream.envelope)] if known.size and np.ptp(known) else []
    clipped = np.isin(known[1:], extremes) & (known[1:] == known[:-1])

    def typical(name: str, quantile: float) -> float:
        values = [value for verdict in verdicts if np.isfinite(value := getattr(verdict, name))]
        return float(np.quantile(values, quantile)) if values and not muscle.stream.envelope else np.nan

    def percent(name: str) -> float:
        return 100 * sum(getattr(verdict, name) for verdict in verdicts) / max(len(verdicts), 1)

    return {
        "channel": muscle.name,
        "unit": muscle.unit,
        "noise_floor": typical("noise_floor", 0.5),
        "mains": typical("mains", 0.1),  # During a burst the EMG itself fills those frequencies.
        "missing_percent": 100 * (1 - len(known) / len(x)),
        "flat_percent": percent("flat"),
        "clipped_percent": 100 * float(clipped.sum()) / len(x),
        "motion_percent": np.nan if muscle.stream.envelope else percent("motion_artefact"),
    }
