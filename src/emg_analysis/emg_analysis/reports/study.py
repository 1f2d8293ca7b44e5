"""Reports across recordings: two groups side by side, and progress by date."""

import datetime
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from emg_analysis import plots
from emg_analysis.banks import Bank
from emg_analysis.jump_trials import find_trial
from emg_analysis.muscles import FEATURE_NAMES, AnalysisSettings, muscles_of
from emg_analysis.reports.report import Report, listed
from emg_analysis.trends import progress
from emg_analysis.values import plain
from emg_common.errors import InputError
from emg_recording import Kind, Recording

Key: TypeAlias = tuple[str, str, str]
"""Channel, feature and the unit of the channel's amplitudes."""

JUMP = "jump"
_NAMES = FEATURE_NAMES | {"height_m": "Height [m]", "flight_time_s": "Flight time [s]"}
_NAMES |= {
    f"{phase}_{key}": f"{words}: {name}"
    for phase, words in (("takeoff", "Take-off"), ("landing", "Landing"))
    for key, name in (("rms", "RMS [{unit}]"), ("mean_hz", "mean frequency [Hz]"), ("activation_s", "activation [s]"))
}
_LEADING = ("rms", "height_m")


class Measured(NamedTuple):
    date: datetime.date
    rows: Sequence[Sequence[Any]]
    """As `measure` gives them."""


def measure(recording: Recording, settings: AnalysisSettings, mvic_uv: Mapping[str, float]) -> list[list[Any]]:
    """Rows of channel, feature, unit and value, in plain types. Several jumps give their mean."""
    values: dict[Key, list[float]] = defaultdict(list)
    trial = find_trial(recording)
    if not (trial and trial.jumps) or any(stream.kind is Kind.EMG for stream in recording.streams):
        for muscle in muscles_of(recording, settings, mvic_uv):
            for feature, value in muscle.features().items():
                values[muscle.name, feature, muscle.unit].append(value)
    for jump in trial.jumps if trial else ():
        for feature in ("height_m", "flight_time_s"):
            values[JUMP, feature, ""].append(getattr(jump, feature))
        for row in (phase.summary() for phase in trial.phases(jump, Bank.CORRECTED)) if trial else ():
            for feature in ("rms", "mean_hz", "activation_s"):
                values[row["channel"], f"{row['phase']}_{feature}", row["unit"]].append(row[feature])
    return [[*key, value] for key, own in values.items() if (value := plain(np.mean(own))) is not None]


def comparison(names: tuple[str, str], groups: tuple[Sequence[Measured], Sequence[Measured]]) -> Report:
    """Each feature's mean in two groups of recordings."""
    first, second = (_gather(group) for group in groups)
    rows: list[dict[str, Any]] = []
    for key in (key for key in first if key in second):
        a, b = np.mean(first[key]), np.mean(second[key])
        spreads = [np.std(own, ddof=1) if len(own) > 1 else np.nan for own in (first[key], second[key])]
        change = 100 * (b / a - 1) if a > 0 and not key[1].endswith("activation_s") else np.nan
        row = {"a": a, "a_sd": spreads[0], "b": b, "b_sd": spreads[1], "difference": b - a, "change_percent": change}
        rows.append({"channel": key[0], "feature": key[1], "name": _name(key), **row})
    if not rows:
        raise InputError("the two have no channel of the same name and unit; rename with --channels when adding them")
    sizes = [
        f"{label} is {name} ({len(group)} recording{'s' * (len(group) > 1)})"
        for label, name, group in zip("AB", names, groups, strict=True)
    ]
    report = Report(f"{names[0]} and {names[1]}", "; ".join(sizes))
    report.keep("comparison", rows)
    for feature in (*_LEADING, "mdf_hz"):
        if chosen := [row for row in rows if row["feature"] == feature and np.isfinite(row["change_percent"])]:
            changes = [f"{row['change_percent']:+.1f}% ({row['channel']})" for row in chosen]
            report.findings.append(f"{chosen[0]['name'].partition(' [')[0]} from A to B: {listed(changes)}.")
            report.section(chosen[0]["name"])
            with report.figure(
                "Means, with the SD where there are several recordings.", row_height_in=0.5 + 0.3 * len(chosen)
            ) as (ax,):
                for side, offset, name, hatch in zip("ab", (-0.2, 0.2), names, ("", "//"), strict=True):
                    means, spreads = ([row[key] for row in chosen] for key in (side, f"{side}_sd"))
                    ax.barh(
                        np.arange(len(chosen)) + offset,
                        means,
                        0.38,
                        xerr=spreads,
                        label=f"{side.upper()}: {name}",
                        hatch=hatch,
                    )
                ax.set_yticks(range(len(chosen)), [row["channel"] for row in chosen])
                ax.set(xlabel=chosen[0]["name"], ylim=(len(chosen) - 0.5, -0.5))
                plots.legend(ax)
    for channel in dict.fromkeys(row["channel"] for row in rows):
        report.section(channel)
        columns = {
            "name": "Feature",
            "a": "A",
            "a_sd": "SD",
            "b": "B",
            "b_sd": "SD",
            "difference": "B - A",
            "change_percent": "Change [%]",
        }
        report.records([row for row in rows if row["channel"] == channel], columns)
    return report


