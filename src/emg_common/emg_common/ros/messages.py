"""Messages to plain values and back."""

import array
import time
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from numpy.typing import ArrayLike

from emg_common.errors import InputError
from emg_common.frames import Frame, Origin
from emg_common.health import Health, Level, Role
from emg_common.safety import Heartbeat, Now, State
from emg_msgs.msg import EmgFrame, SafetyState
from emg_msgs.msg import Health as HealthMessage


def now() -> Now:
    """The host's clocks. ROS time is not used, because a replayed /clock must have no say in safety."""
    return Now(time.monotonic(), time.time())


def seconds(stamp: Time) -> float:
    return float(stamp.sec + stamp.nanosec * 1e-9)


def stamped(message: Any, stamp_s: float | None = None) -> Any:
    """`message` with its header stamped at `stamp_s`, or else now."""
    nanoseconds = time.time_ns() if stamp_s is None else round(stamp_s * 1e9)
    message.header.stamp.sec, message.header.stamp.nanosec = divmod(nanoseconds, 10**9)
    return message


def float32s(values: ArrayLike) -> "array.array[float]":
    """A value for a float32[] field. Assigning an ndarray instead is 200 times slower."""
    return array.array("f", np.asarray(values, dtype=np.float32).tobytes())


def frame_message(frame: Frame) -> EmgFrame:
    message = EmgFrame(
        first_index=frame.first_index,
        rate_hz=float(frame.rate_hz),
        channels=list(frame.channels),
        unit=frame.unit,
        origin=int(frame.origin),
        full_scale=array.array("f", frame.full_scale),
        lead_off=list(frame.lead_off),
        samples=float32s(frame.samples),
    )
    return stamped(message, frame.stamp_s)


def frame_from(message: EmgFrame) -> Frame:
    width, rate_hz = len(message.channels), message.rate_hz
    if not width or len(message.samples) % width:
        raise InputError(f"a frame has {len(message.samples)} values for {width} channels")
    if not 1 <= rate_hz <= 100_000:
        raise InputError(f"a frame has a rate of {rate_hz} Hz; 1 Hz to 100 kHz is supported")
    if {len(message.full_scale), len(message.lead_off)} - {0, width} or message.origin > Origin.SIMULATED:
        raise InputError("a frame's full_scale, lead_off or origin is malformed")
    return Frame(
        samples=np.frombuffer(message.samples, dtype=np.float32).reshape(-1, width),
        rate_hz=rate_hz,
        channels=tuple(message.channels),
        first_index=message.first_index,
        stamp_s=seconds(message.header.stamp),
        unit=message.unit,
        origin=Origin(message.origin),
        full_scale=tuple(message.full_scale),
        lead_off=tuple(message.lead_off),
    )


def heartbeat_message(heartbeat: Heartbeat) -> SafetyState:
    message = SafetyState(
        state=int(heartbeat.state),
        reason=heartbeat.reason,
        problems=list(heartbeat.problems),
        warnings=list(heartbeat.warnings),
        supervisor_id=heartbeat.supervisor_id,
        reset_id=heartbeat.reset_id,
        assembled=heartbeat.assembled,
        simulated=heartbeat.simulated,
    )
    return stamped(message, heartbeat.stamp_s)


def heartbeat_from(message: SafetyState) -> Heartbeat:
    """A state that is not known reads as stopped."""
    return Heartbeat(
        state=State(min(message.state, State.STOPPED)),
        reason=message.reason,
        stamp_s=seconds(message.header.stamp),
        supervisor_id=message.supervisor_id,
        reset_id=message.reset_id,
        problems=tuple(message.problems),
        warnings=tuple(message.warnings),
        assembled=message.assembled,
        simulated=message.simulated,
    )


def health_message(node: str, health: Health) -> HealthMessage:
    level, reason, role, simulated, reset_id = health
    return HealthMessage(
        node=node, level=int(level), reason=reason, role=int(role), simulated=simulated, reset_id=reset_id
    )


def health_from(message: HealthMessage) -> tuple[str, Health]:
    """The node and its report. A level that is not known reads as latched."""
    level, role = Level(min(message.level, Level.LATCHED)), Role(min(message.role, Role.OPERATOR))
    return message.node, Health(level, message.reason, role, message.simulated, message.reset_id)
