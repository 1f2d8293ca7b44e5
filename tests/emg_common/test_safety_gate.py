import pytest

from emg_common.health import Health, Level
from emg_common.safety import GateSettings, Heartbeat, Now, SafetyGate, State

EPOCH = 1e9


class Clocked:
    def __init__(self):
        self.gate, self.time_s, self.offset_s = SafetyGate(GateSettings()), 0.0, EPOCH

    @property
    def now(self):
        return Now(self.time_s, self.time_s + self.offset_s)

    def tick(self, state=None, *, command=True, supervisor=1, reset=0, age_s=0.0, times=1):
        for _ in range(times):
            self.time_s += 0.05
            if state is not None:
                self.gate.hear(Heartbeat(state, "why", self.now.system_s - age_s, supervisor, reset), self.now)
            if command:
                self.gate.admit("a", self.now.system_s, self.now)
        return self.gate.is_open(self.now)


@pytest.fixture
def armed():
    clocked = Clocked()
    assert not clocked.tick(State.DISARMED)
    assert clocked.tick(State.ARMED)
    return clocked


def test_a_gate_that_starts_under_an_armed_stack_stays_shut():
    clocked = Clocked()
    assert not clocked.tick(State.ARMED, times=20)
    assert clocked.gate.health(Health(), clocked.now).level is Level.LATCHED


def test_old_heartbeats_cannot_arm():
    clocked = Clocked()
    clocked.tick(State.DISARMED)
    assert not clocked.tick(State.ARMED, age_s=5, times=10)
    assert "replayed" in clocked.gate.health(Health(), clocked.now).reason


@pytest.mark.parametrize(
    ("heard", "cause"), [({"state": None}, "no heartbeat"), ({"state": State.ARMED, "command": False}, "no command")]
)
def test_silence_closes_it_after_the_timeout_and_latches(armed, heard, cause):
    assert armed.tick(**heard, times=3)
    assert not armed.tick(**heard, times=2)
    assert not armed.tick(State.ARMED, times=10)
    assert cause in armed.gate.latch


def test_a_silence_counts_even_if_nobody_looked_during_it(armed):
    armed.time_s += 1
    assert not armed.tick(State.ARMED)


def test_it_takes_a_reset_and_then_an_arming(armed):
    armed.tick(State.STOPPED)
    armed.tick(State.DISARMED)
    assert not armed.tick(State.ARMED)
    assert not armed.tick(State.DISARMED, reset=7)
    assert armed.tick(State.ARMED, reset=7)


def test_a_restarted_supervisor_does_not_clear_a_stop(armed):
    armed.tick(State.DISARMED, reset=7)
    armed.tick(State.STOPPED, reset=7)
    armed.tick(times=10)
    armed.tick(State.DISARMED, supervisor=2)
    assert not armed.tick(State.ARMED, supervisor=2)
    assert armed.gate.latch == "why"


def test_a_second_supervisor_is_a_fault(armed):
    assert not armed.tick(State.ARMED, supervisor=2)
    assert "two supervisors" in armed.gate.latch


@pytest.mark.parametrize("jump_s", [-60, 60])
def test_a_clock_jump_is_a_fault(armed, jump_s):
    armed.offset_s += jump_s
    assert not armed.tick(State.ARMED)
    assert "clock jumped" in armed.gate.latch
