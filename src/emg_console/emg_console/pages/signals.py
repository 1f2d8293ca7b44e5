"""Traces, spectrum, signal quality and effort. data/scope.js draws the traces and plays the sound."""

import math
import time

import numpy as np
from nicegui import ui

from emg_console.pages.view import Tab, View
from emg_console.pages.widgets import BLUE, Meters, box, card, chart, choice, effort_rows, set_kind

_SPECTRUM_S = 0.5
_FAULTS = {
    "lead_off": "lead off",
    "railed": "railed",
    "flat": "flat",
    "missing": "samples lost",
    "motion_artefact": "motion",
}


class SignalsTab(Tab):
    NEEDS, LAUNCH = "emg_processing", "acquire"

    def __init__(self, view: View) -> None:
        super().__init__(view)
        t = self.t
        with card(t("EMG and its envelope"), "wide tall"):
            with box("line"):
                self._controls = {
                    "filtered": choice(t("Signal"), {1: t("Filtered"), 0: t("Raw")}, 1),
                    "scale": choice(t("Scale"), {uv: f"±{uv} µV" for uv in (50, 100, 200, 500, 1000, 5000)}, 500),
                    "span": choice(
                        t("Time"), {s: f"{s} s" if s >= 1 else f"{s * 1000:.0f} ms" for s in (0.1, 0.5, 1, 2, 5, 10)}, 5
                    ),
                    "channel": choice(t("Channel"), {0: "1"}, 0),
                    "frozen": ui.switch(t("Freeze")),
                    "sound": ui.switch(t("Sound")),
                }
            self._scope = ui.element("canvas").props('id="scope" role=img')
            self._scope.props.update({"data-waiting": t("Waiting for EMG"), "aria-label": t("EMG and its envelope")})
        with card(t("Signal quality")):
            self._badges = box("badges")
        with card(t("Spectrum")):
            self._spectrum = chart("Hz", t("dB re 1 µV²/Hz"), {"": BLUE}, min=-30, max=40)
        with card(t("Effort, as a share of the MVIC")):
            self._efforts = Meters(t("Calibrate the MVIC on the Ankle tab to see this."))
        self._channels: tuple[str, ...] = ()
        self._rows: list[tuple[ui.label, ui.label]] = []
        self._drawn_s = 0.0

    def refresh(self) -> None:
        for name, control in self._controls.items():
            if self._scope.props.get(f"data-{name}") != (value := f"{float(control.value):g}"):
                self._scope.props[f"data-{name}"] = value
        self._efforts.show(effort_rows(self.stack.latest("emg/effort")))
        if time.monotonic() - self._drawn_s >= _SPECTRUM_S:
            self._drawn_s = time.monotonic()
            self._show_quality()
            if not self._controls["frozen"].value:
                self._show_spectrum()

    def _show_quality(self) -> None:
        quality, raw = self.stack.latest("emg/quality"), self.stack.traces["emg/raw"].newest
        channels = {channel.name: channel for channel in quality.channels} if quality else {}
        if raw and raw.channels != self._channels:
            self._channels, self._rows = raw.channels, []
            selector = self._controls["channel"]
            if isinstance(selector, ui.select):
                selector.set_options(dict(enumerate(raw.channels)), value=0)
            with self._badges.clear():
                for name in raw.channels:
                    ui.label(name).classes("badge-name")
                    self._rows.append((ui.label().classes("chip"), ui.label().classes("hint")))
        scale, unit = (1e6, "µV") if raw and raw.unit == "V" else (1.0, "")
        for name, (badge, figures) in zip(self._channels, self._rows, strict=True):
            channel = channels.get(name)
            faults = [text for field, text in _FAULTS.items() if getattr(channel, field)] if channel else ["no signal"]
            badge.text = self.t(faults[0] if faults else "good")
            set_kind(badge, "bad" if not (channel and channel.usable) else "warn" if faults else "good")
            known = channel and channel.usable and math.isfinite(channel.noise_floor + channel.mains)
            values = {"noise": channel.noise_floor * scale, "mains": channel.mains * scale} if channel and known else {}
            figures.text = self.t("noise {noise:.0f}, mains {mains:.0f} {unit}", unit=unit, **values) if values else ""

    def _show_spectrum(self) -> None:
        traces = self.stack.traces["emg/filtered" if self._controls["filtered"].value else "emg/raw"]
        newest, points = traces.newest, []
        frame = newest and self.stack.latest("emg/raw") and traces.read(newest.end_index - round(2 * newest.rate_hz))
        if frame and (column := self._controls["channel"].value or 0) < len(frame.channels):
            length = max(8, round(frame.rate_hz / 4))
            pieces = frame.samples[: len(frame.samples) // length * length, column].reshape(-1, length)
            pieces = pieces[np.isfinite(pieces).all(1)] * (1e6 if frame.unit == "V" else 1.0)
            if len(pieces):
                taper = np.hanning(length)
                power = np.abs(np.fft.rfft((pieces - pieces.mean(1, keepdims=True)) * taper)) ** 2
                decibels = 10 * np.log10(2 * power.mean(0) / (frame.rate_hz * taper @ taper) + 1e-9)
                points = np.column_stack([np.fft.rfftfreq(length, 1 / frame.rate_hz), decibels]).round(1).tolist()[1:]
            self._spectrum.options["xAxis"]["max"] = round(frame.rate_hz / 2)
            self._spectrum.options["series"][0]["name"] = frame.channels[column]
        self._spectrum.options["series"][0]["data"] = points
