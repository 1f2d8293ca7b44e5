"""Exercises, limits and motors for an ankle CPM machine and a knee orthosis. A new motor needs only these names."""

from emg_common.errors import DeviceError
from orthosis_control.motor import Motor, MotorSettings, Reading

__all__ = ["DeviceError", "Motor", "MotorSettings", "Reading"]
