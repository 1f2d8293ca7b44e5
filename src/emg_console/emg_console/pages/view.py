"""What every tab is given, and the pieces that they share."""

import json
import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, Literal

from nicegui import ui

from emg_common.settings import Settings, setting
from emg_console.stack import Job, Stack
from emg_console.words import translate

# Okabe and Ito's colours, which stay apart in every common kind of colour blindness.
BLUE, ORANGE, GREEN, GREY = "#0072B2", "#E69F00", "#009E73", "#8a96a3"


class ConsoleSettings(Settings):
    host: str = setting("127.0.0.1", "The address to listen on")
    port: int = setting(0, "The port; 0 takes a free one", ge=0, le=65535)
    names: tuple[str, ...] = setting((), "Further host names or addresses under which browsers may reach it")
    language: Literal["", "en", "es"] = setting("", "Empty follows the browser")
    study: str = setting("study", "The study's folder")
    folder: str = setting("calibrations", "Where new calibrations and models go")
    silence_s: float = setting(2.0, "Silence of the page that armed the stack that stops it", "s", ge=0.5, le=10)


@dataclass(frozen=True)
class View:
    stack: Stack
    settings: ConsoleSettings
    language: str
    scratch: Path
    """Served under /made."""

    def t(self, text: str, **values: object) -> str:
        text = translate(self.language, text)
        return text.format(**values) if values else text

    def new_path(self, kind: str, suffix: str) -> str:
        return str(Path(self.settings.folder, f"{kind}-{time.strftime('%Y%m%d-%H%M%S')}{suffix}").absolute())

    async def ask(self, service: str, text: str = "") -> bool:
        """Call a service, and show a refusal."""
        reply = await self.stack.call(service, text)
        if not reply.success:
            self.warn(reply.message)
        return reply.success

    def warn(self, text: str) -> None:
        ui.notify(self.t(text), type="warning", position="bottom", multi_line=True, timeout=6000)


class Tab:
    """Shown while the node `NEEDS` runs. Otherwise the tab says how to start `LAUNCH`."""

    NEEDS: ClassVar[str] = ""
    LAUNCH: ClassVar[str] = ""

    def __init__(self, view: View) -> None:
        self.view, self.stack, self.t = view, view.stack, view.t

    def refresh(self) -> None:
        """Called ten times a second while the tab is in front."""


def box(*classes: str) -> ui.element:
    return ui.element().classes(" ".join(classes))


@contextmanager
def card(title: str, *classes: str) -> Iterator[None]:
    with box("card", *classes):
        ui.label(title).classes("card-title")
        yield


def button(text: str, action: Callable[..., Any], *, main: bool = False) -> ui.button:
    return ui.button(text, on_click=action).props(f"no-caps {'unelevated' if main else 'outline'}")


def number(label: str, value: float | None, suffix: str = "", **options: Any) -> ui.number:
    return ui.number(label, value=value, suffix=suffix or None, **options).props("dense outlined").classes("field")


def choice(label: str, options: Any, value: Any, **more: Any) -> ui.select:
    return ui.select(options, label=label, value=value, **more).props("dense outlined options-dense").classes("field")


def set_kind(element: ui.element, kind: str) -> None:
    """The style sheet colours an element by its kind."""
    if element.props.get("data-kind") != kind:
        element.props["data-kind"] = kind


def chart(x_name: str, y_name: str, series: dict[str, str], *, width: int = 2, **y_axis: Any) -> ui.echart:
    """A line chart with a series of each name and colour."""
    axis = {
        "type": "value",
        "nameLocation": "middle",
        "splitLine": {"lineStyle": {"color": "#edf0f3"}},
        "axisLine": {"onZero": False},
    }
    return ui.echart(
        {
            "animation": False,
            "grid": {"left": 58, "right": 16, "top": 30, "bottom": 42},
            "legend": {"top": 0, "right": 8, "icon": "roundRect", "itemHeight": 4},
            "xAxis": {**axis, "name": x_name, "nameGap": 26},
            "yAxis": {**axis, "name": y_name, "nameGap": 42, **y_axis},
            "series": [line(name, colour, width) for name, colour in series.items()],
        }
    ).classes("chart")


