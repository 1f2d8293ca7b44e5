"""The built-in motors, and the choice of one by name."""

from emg_common.errors import InputError
from emg_common.plugins import load_plugin
from orthosis_control.motor import Motor, MotorSettings

_BUILT_IN = {
    "cia402": "orthosis_control.motors.cia402:Cia402Motor",
    "jrk": "orthosis_control.motors.jrk:JrkMotor",
}


def make_motor(spec: str, settings: MotorSettings) -> Motor:
    """The motor named by `KIND:ADDRESS`, not yet opened."""
    kind, _, address = spec.partition(":")
    factory = load_plugin("emg_rehab.motors", kind, _BUILT_IN, "motor")
    if not address and kind in _BUILT_IN:
        raise InputError(f"the motor '{kind}' needs an address, as in jrk:/dev/ttyACM0 or cia402:socketcan:can0")
    motor: Motor = factory(address, settings)
    return motor
