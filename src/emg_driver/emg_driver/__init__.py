"""Drivers for EMG amplifiers and IMUs, and orientation fusion. These names are all that a new source needs."""

from emg_common.errors import DeviceError
from emg_common.frames import Origin
from emg_driver.source import Block, ImuSample, Source, SourceSettings, StreamInfo
from emg_driver.timing import Counter

__all__ = ["Block", "Counter", "DeviceError", "ImuSample", "Origin", "Source", "SourceSettings", "StreamInfo"]
