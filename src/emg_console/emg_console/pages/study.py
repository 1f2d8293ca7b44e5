"""The study: participants and visits, import, reports, comparison, progress, and the EMG simulator."""

import datetime
import re
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from nicegui import events, run, ui

from emg_common.errors import EmgError
from emg_console import study_work
from emg_console.pages.view import Tab, View
from emg_console.pages.widgets import box, button, card, choice, number
from emg_recording.limits import MAX_FILE_BYTES
from emg_recording.study.entries import Entry

_COLUMNS = {
    "participant": "Participant",
    "date": "Date",
    "exercise": "Exercise",
    "conditions": "Conditions",
    "file": "File",
}


class StudyTab(Tab):
    def __init__(self, view: View) -> None:
        super().__init__(view)
        t, self._folder = self.t, Path(view.settings.study)
        self._entries: dict[int, Entry] = {}
        self._busy = False
        with card(t("Recordings"), "wide"):
            search = _text(t("Search")).classes("full")
            columns = [
                {"name": key, "field": key, "label": t(name), "sortable": True, "align": "left"}
                for key, name in _COLUMNS.items()
            ]
            self._table = (
                ui.table(rows=[], columns=columns, selection="multiple", pagination=8)
                .props("flat dense")
                .classes("full")
            )
            self._table.props["no-data-label"] = t("No recordings yet. Add a visit to begin.")
            search.on_value_change(lambda event: self._table.set_filter(event.value or ""))
            with box("line"):
                self._report = button(t("Report"), lambda: self._show(study_work.report, *self._chosen()), main=True)
                self._compare = button(
                    t("Compare two"), lambda: self._show(study_work.compare, self._folder, *self._chosen())
                )
                self._progress = button(
                    t("Progress"),
                    lambda: self._show(study_work.progress, self._folder, self._chosen()[0].participant.pseudonym),
                )
                self._spinner = ui.spinner(size="md")
        with card(t("Add a visit"), "tall"):
            self._build_import()
        with card(t("EMG simulator"), "wide"):
            self._build_simulator()
        with card(t("Report"), "whole"):
            self._hint = ui.label(t("Choose recordings above. Their report appears here.")).classes("hint")
            self._result = box("full")
        ui.timer(0, self._reload, once=True)

    def _build_import(self) -> None:
        t = self.t
        with box("form"):
            self._person: dict[str, Any] = {
                "pseudonym": _text(t("Pseudonym")),
                "side": choice(
                    t("Affected side"), {side: t(side) for side in ("left", "right", "both")}, None, clearable=True
                ),
                "height_cm": number(t("Height"), None, "cm"),
                "weight_kg": number(t("Weight"), None, "kg"),
            }
            self._visit = {
                "date": _text(t("Date"), datetime.date.today().isoformat()).props("type=date"),
                "experiment": _text(t("Experiment")),
                "exercise": _text(t("Exercise")),
                "conditions": _text(t("Conditions")),
            }
            self._reading: dict[str, Any] = {
                "rate_hz": number(t("Rate, if missing"), None, "Hz"),
                "unit": choice(t("Unit, if missing"), ["V", "mV", "uV", "counts"], None, clearable=True),
            }
        self._upload = ui.upload(
            label=t("Drop recordings here"), multiple=True, max_file_size=MAX_FILE_BYTES, on_multi_upload=self._add
        )
        self._upload.props("flat bordered hide-upload-btn").classes("full")
        self._import = button(t("Add to the study"), lambda: self._upload.run_method("upload"), main=True)
        self._outcome = ui.label().classes("hint")

    def _build_simulator(self) -> None:
        t = self.t
        with box("line"):
            speeds = choice(t("Velocities"), {v: f"{v} m/s" for v in (2, 4, 6, 8)}, [4], multiple=True)
            delay = number(t("Delay"), 0.5, "s")
            fields = {
                "duration_s": number(t("Duration"), 2, "s", max=120),
                "pulses": number(t("Pulses in 16 ms"), 8),
                "snr_db": number("SNR", 20, "dB"),
            }

            async def simulate() -> None:
                values = {name: field.value for name, field in fields.items()}
                await self._show(study_work.simulate, values | {"velocities": speeds.value, "delays_s": [delay.value]})

            self._simulate = button(t("Simulate"), simulate)

    def refresh(self) -> None:
        chosen, free = self._chosen(), not self._busy
        self._report.enabled, self._compare.enabled = free and len(chosen) == 1, free and len(chosen) == 2
        self._progress.enabled = free and len({entry.participant.pseudonym for entry in chosen}) == 1
        self._import.enabled = free and bool(self._person["pseudonym"].value.strip())
        self._simulate.enabled, self._spinner.visible = free, self._busy

    def _chosen(self) -> list[Entry]:
        return [self._entries[row["id"]] for row in self._table.selected if row["id"] in self._entries]

    async def _reload(self) -> None:
        try:
            self._entries = {entry.id: entry for entry in await run.io_bound(study_work.entries, self._folder) or ()}
        except EmgError as error:
            self.view.warn(str(error))
        rows = (entry.row() for entry in self._entries.values())
        self._table.rows = [
            {key: row[key] for key in ("id", *_COLUMNS)} | {"conditions": ", ".join(row["conditions"])} for row in rows
        ]

    async def _work(self, work: Callable[..., Any], *arguments: Any) -> Any:
        self._busy = True
        try:
            return await study_work.apart(work, *arguments)
        finally:
            self._busy = False

    async def _add(self, upload: events.MultiUploadEventArguments) -> None:
        person, visit, reading = (
            {k: f.value for k, f in part.items() if f.value} for part in (self._person, self._visit, self._reading)
        )
        visit["conditions"] = [word.strip() for word in visit.get("conditions", "").split(",") if word.strip()]
        with tempfile.TemporaryDirectory() as staging:
            paths = [Path(staging, str(i), Path(file.name).name or "recording") for i, file in enumerate(upload.files)]
            try:
                for file, path in zip(upload.files, paths, strict=True):
                    await file.save(path)
                added, known = await self._work(study_work.add, self._folder, paths, person, visit, reading)
                self._outcome.text = self.t("Added: {added}. Already there: {known}.", added=added, known=known)
            except (EmgError, OSError) as error:
                self._outcome.text = self.t(
                    "Nothing was added: {cause}", cause=re.sub(rf"{re.escape(staging)}/\d+/", "", str(error))
                )
        self._upload.reset()
        await self._reload()

    async def _show(self, work: Callable[..., Path], *arguments: Any) -> None:
        out = Path(tempfile.mkdtemp(dir=self.view.scratch))
        try:
            page = await self._work(work, *arguments, out)
        except EmgError as error:
            shutil.rmtree(out)
            self.view.warn(str(error))
            return
        self._hint.visible = False
        with self._result.clear():
            with box("line"):
                ui.link(self.t("Open to print"), f"/made/{out.name}/{page.name}", new_tab=True)
                for table in sorted(out.glob("*.csv")):
                    ui.link(table.name, f"/made/{out.name}/{table.name}").props("download")
            # Without focus, Escape stays with the page that has STOP.
            ui.element("iframe").props(f'src="/made/{out.name}/{page.name}" sandbox tabindex=-1').classes("report")
        ui.run_javascript("document.querySelector('.report').scrollIntoView({behavior: 'smooth', block: 'center'})")


def _text(label: str, value: str = "") -> ui.input:
    return ui.input(label, value=value).props("dense outlined").classes("field")
