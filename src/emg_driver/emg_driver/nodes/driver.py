"""Publishes emg/raw from an amplifier, a file or the simulator."""

import time
from dataclasses import replace

from emg_common.errors import DeviceError
from emg_common.frames import Frame, Origin, samples_in
from emg_common.health import Health, Level, Role
from emg_common.ports import simulated_port
from emg_common.ros import qos
from emg_common.ros.assembly import Assembly
from emg_common.ros.device_node import DeviceNode, DeviceSettings
from emg_common.ros.messages import frame_message
from emg_common.ros.spin import run
from emg_common.settings import setting
from emg_driver.framing import Framer
from emg_driver.source import Block, SourceSettings
from emg_driver.sources import make_source
from emg_driver.sources.file import FileSource
from emg_driver.timing import SampleClock
from emg_msgs.msg import EmgFrame

_STALE_S, _SILENT_S = 0.15, 3.0


class DriverSettings(DeviceSettings, SourceSettings):
    source: str = setting("sim", "sim, file:PATH or cyton:PORT")
    sim_device: str = setting("cyton", "The amplifier that the simulator emulates")
    names: tuple[str, ...] = setting((), "Names of the amplifier's first inputs; the others are then not published")
    frame_s: float = setting(0.02, "Length of a published frame", "s", ge=0.001, le=0.1)
    wait_for_stack: bool = setting(False, "Hold a file back until the supervisor has heard from every node")


class DriverNode(DeviceNode[DriverSettings]):
    def __init__(self, args: list[str] | None = None) -> None:
        super().__init__("emg_driver", DriverSettings, args)
        settings = self.settings
        self._simulated = settings.source == "sim"
        emulated = f"{settings.sim_device}:{simulated_port(self.get_namespace(), 'emg')}"
        self._source = make_source(emulated if self._simulated else settings.source, settings)
        self._file = self._source if isinstance(self._source, FileSource) else None
        self._assembly = Assembly(self) if self._file and settings.wait_for_stack else None
        self._publisher = self.create_publisher(EmgFrame, "emg/raw", qos.STREAM)
        self._streaming = False
        self._heard_s = self._rate_hz = 0.0
        self._framer = Framer(1)
        self._index_offset = self._end_index = 0

    def connect(self) -> None:
        info = self._source.open()
        if self.settings.names and not self._file:
            count = min(len(self.settings.names), len(info.channels))
            info = replace(info, channels=self.settings.names[:count], full_scale=info.full_scale[:count])
        self._info = replace(info, origin=Origin.SIMULATED) if self._simulated else info
        self._rate_hz = info.rate_hz

    def serve(self) -> None:
        if not self.active or (self._assembly and not self._assembly.complete):
            time.sleep(0.02)
            return
        if not self._streaming:
            self._start()
        blocks = self._source.read(0.05)
        arrival_s = time.monotonic()
        if blocks:
            self._heard_s = arrival_s
            self._clock_of_samples.observe(blocks[-1].first_index + len(blocks[-1].samples) - 1, arrival_s)
        elif arrival_s - self._heard_s > _SILENT_S and not self._file:
            raise DeviceError(f"{self.settings.source} went silent: check its power and range")
        for frame in [f for block in blocks for f in self._framer.add(block)] if blocks else self._framer.flush():
            self._publish(frame)

    def disconnect(self, error: DeviceError | None) -> None:
        self._streaming = False
        self._source.close()

    def health(self) -> Health:
        health = super().health()
        if self._file and self._file.ended:
            health = replace(health, level=Level.NOT_READY, reason="the recording has ended")
        elif health.level is Level.READY and time.monotonic() - self._heard_s > _STALE_S:
            health = replace(health, level=Level.NOT_READY, reason="no samples are arriving")
        values = {**health.values, "rate_hz": self._rate_hz, "lost_samples": self._framer.lost}
        return replace(health, role=Role.SOURCE, simulated=self._simulated or bool(self._file), values=values)

    def _start(self) -> None:
        length = samples_in(self.settings.frame_s, self._rate_hz)
        if self._end_index:  # The index runs on across an outage, which so shows as a gap.
            outage = samples_in(time.monotonic() - self._heard_s, self._rate_hz)
            self._index_offset = -(-(self._end_index + outage) // length) * length
        self._framer, self._clock_of_samples = Framer(length), SampleClock(self._rate_hz)
        self._source.start()
        self._streaming, self._heard_s = True, time.monotonic()

    def _publish(self, block: Block) -> None:
        info = self._info
        frame = Frame(
            samples=block.samples[:, : len(info.channels)],
            rate_hz=info.rate_hz,
            channels=info.channels,
            first_index=self._index_offset + block.first_index,
            stamp_s=self._clock_of_samples.time_of(block.first_index) + time.time() - time.monotonic(),
            unit=info.unit,
            origin=info.origin,
            full_scale=info.full_scale,
        )
        self._end_index = frame.end_index
        self._publisher.publish(frame_message(frame))


def main() -> None:
    run(DriverNode)


if __name__ == "__main__":
    main()
