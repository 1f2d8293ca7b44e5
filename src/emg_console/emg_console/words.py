"""The console's languages. English stands in the code, and is the key into each other language's file."""

from functools import cache
from pathlib import Path

from emg_common.documents import read_yaml

LANGUAGES = {"en": "English", "es": "Español"}


def choose_language(asked: str, accepted: str) -> str:
    """The one asked for, or else the first that the browser accepts."""
    wishes = [asked, *(part.strip()[:2].lower() for part in accepted.split(","))]
    return next((wish for wish in wishes if wish in LANGUAGES), "en")


def translate(language: str, text: str) -> str:
    """Text that has no translation, such as most messages from the nodes, stays as it is."""
    return _table(language).get(text, text)


@cache
def _table(language: str) -> dict[str, str]:
    return {} if language == "en" else read_yaml(Path(__file__).with_name("data") / f"{language}.yaml")
