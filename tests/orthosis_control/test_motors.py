import pytest

from emg_common.errors import DeviceError
from emg_sim.emulators.cia402 import Cia402Emulator
from emg_sim.emulators.drivetrain import Drivetrain
from emg_sim.emulators.jrk import JrkEmulator
from emg_sim.emulators.pty import PtyDevice
from orthosis_control import MotorSettings
from orthosis_control.motors import make_motor
from orthosis_control.motors.jrk import encode_target
from support.commands import wait_for


@pytest.fixture(params=[("jrk:", JrkEmulator), ("cia402:slcan:", Cia402Emulator)], ids=["jrk", "cia402"])
def pair(request, tmp_path, cleanup):
    prefix, emulator = request.param
    line = cleanup.enter_context(PtyDevice(emulator(Drivetrain(2000, 4000, 0.5)), tmp_path / "port"))
    motor = make_motor(f"{prefix}{line.path}", MotorSettings(reply_s=1))
    cleanup.callback(motor.close)
    motor.open()
    return motor, line


def test_opening_does_not_move_it_and_a_target_does(pair):
    motor, line = pair
    assert (motor.read().position, line.emulator.drivetrain.target) == (pytest.approx(2000, abs=3), None)
    motor.move(2500, 4000)
    wait_for(lambda: abs(motor.read().position - 2500) < 3)
    line.emulator.drivetrain.blocked = True
    motor.move(3000, 4000)
    wait_for(lambda: motor.read().current_a > 4)
    motor.release()
    wait_for(lambda: line.emulator.drivetrain.target is None)


@pytest.mark.parametrize("lost", ["has_power", "has_feedback"])
def test_after_a_fault_it_does_not_go_on_to_its_old_target(pair, lost):
    motor, line = pair
    motor.move(4000, 4000)
    setattr(line.emulator, lost, False)
    with pytest.raises(DeviceError, match=r"power|feedback|3220|7300"):
        wait_for(lambda: not motor.read())
    motor.close()
    wait_for(lambda: line.emulator.drivetrain.target is None)
    setattr(line.emulator, lost, True)
    motor.open()
    motor.read()
    assert line.emulator.drivetrain.target is None


@pytest.mark.filterwarnings("ignore::pytest.PytestUnhandledThreadExceptionWarning")  # python-can's reader thread.
def test_an_unplugged_motor_is_an_error(pair):
    motor, line = pair
    line.unplug()
    with pytest.raises(DeviceError):
        motor.read()


def test_the_documented_bytes():
    assert encode_target(3229) == bytes.fromhex("DD 64")
    drive = Cia402Emulator(Drivetrain(-1000, 1, 0))
    for request, reply in (
        ("2F 60 60 00 01 00 00 00", "60 60 60 00 00 00 00 00"),
        ("2B 40 60 00 06 00 00 00", "60 40 60 00 00 00 00 00"),
        ("2B 40 60 00 0F 00 00 00", "60 40 60 00 00 00 00 00"),
        ("23 7A 60 00 10 27 00 00", "60 7A 60 00 00 00 00 00"),
        ("40 41 60 00 00 00 00 00", "4B 41 60 00 37 02 00 00"),
        ("40 64 60 00 00 00 00 00", "43 64 60 00 18 FC FF FF"),
        ("40 22 22 00 00 00 00 00", "80 22 22 00 00 00 02 06"),
    ):
        assert drive.answer(bytes.fromhex(request)) == bytes.fromhex(reply)