def line(name: str, colour: str, width: int = 2) -> dict[str, Any]:
    return {
        "type": "line",
        "name": name,
        "color": colour,
        "showSymbol": False,
        "lineStyle": {"width": width},
        "data": [],
    }


class Meter:
    """A labelled bar, with an optional mark for a limit."""

    def __init__(self) -> None:
        with box("meter") as self.element:
            self._name = ui.label().classes("meter-name")
            with box("meter-track"):
                self._fill, self._mark = box("meter-fill"), box("meter-mark")
            self._text = ui.label().classes("meter-value")
        self._shown: object = None

    def show(self, name: str, share: float, text: str, mark: float | None = None) -> None:
        self._name.text, self._text.text = name, text
        widths = round(100 * min(share, 1.0)) if share > 0 else 0, mark and round(100 * mark)
        if widths != self._shown:
            self._shown = widths
            self._fill.style(replace=f"width: {widths[0]}%")
            self._mark.style(replace=f"left: {widths[1]}%" if widths[1] else "display: none")


class Meters:
    """As many bars as there are rows, or else a hint."""

    def __init__(self, hint: str) -> None:
        with box("meters") as self._box:
            self._hint = ui.label(hint).classes("hint")
        self._meters: list[Meter] = []

    def show(self, rows: list[tuple[Any, ...]]) -> None:
        self._hint.visible = not rows
        with self._box:
            self._meters += [Meter() for _ in range(len(rows) - len(self._meters))]
        for i, meter in enumerate(self._meters):
            meter.element.visible = i < len(rows)
            if i < len(rows):
                meter.show(*rows[i])


def effort_rows(effort: Any) -> list[tuple[Any, ...]]:
    pairs = zip(effort.channels, effort.percent_mvic, strict=True) if effort else ()
    return [(name, value / 100, f"{value:.0f} %") for name, value in pairs if math.isfinite(value)]


class JobPanel:
    """The progress of an action's goal with a way to cancel it, and then how it ended."""

    def __init__(self, view: View, action: str, describe: Callable[[Any], str] | None = None) -> None:
        self._view, self._action, self._describe = view, action, describe
        with box("job") as self._running:
            self._bar = ui.linear_progress(0, show_value=False, size="8px").props("rounded instant-feedback")
            button(view.t("Cancel"), lambda: view.stack.cancel(action))
        self._outcome = ui.label().classes("outcome")

    def refresh(self) -> Job | None:
        """The goal, while it runs."""
        job = self._view.stack.jobs.get(self._action)
        running = bool(job and job.running)
        self._running.visible, self._outcome.visible = running, bool(job) and not running
        if job and running:
            self._bar.value = round(job.feedback.progress, 2) if job.feedback else 0
            return job
        if job:
            good = not job.failure and not job.result.code
            text = self._describe(job.result) if good and self._describe else job.failure or job.result.message
            self._outcome.text = self._view.t(text)
            set_kind(self._outcome, "good" if good else "warn")
        return None

    def report(self) -> dict[str, Any]:
        job = self._view.stack.jobs.get(self._action)
        return dict(json.loads(job.result.report or "{}")) if job and job.result else {}


class CueBoard:
    """What the patient is asked to do, large enough to read from across the room."""

    def __init__(self, view: View, idle: str) -> None:
        self._view, self._idle = view, idle
        with box("cue"):
            self._label, self._detail = ui.label().classes("cue-label"), ui.label().classes("cue-detail")

    def refresh(self, otherwise: str = "") -> Any:
        """The cue, if there is one."""
        t, cue = self._view.t, self._view.stack.latest("therapy/cue")
        if not cue or not cue.label:
            self._label.text, self._detail.text = t(otherwise or "\N{EM DASH}"), self._idle
            set_kind(self._label, "idle")
            return None
        held = t("hold {angle:.0f}°", angle=math.degrees(cue.angle))
        self._label.text = held if cue.label == "hold" else t(cue.label)
        details = [t(cue.position), f"{math.ceil(cue.remaining_s)} s" if cue.remaining_s else ""]
        details += [t("next: {label}", label=t(cue.next_label))] if cue.next_label not in ("", cue.label) else []
        self._detail.text = " · ".join(filter(None, details))
        set_kind(self._label, "rest" if cue.label == "rest" else "go")
        return cue
