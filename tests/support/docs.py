"""What the manual says, so that tests can run it."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[2]


def files_in(page):
    """The files that a page shows, each as a name in backticks with a colon, and then a fenced block."""
    return dict(re.findall(r"^`([\w.]+)`:\n\n```\w*\n(.*?)^```", (ROOT / page).read_text(), re.MULTILINE | re.DOTALL))
