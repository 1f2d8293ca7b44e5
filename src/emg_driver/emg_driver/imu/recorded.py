"""The inertial channels of a recording."""

import re

import numpy as np

from emg_common.frames import Samples
from emg_driver.source import ImuSample
from emg_recording import Kind, Recording, Stream

_CHANNEL = re.compile(r"(?:(.+?)[\W_]+)?(acc|gyr|mag)_([xyz])", re.IGNORECASE)
QUANTITIES = ("acc", "gyr", "mag")


def split_channel(name: str) -> tuple[str, str, int] | None:
    """The IMU (perhaps empty), the quantity and the axis in a name such as `acc_x` or `trunk.gyr_z`."""
    match = _CHANNEL.fullmatch(name)
    return (match[1] or "", match[2].lower(), "xyz".index(match[3].lower())) if match else None


def ros_name(name: str) -> str:
    """`name` as a part of a topic's name."""
    plain = re.sub(r"[^A-Za-z0-9]+", "_", name.removeprefix("imu/")).strip("_").lower()
    return plain if plain[:1].isalpha() else f"imu{plain}"


def inertial_streams(recording: Recording, unnamed: str = "arm") -> dict[str, tuple[Stream, dict[str, Samples]]]:
    """For each IMU, its stream and whichever of acc, gyr and mag it has on all three axes."""
    found: dict[str, tuple[Stream, dict[str, Samples]]] = {}
    for stream in recording.streams:
        places = {split_channel(name): k for k, name in enumerate(stream.names)} if stream.kind is Kind.IMU else {}
        for imu, quantity in dict.fromkeys(place[:2] for place in places if place):
            if None not in (columns := [places.get((imu, quantity, axis)) for axis in range(3)]):
                entry = found.setdefault(ros_name(imu or stream.name or unnamed), (stream, {}))
                if entry[0] is stream:
                    entry[1][quantity] = stream.samples[:, np.array(columns)]
    return found


class RecordedImus:
    """The samples of a recording that is played round and round, with times counted from `start_s`."""

    def __init__(self, recording: Recording, start_s: float, duration_s: float, unnamed: str = "arm") -> None:
        self._imus, self._duration_s = inertial_streams(recording, unnamed), duration_s
        self._times_s = {name: stream.times_s - start_s for name, (stream, _) in self._imus.items()}
        self.names = tuple(self._imus)

    def between(self, since_s: float, until_s: float) -> list[ImuSample]:
        samples = []
        for turn in range(int(since_s // self._duration_s), int(until_s // self._duration_s) + 1):
            began_s = turn * self._duration_s
            limits = np.clip([since_s - began_s, until_s - began_s], 0, self._duration_s)
            for name, (_, quantities) in self._imus.items():
                for row in range(*np.searchsorted(self._times_s[name], limits)):
                    vectors = [quantities[q][row] if q in quantities else np.empty(0) for q in QUANTITIES]
                    acc, gyr, mag = (tuple(v.tolist()) if np.isfinite(v).all() else () for v in vectors)
                    if acc or gyr:
                        samples.append(ImuSample(name, began_s + float(self._times_s[name][row]), acc, gyr, mag))
        return sorted(samples, key=lambda sample: sample.time_s)
