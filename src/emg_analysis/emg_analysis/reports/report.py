"""A page with its numbers beside it, as JSON and CSV."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from emg_analysis.page import Page
from emg_analysis.values import plain
from emg_common import __version__
from emg_common.files import refuse_overwrite, write_csv, write_text
from emg_common.settings import Settings, describe_settings

FORMAT, VERSION = "emg-rehab report", 1


class Report(Page):
    def __init__(self, title: str, subtitle: str = "") -> None:
        super().__init__(title, subtitle)
        self.results: dict[str, Any] = {}
        """What goes into the JSON file."""
        self._tables: dict[str, Sequence[Mapping[str, Any]]] = {}

    def keep(self, name: str, rows: Sequence[Mapping[str, Any]], *, in_json: bool = True) -> None:
        """Have these rows written as a CSV file."""
        self._tables[name] = rows
        if in_json:
            self.results[name] = rows

    def state(self, settings: Settings) -> None:
        self.section("Settings")
        rows = ((entry.name, entry.value, entry.unit, entry.description) for entry in describe_settings(settings))
        self.table(["Setting", "Value", "Unit", "Meaning"], ([name, str(value), *rest] for name, value, *rest in rows))
        self.results["settings"] = settings.model_dump(mode="json")

    def json(self) -> str:
        about = {"format": FORMAT, "version": VERSION, "software": __version__, "title": self.title}
        return json.dumps(plain({**about, "findings": self.findings, **self.results}), indent=1)

    def write(self, folder: str | Path, name: str = "report", *, force: bool = False) -> Path:
        """Write NAME.html, NAME.json and a NAME.TABLE.csv for each table. Returns the page's path."""
        page, numbers = Path(folder, f"{name}.html"), Path(folder, f"{name}.json")
        tables = {Path(folder, f"{name}.{table}.csv"): rows for table, rows in self._tables.items() if rows}
        for path in (page, numbers, *tables):
            refuse_overwrite(path, force=force)
        for path, rows in tables.items():
            header = list({key: None for row in rows for key in row})
            write_csv(path, header, (plain([row.get(key) for key in header]) for row in rows), force=force)
        write_text(numbers, self.json(), force=force)
        self.save(page, force=force)
        return page


def listed(names: Sequence[str], most: int = 4) -> str:
    """Names in a sentence."""
    shown = [*names[:most], f"{len(names) - most} more"] if len(names) > most else list(names)
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))
