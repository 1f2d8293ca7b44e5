"""Publishing and hearing the control loop's messages as bytes.

Making a Python message, or taking one apart, costs more than all else that a node does with it. Yet most messages
differ from an earlier one only in their stamp, and a frame also in its index and samples. So ROS converts the first of
each kind, and these classes patch or read the few bytes that change. What goes over the wire is the ordinary message.
"""

import struct
import time
from collections.abc import Callable, Hashable
from functools import lru_cache
from typing import Any, Generic, TypeVar

import numpy as np
from rclpy.node import Node
from rclpy.serialization import deserialize_message, serialize_message

from emg_common.errors import InputError
from emg_common.frames import Frame
from emg_common.ros import qos
from emg_common.ros.messages import frame_from, frame_message, heartbeat_from
from emg_common.safety import Heartbeat
from emg_msgs.msg import EmgFrame, SafetyState

T = TypeVar("T")
H = TypeVar("H", bound=Hashable)
_REMEMBERED = 64
# CDR starts with four bytes that name the byte order. A message that starts with a header goes on with its stamp.
_STAMPED = struct.Struct("=4siI")
_FRAME_HEAD = struct.Struct("=4siII4xQ")  # Then the length of an empty frame_id, and first_index.


class Repeater(Generic[H]):
    """Publishes values that recur. `to_message` makes a message, which starts with a header, of one."""

    def __init__(self, publisher: Any, to_message: Callable[[H], Any]) -> None:
        self._publisher = publisher
        self._serialise = lru_cache(_REMEMBERED)(lambda value: serialize_message(to_message(value)))

    def publish(self, value: H, stamp_s: float | None = None) -> None:
        data = self._serialise(value)
        self._publisher.publish(_STAMPED.pack(data[:4], *_split(stamp_s)) + data[_STAMPED.size :])


def hear_repeats(
    node: Node, kind: Any, topic: str, to_value: Callable[[Any], T], take: Callable[[T, float], None], profile: Any
) -> Any:
    """Subscribe `take` to the value and the stamp of each message. Like ROS, it drops one that does not decode."""

    @lru_cache(_REMEMBERED)
    def parse(order: bytes, rest: bytes) -> T:
        return to_value(_decode(order + bytes(8) + rest, kind))

    def on_bytes(data: bytes) -> None:
        try:
            value = parse(data[:4], data[_STAMPED.size :])
        except InputError:
            return
        seconds, nanoseconds = struct.unpack_from("<iI" if data[1] & 1 else ">iI", data, 4)
        take(value, seconds + nanoseconds * 1e-9)

    return node.create_subscription(kind, topic, on_bytes, profile, raw=True)


def hear_heartbeats(node: Node, take: Callable[[Heartbeat], None]) -> Any:
    def on_heartbeat(heartbeat: Heartbeat, stamp_s: float) -> None:
        take(heartbeat._replace(stamp_s=stamp_s))

    return hear_repeats(node, SafetyState, "safety/state", heartbeat_from, on_heartbeat, qos.NEWEST)


class FrameWriter:
    """Gives the bytes of each frame's EmgFrame."""

    def __init__(self) -> None:
        self._layout: object = None
        self._order = self._middle = b""

    def write(self, frame: Frame) -> bytes:
        samples = frame.samples.astype(np.float32).tobytes()
        if (layout := (frame.layout, frame.origin, frame.lead_off, len(samples))) != self._layout:
            data = serialize_message(frame_message(frame))
            self._layout, self._order, self._middle = (
                layout,
                data[:4],
                data[_FRAME_HEAD.size : len(data) - len(samples)],
            )
        return _FRAME_HEAD.pack(self._order, *_split(frame.stamp_s), 1, frame.first_index) + self._middle + samples


class FrameReader:
    """Gives the frame in the bytes of any publisher's EmgFrame, or raises `InputError`."""

    def __init__(self) -> None:
        self._like: Frame | None = None
        self._fixed: object = None
        self._samples_at = 0

    def read(self, data: bytes) -> Frame:
        if not (like := self._like) or self._fixed_part(data) != self._fixed:
            return self._learn(data)
        _, seconds, nanoseconds, _, first_index = _FRAME_HEAD.unpack_from(data)
        samples = np.ndarray(like.samples.shape, np.float32, data, self._samples_at)
        stamp_s, about = seconds + nanoseconds * 1e-9, (like.unit, like.origin, like.full_scale, like.lead_off)
        return Frame(samples, like.rate_hz, like.channels, first_index, stamp_s, *about)

    def _fixed_part(self, data: bytes) -> object:
        return len(data), data[:4], data[12:16], data[_FRAME_HEAD.size : self._samples_at]

    def _learn(self, data: bytes) -> Frame:
        frame = frame_from(_decode(data, EmgFrame))
        self._samples_at = len(data) - frame.samples.nbytes
        counted = data[self._samples_at - 4 : self._samples_at] == struct.pack("=I", frame.samples.size)
        usual = counted and frame.samples.size and _FRAME_HEAD.unpack_from(data)[3] == 1
        self._like, self._fixed = frame if usual else None, self._fixed_part(data)
        return frame


def _decode(data: bytes, kind: Any) -> Any:
    try:
        return deserialize_message(data, kind)
    except (RuntimeError, UnicodeError):
        raise InputError(f"a message is not this release's {kind.__name__}; build its publisher again") from None


def _split(stamp_s: float | None) -> tuple[int, int]:
    return divmod(time.time_ns() if stamp_s is None else round(stamp_s * 1e9), 10**9)
