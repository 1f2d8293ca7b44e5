"""What the manual says, so that tests can run it."""

import re
import shlex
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


def commands_in(page):
    """The words after `emg` of each command in a page's shell blocks."""
    blocks = re.findall(r"^```sh\n(.*?)^```", (ROOT / page).read_text(), re.MULTILINE | re.DOTALL)
    lines = "".join(blocks).replace("\\\n", " ").splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("emg ")]


class Tutorial:
    """Hands out a tutorial's commands in their order, for a test to run in the domain's folder."""

    def __init__(self, ros, name):
        self._ros, self.left = ros, commands_in(f"docs/tutorials/{name}.md")
        for file, content in files_in(f"docs/tutorials/{name}.md").items():
            (ros.folder / file).write_text(content)

    def next(self, first_word):
        assert self.left[0][0] == first_word
        return self.left.pop(0)

    def launch_arguments(self, name):
        _, launched, *words = self.next("launch")
        assert launched == name
        return dict(word.split(":=") for word in words)

    def run(self, first_word, *shortening):
        return self._ros.emg(*self.next(first_word), *shortening)
