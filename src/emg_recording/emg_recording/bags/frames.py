"""A bag's raw EMG as the frames that the nodes were given."""

from collections.abc import Iterator

from emg_common.errors import InputError
from emg_common.frames import Frame, Origin, join_frames
from emg_recording.bags.reader import Bag, Message
from emg_recording.limits import check_rate

_JOINED_S = 2.0


def frame_of(message: Message) -> Frame:
    value = message.value
    if not value.channels or len(value.samples) % len(value.channels):
        raise InputError(f"a frame has {len(value.samples)} values for {len(value.channels)} channels")
    check_rate(value.rate_hz)
    return Frame(
        value.samples.reshape(-1, len(value.channels)),
        value.rate_hz,
        tuple(value.channels),
        value.first_index,
        message.time_s,
        value.unit,
        Origin(min(value.origin, max(Origin))),
        tuple(value.full_scale.tolist()),
        tuple(value.lead_off.tolist()),
    )


def raw_frames(bag: Bag) -> Iterator[Frame]:
    """The frames of emg/raw, with those that follow on each other joined, which makes the stages much faster."""
    run: list[Frame] = []
    for frame in map(frame_of, bag.messages("emg/raw")):
        if run and not _continues(run, frame):
            yield join_frames(run)
            run = []
        run.append(frame)
    if run:
        yield join_frames(run)


def _continues(run: list[Frame], frame: Frame) -> bool:
    first = run[0]
    alike = all(getattr(frame, key) == getattr(first, key) for key in ("rate_hz", "channels", "unit", "lead_off"))
    return alike and frame.first_index == run[-1].end_index < first.first_index + _JOINED_S * frame.rate_hz
