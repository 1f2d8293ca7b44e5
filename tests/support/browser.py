"""The console in headless Chromium."""

import os
import re
import shutil

import pytest

from support.commands import wait_for

_QUIET = ("--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic")


def find_link(read_log):
    return wait_for(lambda: re.search(r"Console: (http://\S+)", read_log()), read_log)[1]


def start_browser(cleanup):
    path = os.environ.get("EMG_BROWSER") or shutil.which("chromium") or shutil.which("google-chrome")
    if not path:
        pytest.skip("needs Chromium on the PATH, or named in EMG_BROWSER")
    from playwright.sync_api import sync_playwright

    playwright = cleanup.enter_context(sync_playwright())
    browser = playwright.chromium.launch(executable_path=path, args=[*_QUIET, "--enable-unsafe-swiftshader"])
    cleanup.callback(browser.close)
    return browser


class Console:
    def __init__(self, browser, link, **options):
        self.page, self.errors = browser.new_page(viewport={"width": 1280, "height": 900}, **options), []
        self.page.set_default_timeout(90_000)
        self.page.on("pageerror", lambda error: self.errors.append(error))
        self.page.goto(link)

    def tab(self, name):
        self.page.get_by_role("tab", name=name, exact=True).click()

    def press(self, name):
        button = self.page.get_by_role("button", name=name, exact=True).locator("visible=true").last
        button.click(trial=True)  # Waits until a person could press it. The page may shift before a real click lands.
        button.dispatch_event("click")

    def fill(self, label, value):
        self.page.get_by_label(label, exact=True).locator("visible=true").first.fill(str(value))

    def sees(self, text):
        self.page.get_by_text(text).locator("visible=true").first.wait_for()

    def is_in(self, state):
        self.page.locator(f"#state[data-kind={state}]").wait_for()
