"""Keeps the EMG of a guided procedure."""

from collections.abc import Generator, Sequence
from dataclasses import replace
from typing import Any

from emg_common.cues import Step
from emg_common.errors import EmgError
from emg_common.frames import Frame, join_frames
from emg_common.ros.cues import CuePlayer


class Capture:
    """The node hands every frame to `add`, and calls `interrupt` when its stream starts over."""

    def __init__(self, cues: CuePlayer) -> None:
        self._cues = cues
        self._frames: list[Frame] | None = None

    def add(self, frame: Frame) -> None:
        if self._frames is not None:
            self._frames.append(frame)

    def interrupt(self) -> None:
        self._frames = None

    def record(self, steps: Sequence[Step]) -> Generator[Any, None, Frame]:
        """Give the cues and return the EMG under them, with its stamp counted from the first cue."""
        self._frames = []
        try:
            yield from self._cues.play(steps)
            if not self._frames:
                raise EmgError("the EMG stopped or changed during the recording; check the source and try again")
            frame = join_frames(self._frames)
        finally:
            self._frames = None
        return replace(frame, stamp_s=frame.stamp_s - self._cues.started_s)
