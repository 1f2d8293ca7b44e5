"""Publishes imu/SEGMENT/data_raw and imu/SEGMENT/mag from a serial line, a file or the simulator."""

import time

from emg_common.errors import DeviceError
from emg_common.health import Health
from emg_common.ports import simulated_port
from emg_common.ros.device_node import DeviceNode, DeviceSettings
from emg_common.ros.spin import run
from emg_common.settings import setting
from emg_driver.imu.sources import ImuSourceSettings, make_imu_source
from emg_driver.nodes._inertial import ImuPublishers

_STALE_S = 0.3
_NINE_AXES = [
    f"{kind}_{axis} [{unit}]" for kind, unit in (("acc", "g"), ("gyr", "deg/s"), ("mag", "uT")) for axis in "xyz"
]
_SIMULATED_COLUMNS = ("time [ms]", *(f"{segment}.{column}" for segment in ("trunk", "arm") for column in _NINE_AXES))


class ImuDriverSettings(DeviceSettings, ImuSourceSettings):
    source: str = setting("sim", "sim, serial:PORT or file:PATH")


class ImuDriverNode(DeviceNode[ImuDriverSettings]):
    def __init__(self, args: list[str] | None = None) -> None:
        super().__init__("imu_driver", ImuDriverSettings, args)
        settings, spec = self.settings, self.settings.source
        if spec == "sim":
            spec = f"serial:{simulated_port(self.get_namespace(), 'imu')}"
            settings = settings.model_copy(update={"columns": _SIMULATED_COLUMNS})
        self._source = make_imu_source(spec, settings)
        self._imus = ImuPublishers(self)
        self._imus.offer(self._source.imus)
        self._heard_s = self._rate_hz = 0.0
        self._counted = (time.monotonic(), 0)

    def connect(self) -> None:
        self._source.open()

    def serve(self) -> None:
        if samples := self._source.read():
            self._heard_s, (since_s, count) = time.monotonic(), self._counted
            self._counted = since_s, count + len(samples)
            if self._heard_s - since_s >= 1:
                self._rate_hz = self._counted[1] / len(self._source.imus) / (self._heard_s - since_s)
                self._counted = self._heard_s, 0
            if self.active:
                self._imus.publish(samples)

    def disconnect(self, error: DeviceError | None) -> None:
        self._source.close()

    def health(self) -> Health:
        health = super().health().unless("no samples are arriving" * (time.monotonic() - self._heard_s > _STALE_S))
        return health._replace(simulated=not self.settings.source.startswith("serial:"))

    def figures(self) -> dict[str, object]:
        return super().figures() | {"rate_hz": round(self._rate_hz, 1), "dropped_lines": self._source.dropped}


def main() -> None:
    run(ImuDriverNode)


if __name__ == "__main__":
    main()
