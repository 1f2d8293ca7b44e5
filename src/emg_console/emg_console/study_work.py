"""The study page's slow work. It runs in a process of its own, so that it never holds up STOP."""

import asyncio
import multiprocessing
import os
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

from emg_common.errors import EmgError
from emg_common.settings import parse_settings
from emg_recording.study.entries import Entry, Filter, Participant, Reading, Visit
from emg_recording.study.store import Study, read_entry

T = TypeVar("T")


async def apart(work: Callable[..., T], *arguments: Any) -> T:
    worker = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), initializer=os.nice, initargs=(10,))
    try:
        return await asyncio.wrap_future(worker.submit(work, *arguments))
    except BrokenExecutor:
        raise EmgError("the work ended without a result; the file may be too large for this computer") from None
    finally:
        worker.shutdown(wait=False)


def entries(folder: Path) -> list[Entry]:
    return Study(folder).find(Filter()) if folder.is_dir() and any(folder.iterdir()) else []


def add(
    folder: Path, paths: list[Path], person: dict[str, Any], visit: dict[str, Any], reading: dict[str, Any]
) -> tuple[int, int]:
    """How many were added, and how many were there already."""
    about = parse_settings(Participant, person, "participant"), parse_settings(Visit, visit, "visit")
    added = Study(folder, create=True).add(paths, *about, parse_settings(Reading, reading, "options"))
    duplicates = sum(result.duplicate for result in added)
    return len(added) - duplicates, duplicates


def report(entry: Entry, out: Path) -> Path:
    from emg_analysis import analyze

    return analyze(read_entry(entry), mvic_uv=entry.reading.mvic_uv).write(out)


def compare(folder: Path, first: Entry, second: Entry, out: Path) -> Path:
    from emg_analysis import AnalysisSettings
    from emg_analysis.reports.study import comparison
    from emg_analysis.visits import measure_groups

    names = f"{first.id} {first.path.name}", f"{second.id} {second.path.name}"
    a, b = measure_groups(Study(folder), [[first], [second]], AnalysisSettings())
    return comparison(names, (a, b)).write(out)


def progress(folder: Path, pseudonym: str, out: Path) -> Path:
    from emg_analysis import AnalysisSettings
    from emg_analysis.visits import participant_progress

    return participant_progress(Study(folder), Filter(participant=pseudonym), None, AnalysisSettings()).write(out)


def simulate(values: dict[str, Any], out: Path) -> Path:
    """Writes simulated.csv, and its report beside it."""
    from emg_analysis import PulseSettings, analyze, simulate_pulses
    from emg_recording import write_recording

    recording = simulate_pulses(parse_settings(PulseSettings, values, "simulator"))
    write_recording(recording, out / "simulated.csv")
    return analyze(recording).write(out)
