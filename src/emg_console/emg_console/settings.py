"""The console's parameters."""

from typing import Literal

from emg_common.settings import Settings, setting


class ConsoleSettings(Settings):
    host: str = setting("127.0.0.1", "The address to listen on")
    port: int = setting(0, "The port; 0 takes a free one", ge=0, le=65535)
    names: tuple[str, ...] = setting((), "Further host names or addresses under which browsers may reach it")
    language: Literal["", "en", "es"] = setting("", "Empty follows the browser")
    study: str = setting("study", "The study's folder")
    folder: str = setting("calibrations", "Where new calibrations and models go")
    silence_s: float = setting(2.0, "Silence of the page that armed the stack that stops it", "s", ge=0.5, le=10)
