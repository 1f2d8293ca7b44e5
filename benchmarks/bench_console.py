"""The console drawing 8 channels at 1 kHz in headless Chromium."""

import tempfile
import time
from pathlib import Path

import pytest

from benchmarks.harness import CannotRunError, Row, endurance_s, load_percent
from support.browser import Console, find_link, start_browser
from support.ros import Domain


def run():
    seconds = endurance_s(1800)
    with tempfile.TemporaryDirectory() as folder, Domain(Path(folder)) as ros:
        try:
            browser = start_browser(ros.cleanup)
        except pytest.skip.Exception as reason:
            raise CannotRunError(str(reason)) from None
        params = {"simulator": {"scenario": "ankle"}, "emg_driver": {"sim_device": "ads1299"}}
        stack = ros.launch("acquire", console=True, params=params).wait_ready()
        link, server = find_link(lambda: stack.log), stack.processes()["console"]
        idle = load_percent([server], lambda: time.sleep(10))
        page = Console(browser, link).page
        page.wait_for_function("document.getElementById('scope')?.dataset.frames > 100")
        time.sleep(seconds / 10)

        def frames():
            return int(page.get_attribute("#scope", "data-frames"))

        drawn, memory = frames(), server.memory_info().rss
        load = load_percent([server], lambda: time.sleep(0.9 * seconds))
        rate, growth = (frames() - drawn) / (0.9 * seconds), (server.memory_info().rss - memory) / 1e6
    title = f"Console, 8 channels at 1 kHz for {seconds / 60:g} min"
    yield Row(f"{title}: frames drawn", rate, "a second", "its own cap", 30, "20", rate >= 20)
    yield Row(f"{title}: server load", load, "% of a core", "with no browser", idle, "33", load < 33)
    yield Row(f"{title}: memory growth", growth, "MB", "", None, "flat (under 10)", growth < 10)
