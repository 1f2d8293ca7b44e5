"""The base of nodes that own a device: configured means connected, active means streaming or powered."""

import threading
import time
from abc import ABC, abstractmethod
from typing import Any, TypeVar

from rclpy.lifecycle import LifecycleNodeMixin, TransitionCallbackReturn

from emg_common.errors import DeviceError
from emg_common.health import Health, Level
from emg_common.ros.node import StackNode
from emg_common.settings import Settings, setting

_FIRST_RETRY_S, _LONGEST_RETRY_S = 0.1, 2.0
_CONNECT_DEADLINE_S = 8.0
_QUIET_START_S = 3.0  # An emulator or a USB device may come up a moment after the node.


class DeviceSettings(Settings):
    autostart: bool = setting(True, "Configure and activate without a lifecycle manager")


D = TypeVar("D", bound=DeviceSettings)


class DeviceNode(StackNode[D], LifecycleNodeMixin, ABC):
    """A thread of its own connects, serves, and after a `DeviceError` reconnects with back-off.

    That thread is the one that calls `connect`, `serve` and `disconnect`, so a slow device never blocks callbacks.
    """

    def __init__(self, name: str, kind: type[D], args: list[str] | None) -> None:
        super().__init__(name, kind, args)
        LifecycleNodeMixin.__init__(self)
        self.active = False
        self._connected = threading.Event()
        self._leaving = threading.Event()
        self._worker: threading.Thread | None = None
        self._trouble = "not configured"
        self._reconnections = 0
        if self.settings.autostart:
            self._autostart_timer = self.create_timer(0.02, self._autostart)

    @abstractmethod
    def connect(self) -> None:
        """Open the device. If this raises, `disconnect` is still called."""

    @abstractmethod
    def serve(self) -> None:
        """Do one short, blocking round of work. `self.active` says whether to stream or drive."""

    @abstractmethod
    def disconnect(self, error: DeviceError | None) -> None:
        """Leave the device safe and close it. `error` is why, unless it was asked for."""

    def health(self) -> Health:
        if not self._connected.is_set():
            return Health(Level.NOT_READY, self._trouble)
        return Health() if self.active else Health(Level.NOT_READY, "not active")

    def figures(self) -> dict[str, object]:
        return {"connected": self._connected.is_set(), "reconnections": self._reconnections}

    def close(self) -> None:
        self._leaving.set()
        if self._worker:
            self._worker.join(_CONNECT_DEADLINE_S)
        self._worker, self.active, self._trouble = None, False, "not configured"

    def on_configure(self, state: Any) -> Any:
        self._start_worker()
        if self._connected.wait(_CONNECT_DEADLINE_S):
            return TransitionCallbackReturn.SUCCESS
        self.close()
        return TransitionCallbackReturn.FAILURE

    def on_activate(self, state: Any) -> Any:
        self.active = True
        return TransitionCallbackReturn.SUCCESS

    def on_deactivate(self, state: Any) -> Any:
        self.active = False
        self.report()
        return TransitionCallbackReturn.SUCCESS

    def on_cleanup(self, state: Any) -> Any:
        self.close()
        return TransitionCallbackReturn.SUCCESS

    on_shutdown = on_cleanup

    def _autostart(self) -> None:
        self._start_worker()
        if self._connected.is_set() and not self._autostart_timer.is_canceled():
            self._autostart_timer.cancel()
            self.trigger_configure()
            self.trigger_activate()

    def _start_worker(self) -> None:
        if self._worker is None:
            self._trouble = "connecting"
            self._leaving.clear()
            self._worker = threading.Thread(target=self._work, name="device", daemon=True)
            self._worker.start()

    def _work(self) -> None:
        retry_s, logged, quiet_until = _FIRST_RETRY_S, "", time.monotonic() + _QUIET_START_S
        while not self._leaving.is_set():
            failure = None
            try:
                self.connect()
                self._connected.set()
                retry_s, logged = _FIRST_RETRY_S, ""
                while not self._leaving.is_set():
                    self.serve()
            except DeviceError as error:
                failure, self._trouble = error, str(error)
                self._reconnections += self._connected.is_set()
            finally:
                if failure is None:
                    self._trouble = "the device thread has ended"
                self._connected.clear()
                self.disconnect(failure)
            if time.monotonic() > quiet_until:
                if failure and self._trouble != logged and not self._leaving.is_set():
                    logged = self._trouble
                    self.get_logger().error(logged)
                retry_s = min(2 * retry_s, _LONGEST_RETRY_S)
            self._leaving.wait(retry_s)
