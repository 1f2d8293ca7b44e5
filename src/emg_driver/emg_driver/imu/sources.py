"""IMUs that are not part of an amplifier: on a serial line, or in a file. Their samples come stamped in system time."""

import time
from typing import Protocol

from emg_common.errors import DeviceError, InputError
from emg_common.ports import SerialPort
from emg_common.settings import Settings, setting
from emg_driver.imu.recorded import RecordedImus
from emg_driver.protocols import imu_lines
from emg_driver.source import ImuSample
from emg_driver.sources.serial_source import PATIENCE_S
from emg_driver.timing import SampleClock
from emg_recording import Kind, read_recording

_TICKS_PER_S = 1e6
_BLOCK_S = 0.02
_JUMP_S = 1.0
_SIX_AXES = (*(f"acc_{axis} [g]" for axis in "xyz"), *(f"gyr_{axis} [deg/s]" for axis in "xyz"))


class ImuSourceSettings(Settings):
    columns: tuple[str, ...] = setting(_SIX_AXES, "What a line holds, as 'trunk.acc_x [g]', 'time [ms]', or - to skip")
    segment: str = setting("arm", "The body segment of an IMU whose columns or file name none", min_length=1)
    baud: int = setting(115200, "Speed of the serial line", ge=300, le=12_000_000)
    loop: bool = setting(False, "Play a file again when it ends")


class ImuSource(Protocol):
    imus: tuple[str, ...]
    dropped: int

    def open(self) -> None: ...
    def read(self) -> list[ImuSample]: ...
    def close(self) -> None: ...


def make_imu_source(spec: str, settings: ImuSourceSettings) -> ImuSource:
    kind, _, address = spec.partition(":")
    if kind not in ("serial", "file") or not address:
        raise InputError(f"the IMU source '{spec}' is not sim, serial:PORT or file:PATH")
    return SerialImus(address, settings) if kind == "serial" else FileImus(address, settings)


class LineClock:
    """Stamps from the device's own time. One that jumps is believed only if the next line agrees: it may be damaged."""

    def __init__(self) -> None:
        self._clock = SampleClock(_TICKS_PER_S)
        self._last: tuple[float, float] | None = None
        self._doubted_s: float | None = None

    def stamp(self, device_s: float, arrival_s: float) -> float | None:
        if self._last and not 0 < device_s - self._last[0] < arrival_s - self._last[1] + _JUMP_S:
            doubted_s, self._doubted_s = self._doubted_s, device_s
            if doubted_s is None or not 0 < device_s - doubted_s < _JUMP_S:
                return None
            self._clock = SampleClock(_TICKS_PER_S)  # The device was reset, or its time wrapped.
        self._last, self._doubted_s = (device_s, arrival_s), None
        self._clock.observe(round(device_s * _TICKS_PER_S), arrival_s)
        return self._clock.time_of(device_s * _TICKS_PER_S)


class SerialImus:
    def __init__(self, path: str, settings: ImuSourceSettings) -> None:
        self._path, self._settings = path, settings
        self._decoder = imu_lines.Decoder(settings.columns, settings.segment)
        self._port: SerialPort | None = None
        self.imus, self.dropped = self._decoder.imus, 0

    def open(self) -> None:
        self._port = SerialPort(self._path, self._settings.baud)
        self._decoder, self._clock = imu_lines.Decoder(self._settings.columns, self._settings.segment), LineClock()
        self._good_s, self._stamp_s, self._heard = time.monotonic(), 0.0, False
        while not self.read():
            pass

    def read(self) -> list[ImuSample]:
        data, before = self._port.read(0.05) if self._port else b"", self._decoder.dropped
        lines, now_s, samples = self._decoder.feed(data), time.monotonic(), list[ImuSample]()
        self.dropped += self._decoder.dropped - before
        self._heard = (self._heard or bool(data)) and not lines
        # Lines with no time that came together are spread over the time since those before them.
        step_s = min(now_s - self._good_s, 0.1) / max(len(lines), 1)
        for place, (device_s, each) in enumerate(lines, 1 - len(lines)):
            stamp_s = now_s + place * step_s if device_s is None else self._clock.stamp(device_s, now_s)
            if stamp_s is None:
                self.dropped += 1
                continue
            self._stamp_s = max(stamp_s, self._stamp_s + 1e-6)
            samples += [sample._replace(time_s=self._stamp_s + time.time() - time.monotonic()) for sample in each]
        if samples:
            self._good_s = now_s
        elif now_s - self._good_s > PATIENCE_S:
            raise DeviceError(self._why_nothing())
        return samples

    def close(self) -> None:
        if self._port:
            self._port.close()
        self._port = None

    def _why_nothing(self) -> str:
        if not self._heard:
            return f"{self._path} is silent: check that the sketch runs, and that this is its port"
        text = self._decoder.last_dropped.decode("latin-1").strip()
        if text and text.isascii() and text.replace("\t", " ").isprintable():
            count = len(self._settings.columns)
            return f"{self._path} prints '{text:.80}', which is not {count} plausible numbers: set columns to match"
        return f"{self._path} prints nothing readable at {self._settings.baud} baud: set baud to the sketch's speed"


class FileImus:
    dropped = 0

    def __init__(self, path: str, settings: ImuSourceSettings) -> None:
        recording = read_recording(path)
        stream = recording.stream(Kind.IMU)
        self._recorded = RecordedImus(recording, stream.start_s, stream.duration_s, settings.segment)
        self._end_s = float("inf") if settings.loop else stream.duration_s
        self.imus = self._recorded.names
        if not self.imus:
            raise InputError(f"{path} has no columns acc_x, acc_y and acc_z, nor gyr_x, gyr_y and gyr_z")
        self._started_s: float | None = None
        self._read_s = 0.0

    def open(self) -> None:
        self._started_s, self._read_s = None, 0.0

    def read(self) -> list[ImuSample]:
        self._started_s = self._started_s or time.monotonic()
        time.sleep(_BLOCK_S)
        since_s, self._read_s = self._read_s, min(time.monotonic() - self._started_s, self._end_s)
        epoch_s = self._started_s + time.time() - time.monotonic()
        return [s._replace(time_s=epoch_s + s.time_s) for s in self._recorded.between(since_s, self._read_s)]

    def close(self) -> None:
        """A file holds nothing open."""
