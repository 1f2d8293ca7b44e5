"""The supervisor's state machine: disarmed, armed or stopped, and why."""

import secrets

from emg_common.errors import EmgError
from emg_common.health import Health, Level, Role
from emg_common.safety import Heartbeat, Now, State, stamp_problem
from emg_common.settings import Settings, setting

_RECENT_S = 3.0


class SupervisorSettings(Settings):
    required: str = setting("", "Nodes that must be ready for the stack to be armed, separated by spaces")
    expected: str = setting("", "Further nodes that belong to the stack, whose trouble is only a warning")
    allow_recorded_input: bool = setting(False, "Let a simulated or recorded source drive a real actuator")
    timeout_s: float = setting(0.19, "Silence of a required node that stops the stack", "s", ge=0.1, le=1)
    operator_timeout_s: float = setting(2.0, "The same for a console that armed the stack", "s", ge=0.5, le=10)
    max_age_s: float = setting(0.3, "How far a report's stamp may be from this host's clock", "s", ge=0.05, le=1)


class Supervisor:
    """Sources and actuators count as required from their first report, listed or not, until a reset finds them gone."""

    def __init__(self, settings: SupervisorSettings) -> None:
        self._settings = settings
        self._required = settings.required.split()
        self._reports: dict[str, tuple[Health, float]] = {}
        self._id, self._reset_id = secrets.randbits(63) + 1, 0
        self._checked_s = self._armed_s = float("inf")
        self._reset_s = float("-inf")
        self.state, self.reason = State.DISARMED, "not armed yet"

    def hear(self, node: str, health: Health, stamp_s: float, now: Now) -> None:
        """Take in a node's report."""
        if health.level is not Level.LATCHED and (problem := stamp_problem(stamp_s, now, self._settings.max_age_s)):
            health = Health(Level.NOT_READY, f"report {problem}", health.role, health.simulated)
        if health.role in (Role.SOURCE, Role.ACTUATOR) and node not in self._required:
            self._required.append(node)
        self._reports[node] = (health, now.steady_s)
        # A latch that was reported before the actuator heard of the last reset is old news.
        if health.level is Level.LATCHED and self._reset_id in (0, health.reset_id):
            self.stop(f"{node}: {health.reason}")
        self.check(now)

    def check(self, now: Now) -> None:
        """Stop if armed and anything is wrong. Call it often: it is what notices silence."""
        stalled_s, self._checked_s = now.steady_s - self._checked_s, now.steady_s
        if self.state is State.DISARMED:
            self._forget_leavers(now)
        if self.state is State.ARMED and stalled_s > self._settings.timeout_s:
            self.stop(f"the supervisor itself stalled for {stalled_s:.1f} s")
        if self.state is State.ARMED and (problems := self._problems(now)):
            self.stop(problems[0])

    def arm(self, now: Now) -> None:
        self.check(now)
        if self.state is State.STOPPED:
            raise EmgError(f"stopped ({self.reason}); put that right, then run 'emg reset'")
        if problems := self._problems(now):
            raise EmgError(f"not armed: {'; '.join(problems)}")
        self.state, self.reason, self._armed_s = State.ARMED, "armed by the operator", now.steady_s

    def disarm(self) -> None:
        """A stop stays latched."""
        if self.state is State.ARMED:
            self.state, self.reason = State.DISARMED, "disarmed by the operator"

    def stop(self, reason: str) -> None:
        """The first reason is kept."""
        if self.state is not State.STOPPED:
            self.state, self.reason = State.STOPPED, reason

    def reset(self, now: Now) -> None:
        if self.state is State.ARMED:
            raise EmgError("armed, so there is nothing to reset")
        self._reset_id = secrets.randbits(63) + 1
        self._reset_s = now.steady_s
        self.state, self.reason = State.DISARMED, "reset by the operator"

    def heartbeat(self, now: Now) -> Heartbeat:
        self.check(now)
        expected = self._settings.expected.split()
        recent = {node: health for node, (health, at) in self._reports.items() if now.steady_s - at < _RECENT_S}
        warnings = [f"{node}: silent" for node in expected if node not in recent]
        for node, health in recent.items():
            if health.level is Level.WARNING or (health.level > Level.WARNING and node not in self._required):
                warnings.append(f"{node}: {health.reason}")
        return Heartbeat(
            state=self.state,
            reason=self.reason,
            stamp_s=now.system_s,
            supervisor_id=self._id,
            reset_id=self._reset_id,
            problems=tuple(self._problems(now)),
            warnings=tuple(warnings),
            assembled=all(n in recent and recent[n].level is not Level.STARTING for n in (*self._required, *expected)),
            simulated=self._has(Role.SOURCE, simulated=True),
        )

    def _forget_leavers(self, now: Now) -> None:
        """Those that are not listed, and have been silent since before the last reset."""
        for node, (_, heard_s) in list(self._reports.items()):
            gone = heard_s <= self._reset_s and now.steady_s - heard_s > self._settings.timeout_s
            if gone and node in self._required and node not in self._settings.required.split():
                del self._reports[node]
                self._required.remove(node)

    def _problems(self, now: Now) -> list[str]:
        problems = []
        for node in self._required:
            health, heard_s = self._reports.get(node, (None, 0.0))
            if health is None:
                problems.append(f"{node}: not running")
            elif now.steady_s - heard_s > self._settings.timeout_s:
                problems.append(f"{node}: silent (dead, frozen or cut off)")
            elif health.level >= Level.NOT_READY:
                problems.append(f"{node}: {health.reason}")
        for node, (health, heard_s) in self._reports.items():
            # An operator who had fallen silent long before this arming has no part in it.
            holding = self.state is State.ARMED and health.role is Role.OPERATOR
            if holding and self._armed_s <= heard_s + self._settings.operator_timeout_s < now.steady_s:
                problems.append(f"{node}: silent while it held the arming")
        unreal_input = self._has(Role.SOURCE, simulated=True) and not self._settings.allow_recorded_input
        if unreal_input and self._has(Role.ACTUATOR, simulated=False):
            problems.append(
                "a simulated or recorded source may drive a real device only with allow_recorded_input:=true"
            )
        return problems

    def _has(self, role: Role, *, simulated: bool) -> bool:
        return any(health.role is role and health.simulated == simulated for health, _ in self._reports.values())
