"""An examination: rest, a weak and a maximal contraction (Cabrera Avila and Montes Fernandez, 2012)."""

import numpy as np

from emg_analysis import plots
from emg_analysis.muscles import Muscle
from emg_analysis.reports.activity import MOST_PLOTTED
from emg_analysis.reports.report import Report, listed
from emg_analysis.signals import Vector
from emg_common.frames import REST, samples_in
from emg_recording import Recording, Span

_STATES = (REST, "weak", "maximal")
_SETTLING_SHARE = 0.15
_SWEEP_S = 0.5


def add(report: Report, recording: Recording, muscles: list[Muscle]) -> None:
    spans = next(
        (spans for spans in recording.labels.values() if {*_STATES[1:]} <= {s.label.casefold() for s in spans}), ()
    )
    if not spans:
        return
    report.section("Examination")
    rows, ratios = [], []
    for muscle in muscles:
        parts = {state: x for state in _STATES if len(x := _samples(muscle, spans, state)) > 3}
        own = {}
        for state, x in parts.items():
            values = muscle.features_of(x[np.newaxis])
            own[state] = float(values["rms"][0])
            measures = {"rms": own[state], "peak_to_peak": np.ptp(x), "mdf_hz": values.get("mdf_hz", [np.nan])[0]}
            rows.append({"channel": muscle.name, "state": state, "unit": muscle.unit, **measures})
        if own.get("maximal") and "weak" in own:
            ratios.append(
                f"{muscle.name} {own['maximal']:.0f} {muscle.unit} (weak: {own['weak'] / own['maximal']:.0%} of that)"
            )
        if parts and muscle.column < MOST_PLOTTED:
            with report.figure(
                f"{muscle.name}: a sweep from each state, on one scale.", 1, len(parts), sharey=True
            ) as axes:
                for ax, (state, x) in zip(axes, parts.items(), strict=True):
                    sweep = x[: samples_in(_SWEEP_S, muscle.rate_hz)]
                    plots.trace(ax, 1e3 * np.arange(len(sweep)) / muscle.rate_hz, sweep, linewidth=0.6)
                    ax.set(title=f"{state}: {np.ptp(x):.0f} {muscle.unit} peak to peak", xlabel="Time [ms]")
                axes[0].set_ylabel(f"EMG [{muscle.unit}]")
    report.keep("examination", rows)
    if ratios:
        report.findings.append(f"RMS of the maximal contraction: {listed(ratios)}.")
    unit = muscles[0].unit
    columns = {"channel": "Channel", "state": "State", "rms": f"RMS [{unit}]", "peak_to_peak": f"Peak to peak [{unit}]"}
    report.records(rows, columns | {"mdf_hz": "Median frequency [Hz]"}, "Over the middle 70% of each labelled stretch.")


def _samples(muscle: Muscle, spans: tuple[Span, ...], state: str) -> Vector:
    chosen = ((a, b, _SETTLING_SHARE * (b - a)) for a, b, label in spans if label.casefold() == state)
    x = np.concatenate([[], *(muscle.during(muscle.filtered, a + margin, b - margin) for a, b, margin in chosen)])
    return np.asarray(x[np.isfinite(x)])