def progress_report(
    title: str, visits: Sequence[Measured], maximal: Sequence[Measured], healthy: Sequence[Measured]
) -> Report:
    """Each feature by date. `maximal` are recordings of MVIC; `healthy` ones replace the first visit as reference."""
    dates = sorted({visit.date for visit in visits})
    course, reference = _by_date(visits, dates), _by_date(healthy, dates)
    for (channel, feature, unit), peaks in _by_date(maximal, dates, np.max).items():
        if feature == "peak_rms" and (channel, "rms", unit) in course and np.isfinite(peaks).any():
            given = course.get((channel, "mvic", unit), peaks)
            course[channel, "mvic", unit] = np.where(np.isnan(given), peaks, given)
    overall = _gather(healthy)
    against = "the healthy side" if healthy else "the first visit"
    report = Report(title, f"{len(dates)} visits from {dates[0]} to {dates[-1]}; changes are from {against}")
    rows: list[dict[str, Any]] = []
    for key, values in course.items():
        base = np.where(np.isnan(reference[key]), np.mean(overall[key]), reference[key]) if key in reference else np.nan
        result = progress(dates, values, reference=base if healthy else None, mvic=course.get((key[0], "mvic", key[2])))
        row = {"values": values, "change_percent": result.change_percent, "fitted": result.fitted}
        row_trend = {"slope_per_week": result.slope_per_week, "mvic_correlation": result.mvic_correlation}
        rows.append({"channel": key[0], "feature": key[1], "name": _name(key), **row, **row_trend})
    report.results |= {"dates": [str(date) for date in dates], "reference": against, "progress": rows}
    flat = [
        {"date": str(date), **{k: row[k] for k in ("channel", "feature")}, "value": value, "change_percent": change}
        for row in rows
        for date, value, change in zip(dates, row["values"], row["change_percent"], strict=True)
    ]
    report.keep("visits", flat, in_json=False)
    for feature in (*_LEADING, "mvic", "wtfe_t"):
        if chosen := [row for row in rows if row["feature"] == feature and np.isfinite(row["change_percent"][-1])]:
            changes = [f"{row['change_percent'][-1]:+.2f}% ({row['channel']})" for row in chosen]
            report.findings.append(
                f"{chosen[0]['name'].partition(' [')[0]} at the last visit, from {against}: {listed(changes)}."
            )
    for channel in dict.fromkeys(row["channel"] for row in rows):
        _course(report, channel, dates, [row for row in rows if row["channel"] == channel])
    return report


def _course(report: Report, channel: str, dates: list[datetime.date], rows: list[dict[str, Any]]) -> None:
    report.section(channel)
    days, columns = [(date - dates[0]).days for date in dates], min(len(rows), 4)
    with report.figure(
        "Each feature by date, with its linear trend.",
        -(-len(rows) // columns),
        columns,
        row_height_in=1.5,
        sharex=False,
    ) as axes:
        for ax, row in zip(axes, rows, strict=False):
            ax.plot(days, row["fitted"], "--", color=plots.GREY)
            ax.plot(days, row["values"], "o", color=plots.BLUE, markersize=4)
            ax.set_xticks([days[0], days[-1]], [str(dates[0]), str(dates[-1])], fontsize=7)
            ax.set(title=row["name"], xmargin=0.2)
        for ax in axes[len(rows) :]:
            ax.axis("off")
    last = slice(-6, None)
    header = ["Feature", *(f"{date} [%]" for date in dates[last]), "Trend a week", "r with MVIC"]
    table = (
        [
            r["name"],
            *(f"{v:+.2f}" if np.isfinite(v) else None for v in r["change_percent"][last]),
            r["slope_per_week"],
            r["mvic_correlation"],
        ]
        for r in rows
    )
    report.table(header, table, "Change from the reference at the latest visits. The CSV file has every value.")


def _name(key: Key) -> str:
    return _NAMES[key[1]].format(unit=key[2])


def _gather(group: Iterable[Measured]) -> dict[Key, list[float]]:
    values = defaultdict(list)
    for _, rows in group:
        for channel, feature, unit, value in rows:
            values[channel, feature, unit].append(value)
    return dict(values)


def _by_date(group: Sequence[Measured], dates: list[datetime.date], combine: Any = np.mean) -> dict[Key, Any]:
    days = [_gather(measured for measured in group if measured.date == date) for date in dates]
    return {key: np.array([combine(day.get(key, np.nan)) for day in days]) for key in _gather(group)}
