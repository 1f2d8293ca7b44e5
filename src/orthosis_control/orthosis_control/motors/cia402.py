"""A CiA 402 drive in profile position mode, over SDO. The address is INTERFACE:CHANNEL, as python-can names them."""

import logging
import struct
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from emg_common.errors import DeviceError, InputError
from orthosis_control.motor import Motor, MotorSettings, Reading

# Index and layout of each object.
_CONTROL, _STATUS, _MODE, _ERROR_CODE = (0x6040, "<H"), (0x6041, "<H"), (0x6060, "<b"), (0x603F, "<H")
_TARGET, _POSITION, _TORQUE, _PROFILE_SPEED = (0x607A, "<i"), (0x6064, "<i"), (0x6077, "<h"), (0x6081, "<I")

_DISABLE, _SHUTDOWN, _SWITCH_ON, _ENABLE, _FAULT_RESET = 0x00, 0x06, 0x07, 0x0F, 0x80
_NEW_TARGET_AT_ONCE = 0x30
_STATE_MASK, _READY, _SWITCHED_ON, _ENABLED = 0x6F, 0x21, 0x23, 0x27
_FAULT, _TARGET_TAKEN = 0x08, 0x1000
_PROFILE_POSITION = 1


class Cia402Motor(Motor):
    def __init__(self, address: str, settings: MotorSettings) -> None:
        super().__init__(address, settings)
        try:
            import can
            import canopen
        except ImportError:
            raise InputError("a CiA 402 drive needs the canopen extra: pip install '.[canopen]'") from None
        for library in ("can", "canopen"):  # Their failures reach the user once, as a DeviceError.
            logging.getLogger(library).setLevel(logging.CRITICAL)
        self._canopen: Any = canopen
        self._failures = (can.CanError, canopen.SdoCommunicationError, canopen.SdoAbortedError, OSError, struct.error)
        self._network: Any = None
        self._enabled = False
        self._sent: tuple[int | None, int | None] = (None, None)

    def open(self) -> None:
        interface, _, channel = self.address.partition(":")
        self._enabled, self._sent = False, (None, None)
        with self._translated():
            self._network = self._canopen.Network()
            self._network.NOTIFIER_CYCLE = 0.1
            self._network.connect(
                interface=interface, channel=channel, bitrate=self.settings.bitrate, sleep_after_open=0
            )
            node = self._network.add_node(self.settings.node_id, self._canopen.ObjectDictionary())
            self._sdo = node.sdo
            self._sdo.RESPONSE_TIMEOUT = self.settings.reply_s
            node.nmt.send_command(1)
        if self._get(_STATUS) & _FAULT:
            self._set(_CONTROL, _DISABLE)
            self._set(_CONTROL, _FAULT_RESET)
        self._set(_MODE, _PROFILE_POSITION)

    def read(self) -> Reading:
        status = self._get(_STATUS)
        if status & _FAULT:
            raise DeviceError(f"the drive is in fault, with error code {self._get(_ERROR_CODE):04X}")
        if self._enabled and status & _STATE_MASK != _ENABLED:
            raise DeviceError("the drive left 'operation enabled': it has no power, or made a quick stop")
        return Reading(self._get(_POSITION), self._get(_TORQUE) * self.settings.amperes_per_unit)

    def move(self, position: float, speed: float) -> None:
        target, profile_speed = round(position), max(1, round(speed))
        if self._enabled and target == self._sent[0]:
            return
        self._set(_TARGET, target)  # Before enabling, so that the drive never sees an old target.
        if profile_speed != self._sent[1]:
            self._set(_PROFILE_SPEED, profile_speed)
        if not self._enabled:
            self._enable()
        self._set(_CONTROL, _ENABLE | _NEW_TARGET_AT_ONCE)
        self._await(_TARGET_TAKEN, _TARGET_TAKEN)
        self._set(_CONTROL, _ENABLE)
        self._sent = (target, profile_speed)

    def release(self) -> None:
        self._enabled = False
        self._set(_CONTROL, _SHUTDOWN)

    def close(self) -> None:
        network, self._network = self._network, None
        if network is not None:
            with suppress(*self._failures):
                network.disconnect()

    def _enable(self) -> None:
        # A drive that an earlier run left holding the limb is not dropped on the way.
        if self._get(_STATUS) & _STATE_MASK != _ENABLED:
            for word, state in ((_SHUTDOWN, _READY), (_SWITCH_ON, _SWITCHED_ON), (_ENABLE, _ENABLED)):
                self._set(_CONTROL, word)
                self._await(_STATE_MASK, state)
        self._enabled = True

    def _await(self, mask: int, value: int) -> None:
        deadline = time.monotonic() + 5 * self.settings.reply_s
        while (status := self._get(_STATUS)) & mask != value:
            if status & _FAULT or time.monotonic() > deadline:
                raise DeviceError(f"the drive does not obey (status {status:04X}): check its power and enable inputs")

    def _get(self, entry: tuple[int, str]) -> int:
        with self._translated():
            return int(struct.unpack_from(entry[1], self._sdo.upload(entry[0], 0))[0])

    def _set(self, entry: tuple[int, str], value: int) -> None:
        with self._translated():
            self._sdo.download(entry[0], 0, struct.pack(entry[1], value))

    @contextmanager
    def _translated(self) -> Iterator[None]:
        try:
            yield
        except self._failures as error:
            raise DeviceError(
                f"CANopen node {self.settings.node_id} on {self.address} does not answer: {error}"
            ) from None
