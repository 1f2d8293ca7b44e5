"""Options that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from emg_recording import Recording

Force = Annotated[bool, typer.Option("--force", help="Replace the output if it exists.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Namespace = Annotated[str, typer.Option("--namespace", "-n", envvar="EMG_NAMESPACE", help="The stack's ROS namespace.")]
Rate = Annotated[float | None, typer.Option("--rate", metavar="HZ", help="Sample rate, if the file states none.")]
Unit = Annotated[str | None, typer.Option("--unit", help="Unit of channels that state none: V, mV, uV, counts, g ...")]
Channels = Annotated[
    str | None,
    typer.Option("--channels", metavar="A,B", help="Channels to use, by name or number; or names for unnamed ones."),
]


def open_recording(
    path: Path, rate: float | None = None, unit: str | None = None, channels: str | None = None
) -> "Recording":
    """Read a file with the options `Rate`, `Unit` and `Channels`, and say on stderr what there is to know about it."""
    from emg_recording import read_recording

    recording = read_recording(path, rate_hz=rate, unit=unit, channels=channels)
    for note in recording.notes:
        typer.echo(f"note: {path}: {note}", err=True)
    return recording
