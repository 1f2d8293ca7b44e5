"""The gate that every actuator node puts between its inputs and its device."""

from enum import IntEnum
from typing import NamedTuple

from emg_common.health import Health, Level, Role
from emg_common.settings import Settings, setting

HEARTBEAT_PERIOD_S = 0.05


class State(IntEnum):
    """The values are those of emg_msgs/SafetyState."""

    DISARMED = 0
    ARMED = 1
    STOPPED = 2


class Heartbeat(NamedTuple):
    """The supervisor's word, as in emg_msgs/SafetyState."""

    state: State
    reason: str = ""
    stamp_s: float = 0.0
    supervisor_id: int = 0
    reset_id: int = 0
    problems: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    assembled: bool = False
    simulated: bool = False


class Now(NamedTuple):
    """One instant on both clocks: the steady one measures silence, the system one judges stamps."""

    steady_s: float
    system_s: float


class GateSettings(Settings):
    timeout_s: float = setting(0.2, "Silence of the heartbeat or the commands that stops it", "s", ge=0.1, le=1)
    max_age_s: float = setting(0.3, "How far a stamp may be from this host's clock", "s", ge=0.05, le=1)


def stamp_problem(stamp_s: float, now: Now, max_age_s: float) -> str:
    """Why a message with this stamp is not fresh, or an empty string."""
    age = now.system_s - stamp_s
    if abs(age) <= max_age_s:
        return ""
    if age < 0:
        return f"stamped {-age:.2f} s in the future (clock offset or jump)"
    return f"stamped {age:.2f} s ago (delayed, replayed, or a clock offset or jump)"


class SafetyGate:
    """Open only while a fresh armed heartbeat and fresh commands from one sender are both heard.

    Any fault while armed latches until the supervisor announces a reset, and the gate then needs a new arming.
    """

    def __init__(self, settings: GateSettings) -> None:
        self._settings = settings
        self._heartbeat: Heartbeat | None = None
        self._heard_s = self._commanded_s = self._refused_s = float("-inf")
        self._offset_s: float | None = None
        self._refusal = ""
        self._sender = ""
        self._armed = False
        self._latch = ""

    @property
    def latch(self) -> str:
        """The first cause of the stop that is being held, or an empty string."""
        return self._latch

    def hear(self, heartbeat: Heartbeat, now: Now) -> None:
        """Take in a message from safety/state."""
        self.is_open(now)  # A silence that has just ended still counts.
        previous = self._heartbeat
        if problem := stamp_problem(heartbeat.stamp_s, now, self._settings.max_age_s):
            self._refuse(f"heartbeat {problem}", now)
            return
        same_supervisor = previous is not None and previous.supervisor_id == heartbeat.supervisor_id
        if not same_supervisor and now.steady_s - self._heard_s <= self._settings.timeout_s:
            self._refuse("two supervisors are publishing", now)
            return
        self._heartbeat, self._heard_s = heartbeat, now.steady_s
        if previous and heartbeat.reset_id not in (0, previous.reset_id) and heartbeat.state is State.DISARMED:
            self._latch = ""
        if heartbeat.state is State.STOPPED:
            self.trip(heartbeat.reason or "stopped")
        elif heartbeat.state is State.DISARMED:
            self._armed = False
        elif previous is None or not same_supervisor:
            self.trip("started while the stack was armed")
        elif previous.state is State.DISARMED and not self._latch:
            self._armed = True

    def admit(self, sender: str, stamp_s: float, now: Now, problem: str = "") -> bool:
        """Take in a command and say whether it may drive. `problem` is what the caller found wrong with its values."""
        self.is_open(now)
        problem = problem or stamp_problem(stamp_s, now, self._settings.max_age_s)
        if not problem and not sender:
            problem = "has no sender"
        if problem:
            self._refuse(f"command {problem}", now)
        elif sender != self._sender and now.steady_s - self._commanded_s <= self._settings.timeout_s:
            self._refuse(f"two command publishers: {self._sender} and {sender}", now)
        else:
            self._sender, self._commanded_s = sender, now.steady_s
        return self.is_open(now)

    def is_open(self, now: Now) -> bool:
        """Whether the actuator may drive. Call it often: it is what notices silence."""
        offset_s, last_offset_s = now.system_s - now.steady_s, self._offset_s
        self._offset_s = offset_s
        if last_offset_s is not None and abs(offset_s - last_offset_s) > self._settings.max_age_s:
            self._refuse(f"the system clock jumped by {offset_s - last_offset_s:+.1f} s", now)
        if self._armed and (problem := self._problem(now)):
            self.trip(problem)
        return self._armed

    def trip(self, reason: str) -> None:
        """Close the gate until a reset. The first reason is kept."""
        self._armed = False
        self._latch = self._latch or reason

    def health(self, device: Health, now: Now) -> Health:
        """An actuator's report, given the state of its device. Trouble with the device while armed latches."""
        if self.is_open(now) and device.level >= Level.NOT_READY:
            self.trip(device.reason)
        report = device._replace(role=Role.ACTUATOR, reset_id=self._heartbeat.reset_id if self._heartbeat else 0)
        if self._latch:
            return report._replace(level=Level.LATCHED, reason=self._latch)
        return report.unless(self._problem(now))

    def _refuse(self, reason: str, now: Now) -> None:
        self._refusal, self._refused_s = reason, now.steady_s
        if self._armed:
            self.trip(reason)

    def _problem(self, now: Now) -> str:
        timeout = self._settings.timeout_s
        if now.steady_s - self._refused_s <= timeout:
            return self._refusal
        if now.steady_s - self._heard_s > timeout:
            return f"no heartbeat from the supervisor for {timeout:g} s"
        if now.steady_s - self._commanded_s > timeout:
            return f"no command for {timeout:g} s"
        return ""
