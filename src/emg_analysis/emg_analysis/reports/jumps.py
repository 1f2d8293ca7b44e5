"""Jumps: their events, and each muscle about take-off and landing."""

import numpy as np

from emg_analysis import plots
from emg_analysis.banks import Bank
from emg_analysis.jump_trials import PHASES, Phase, Trial, jump_row
from emg_analysis.jumps import Jump
from emg_analysis.reports.report import Report
from emg_recording import Kind

_MOST_JUMPS, _MOST_MUSCLES = 3, 8


def add(report: Report, trial: Trial, bank: Bank = Bank.CORRECTED) -> None:
    numbered = list(enumerate(trial.jumps, 1))
    rows = [{"jump": number, **jump_row(jump)} for number, jump in numbered]
    report.keep("jumps", rows)
    best_number, best = max(numbered, key=lambda entry: entry[1].height_m)
    which = "The jump" if len(rows) == 1 else f"The highest of {len(rows)} jumps"
    report.findings.append(f"{which} reached {100 * best.height_m:.1f} cm, with {best.flight_time_s:.3f} s of flight.")
    report.section("Jumps")
    if best.mounting:
        report.text(f"Mounting check: {best.mounting}. The events do not depend on that.")
    _events(report, trial, sorted(sorted(numbered, key=lambda entry: -entry[1].height_m)[:_MOST_JUMPS]))
    columns = {"jump": "Jump", "takeoff_s": "Take-off [s]", "landing_s": "Landing [s]", "flight_time_s": "Flight [s]"}
    report.records(
        rows,
        columns | {"height_m": "Height [m]", "height_from_peaks_m": "Height from peaks [m]", "tilt_deg": "Tilt [deg]"},
    )
    phases = {number: list(trial.phases(jump, bank)) for number, jump in numbered}
    every = [(number, phase) for number, own in phases.items() for phase in own]
    report.keep("jump_muscles", [{"jump": number, **phase.summary()} for number, phase in every])
    bands = [{"jump": n, "channel": p.muscle.name, "phase": p.name, **row} for n, p in every for row in p.band_rows()]
    report.keep("jump_bands", bands)
    if shown := phases[best_number]:
        report.section(f"Muscles in jump {best_number}")
        for note in dict.fromkeys(note for phase in shown for note in phase.bands.notes):
            report.text(f"{note}.")
        columns = {
            "channel": "Muscle",
            "phase": "Phase",
            "activation_s": "Half of peak at [s]",
            "rms": f"RMS [{shown[0].muscle.unit}]",
        }
        columns |= {"mean_hz": "Mean frequency [Hz]", "median_hz": "Median frequency [Hz]"}
        summaries = sorted(
            (phase.summary() for phase in shown), key=lambda row: (row["phase"] != "takeoff", row["activation_s"])
        )
        report.records(
            summaries, columns, f"In the order in which they switch on, timed from the event. Bands: {bank}."
        )
        for muscle in trial.muscles[:_MOST_MUSCLES]:
            if own := [phase for phase in shown if phase.muscle is muscle]:
                _maps(report, own)


def _events(report: Report, trial: Trial, jumps: list[tuple[int, Jump]]) -> None:
    sensor, times_s = trial.sensor, trial.sensor.times_s
    label = f"{'Force' if sensor.kind is Kind.FORCE else 'Acceleration'} [{sensor.channels[0].unit}]"
    values = np.linalg.norm(trial.signal, axis=1)
    caption = f"{sensor.name or 'Sensor'}: the magnitude, with push-off and impact marked and the flight shaded."
    with report.figure(caption, 1, len(jumps), row_height_in=2.0, sharey=True) as axes:
        for ax, (number, jump) in zip(axes, jumps, strict=True):
            near = (times_s > jump.takeoff_s - 1.2) & (times_s < jump.landing_s + 0.8)
            plots.trace(ax, times_s[near], values[near])
            plots.shade(ax, [(jump.takeoff_s, jump.landing_s)])
            marks = [jump.push_off_s, jump.impact_s]
            ax.plot(marks, np.interp(marks, times_s, values), "v", color=plots.RED, markersize=5)
            ax.set(title=f"Jump {number}: {100 * jump.height_m:.1f} cm", xlabel="Time [s]")
        axes[0].set_ylabel(label)


def _maps(report: Report, phases: list[Phase]) -> None:
    name = phases[0].muscle.name
    caption = f"{name}: each band's intensity (brighter is more), activation time (dots) and share of the energy."
    widths = [width for phase in phases for width in (sum(PHASES[phase.name]), 0.25)]
    with report.figure(caption, 1, len(widths), sharey=True, width_ratios=widths) as axes:
        for phase, ax, side in zip(phases, axes[::2], axes[1::2], strict=True):
            bands, rows = phase.bands, np.arange(len(phase.bands.centres_hz))
            extent = (bands.times_s[0], bands.times_s[-1], -0.5, len(rows) - 0.5)
            ax.imshow(np.sqrt(bands.intensity), aspect="auto", origin="lower", extent=extent, interpolation="nearest")
            ax.plot(
                bands.activation_s,
                rows,
                "o",
                color="white",
                markeredgecolor="black",
                markeredgewidth=0.4,
                markersize=3.5,
            )
            ax.axvline(0, color="white", linewidth=0.8, linestyle="--")
            ax.set(
                title=name if ax is axes[0] else "",
                xlabel=f"Time from {phase.name.replace('takeoff', 'take-off')} [s]",
                xlim=extent[:2],
            )
            side.barh(rows, 100 * bands.energy_share)
            side.set_xlabel("Energy [%]")
        axes[0].set_yticks(rows[::2], [f"{hz:.0f}" for hz in bands.centres_hz[::2]])
        axes[0].set_ylabel("Band centre [Hz]")
