"""Measuring a study's recordings, each only once."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any, TypeAlias

from emg_analysis.muscles import AnalysisSettings
from emg_analysis.reports.study import Measured, measure
from emg_recording.study.entries import Entry
from emg_recording.study.store import Study, read_entry

Rows: TypeAlias = list[list[Any]]
Mapper: TypeAlias = Callable[[Callable[[Entry], Rows], list[Entry]], Iterable[Rows | None]]
"""Like `map`. It gives None for a recording that is to be left out."""


def measure_groups(
    study: Study, groups: Sequence[Sequence[Entry]], settings: AnalysisSettings, mapper: Mapper = map
) -> list[list[Measured]]:
    """Each group's features: from the study's cache, or else computed through `mapper` and kept."""
    key = settings.model_dump_json()
    entries = {entry.id: entry for group in groups for entry in group}
    known = {number: rows for number, entry in entries.items() if (rows := study.cached(entry, key)) is not None}
    missing = [entry for number, entry in entries.items() if number not in known]
    for rows, entry in zip(mapper(partial(_measure, settings=settings), missing), missing, strict=True):
        if rows is not None:
            study.keep(entry, key, rows)
            known[entry.id] = rows
    return [[Measured(entry.visit.date, known[entry.id]) for entry in group if entry.id in known] for group in groups]


def _measure(entry: Entry, settings: AnalysisSettings) -> Rows:
    return measure(read_entry(entry), settings, entry.reading.mvic_uv)
