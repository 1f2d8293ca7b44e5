"""What the manual says, so that tests can run it."""

import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]


def files_in(page):
    """The files that a page shows, each as a name in backticks with a colon, and then a fenced block."""
    return dict(re.findall(r"^`([\w.]+)`:\n\n```\w*\n(.*?)^```", (ROOT / page).read_text(), re.MULTILINE | re.DOTALL))


def install_example(page, folder):
    """Write a page's files into `folder` and install them as a package. Returns the PYTHONPATH that finds it."""
    for name, content in files_in(page).items():
        if name != "example.py":
            (folder / name).write_text(content)
    options = ["-q", "--no-index", "--no-build-isolation", "--target", "site"]
    subprocess.run([sys.executable, "-m", "pip", "install", *options, "."], cwd=folder, check=True, capture_output=True)
    return str(folder / "site")
