import pytest

from emg_bringup.supervision import Supervisor, SupervisorSettings
from emg_common.errors import EmgError
from emg_common.health import Health, Level, Role
from emg_common.safety import Now, State


def at(time_s):
    return Now(time_s, time_s + 1e9)


def hear(supervisor, time_s, **nodes):
    for name, health in nodes.items():
        supervisor.hear(name, health, at(time_s).system_s, at(time_s))


@pytest.fixture
def armed():
    supervisor = Supervisor(SupervisorSettings(required="driver", expected="recorder"))
    with pytest.raises(EmgError, match="driver: not running"):
        supervisor.arm(at(0))
    hear(supervisor, 0, driver=Health())
    assert supervisor.state is State.DISARMED
    supervisor.arm(at(0))
    return supervisor


def test_silence_stops_it_and_only_a_reset_lets_it_arm_again(armed):
    assert armed.heartbeat(at(0.17)).state is State.ARMED
    assert "driver: silent" in armed.heartbeat(at(0.195)).reason
    hear(armed, 0.2, driver=Health())
    armed.disarm()
    with pytest.raises(EmgError, match="emg reset"):
        armed.arm(at(0.2))
    armed.reset(at(0.2))
    assert armed.state is State.DISARMED
    armed.arm(at(0.2))
    assert armed.state is State.ARMED


def test_a_stalled_supervisor_blames_itself(armed):
    assert "supervisor itself stalled" in armed.heartbeat(at(2)).reason


def test_trouble_of_a_node_that_is_not_required_is_a_warning(armed):
    hear(armed, 0.1, recorder=Health(Level.NOT_READY, "disk full"))
    beat = armed.heartbeat(at(0.1))
    assert (beat.state, beat.warnings) == (State.ARMED, ("recorder: disk full",))


def test_a_latch_from_before_the_reset_does_not_stop_it_again(armed):
    latched = Health(Level.LATCHED, "fault", Role.ACTUATOR)
    hear(armed, 0.1, motor=latched)
    assert armed.reason == "motor: fault"
    armed.reset(at(0.1))
    hear(armed, 0.11, motor=latched)
    assert (armed.state, armed.heartbeat(at(0.11)).problems) == (State.DISARMED, ("motor: fault",))


def test_a_source_that_left_just_before_the_reset_is_forgotten_and_one_that_left_after_it_is_not(armed):
    player = Health(role=Role.SOURCE, simulated=True)
    hear(armed, 0.1, player=player)
    armed.stop("replayed")
    armed.reset(at(0.11))
    hear(armed, 0.5, driver=Health())
    assert armed.heartbeat(at(0.5)).problems == ()
    hear(armed, 0.6, player=player)
    hear(armed, 1.0, driver=Health())
    assert armed.heartbeat(at(1.0)).problems == ("player: silent (dead, frozen or cut off)",)


def test_the_operator_who_armed_it_may_not_go_silent(armed):
    hear(armed, 0.0, console=Health(role=Role.OPERATOR))
    for step in range(1, 22):
        assert armed.state is State.ARMED
        hear(armed, step / 10, driver=Health())
    assert armed.reason == "console: silent while it held the arming"
    armed.reset(at(2.1))
    armed.arm(at(2.1))
    assert armed.heartbeat(at(2.2)).state is State.ARMED


def test_an_offset_clock_is_named(armed):
    armed.hear("driver", Health(), at(2.1).system_s, at(0.1))
    assert armed.reason == "driver: report stamped 2.00 s in the future (clock offset or jump)"
