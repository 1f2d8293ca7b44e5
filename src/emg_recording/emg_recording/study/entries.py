"""What a study says about a recording."""

import datetime
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import StringConstraints

from emg_common.settings import Settings, setting
from emg_recording.reading import read_recording
from emg_recording.recording import Recording

Name = Annotated[
    str, StringConstraints(strip_whitespace=True, min_length=1, max_length=100, pattern=r"^[^\x00-\x1f]*$")
]


class Participant(Settings):
    pseudonym: Name = setting(..., "A code, never the person's name")
    height_cm: float | None = setting(None, "Height", "cm", ge=30, le=260)
    weight_kg: float | None = setting(None, "Weight", "kg", ge=1, le=400)
    side: Literal["left", "right", "both"] | None = setting(None, "The affected side")


class Visit(Settings):
    experiment: Name = setting("default", "The experiment that it belongs to")
    date: datetime.date = setting(..., "When it took place")
    exercise: str = setting("", "What was done", max_length=100)
    conditions: tuple[Name, ...] = setting((), "Words such as fatigued, healthy or jump=squat", max_length=50)


class Reading(Settings):
    """What was said about a file when it was added."""

    rate_hz: float | None = None
    unit: str | None = None
    channels: str | None = None
    mvic_uv: dict[str, float] = setting({}, "Each channel's maximal voluntary isometric contraction", "uV")

    def read(self, path: Path) -> Recording:
        return read_recording(path, rate_hz=self.rate_hz, unit=self.unit, channels=self.channels)


@dataclass(frozen=True)
class Entry:
    id: int
    participant: Participant
    visit: Visit
    reading: Reading
    path: Path
    sha256: str
    format: str
    duration_s: float

    def row(self) -> dict[str, Any]:
        """Plain values, for JSON and CSV."""
        person = self.participant.model_dump()
        return {
            "id": self.id,
            "participant": person.pop("pseudonym"),
            **self.visit.model_dump(mode="json"),
            "file": self.path.name,
            "format": self.format,
            "duration_s": round(self.duration_s, 3),
            **person,
            **self.reading.model_dump(),
            "sha256": self.sha256,
        }


@dataclass(frozen=True)
class Filter:
    """An entry must match every field that is set. Letter case does not count."""

    ids: tuple[int, ...] = ()
    participant: str | None = None
    experiment: str | None = None
    exercise: str | None = None
    conditions: tuple[str, ...] = ()
    since: datetime.date | None = None
    until: datetime.date | None = None

    def matches(self, entry: Entry) -> bool:
        visit = entry.visit
        pairs = (
            (self.participant, entry.participant.pseudonym),
            (self.experiment, visit.experiment),
            (self.exercise, visit.exercise),
        )
        return (
            (not self.ids or entry.id in self.ids)
            and all(wanted is None or wanted.strip().casefold() == has.casefold() for wanted, has in pairs)
            and {c.casefold() for c in self.conditions} <= {c.casefold() for c in visit.conditions}
            and (self.since or visit.date) <= visit.date <= (self.until or visit.date)
        )
