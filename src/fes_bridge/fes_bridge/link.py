"""The conversation with a RehaStim 2: handshake, one command at a time, keep-alive, and faults. It holds no port."""

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

from emg_common.errors import DeviceError
from fes_bridge import sciencemode
from fes_bridge.sciencemode import CHANNELS, Command, Packet

OFF = (0,) * CHANNELS

_KEEP_ALIVE_S = 0.3  # The device's watchdog bites after 1.2 s.
_ACKS = (11, 31, 33, 35)
_REFUSALS = {0xFF: "it arrived garbled", 0xFE: "a value is out of range", 0xFD: "wrong mode", 0xF8: "it is busy"}
_FAULTS = {
    0xFF: "the stimulator's emergency switch is pressed or not plugged in",
    0xFE: "electrode fault at the stimulator: check the stimulation electrodes and leads",
    0xFD: "the stimulator reports a fault of its stimulation module",
}


class _Mode(IntEnum):
    IDLE = 0
    INITIALISED = 1
    RUNNING = 2


class _Sent(NamedTuple):
    packet: Packet
    at_s: float


class Link:
    """Any surprise raises `DeviceError`. The owner then sends `stop()`, and makes a new link."""

    def __init__(self, channels: Sequence[int], period_ms: float, width_us: int, ack_s: float) -> None:
        self._ack_s = ack_s
        self._channels, self._period_ms, self._width_us = sorted(channels), period_ms, width_us
        self._decoder = sciencemode.Decoder()
        self._greeted = False
        self._mode: _Mode | None = None
        self._awaited: list[_Sent] = []
        self._number = 0
        self._sent_s = self._stopped_s = float("-inf")
        self.currents: tuple[int, ...] = OFF
        """What was last sent, for each of the eight channels."""

    @property
    def ready(self) -> bool:
        """The device has accepted the channel list."""
        return self._mode is _Mode.INITIALISED and not self._awaited

    def receive(self, data: bytes) -> bytes:
        """Take in the device's bytes, and return any that must go back at once."""
        reply = b""
        for packet in self._decoder.feed(data):
            if packet and packet.command == Command.INIT and self._mode is None:
                self._greeted = True
                reply += sciencemode.encode(Packet(packet.number, Command.INIT_ACK, b"\0"))
            elif self._greeted:
                self._check(packet)
        return reply

    def send(self, currents: tuple[int, ...], now_s: float) -> bytes:
        """The bytes, if any, that move the device towards `currents`. Stopping waits for nothing."""
        if any(self.currents) and not any(currents):
            return self.stop(now_s)
        if self._awaited and now_s - self._awaited[0].at_s > self._ack_s:
            raise DeviceError(f"the stimulator did not acknowledge a command within {self._ack_s:g} s")
        if self._awaited or not self._greeted:
            return b""
        if self._mode is None:
            return self.stop(now_s)
        if self._mode is _Mode.IDLE:
            self._mode = _Mode.INITIALISED
            return self._ask(
                Command.INIT_CHANNEL_LIST, sciencemode.channel_list(self._channels, self._period_ms), now_s
            )
        # A train starts with a pulse, so starting right after a stop would exceed the frequency.
        if currents != self.currents and now_s - self._stopped_s >= self._period_ms / 1000:
            self._mode, self.currents = _Mode.RUNNING, currents
            data = sciencemode.pulses([(self._width_us, currents[channel - 1]) for channel in self._channels])
            return self._ask(Command.START_CHANNEL_LIST, data, now_s)
        # Asking for the mode feeds the watchdog, and also reveals a fault whose report was lost.
        return self._ask(Command.GET_MODE, b"", now_s) if now_s - self._sent_s >= _KEEP_ALIVE_S else b""

    def stop(self, now_s: float) -> bytes:
        self._mode, self.currents, self._stopped_s = _Mode.IDLE, OFF, now_s
        return self._ask(Command.STOP_CHANNEL_LIST, b"", now_s)

    def _ask(self, command: Command, data: bytes, now_s: float) -> bytes:
        self._number, self._sent_s = (self._number + 1) % 256, now_s
        packet = Packet(self._number, command, data)
        self._awaited.append(_Sent(packet, now_s))
        return sciencemode.encode(packet)

    def _check(self, packet: Packet | None) -> None:
        if packet is None:
            raise DeviceError("the stimulator sent a corrupt reply: check the USB cable")
        code = packet.data[0] if packet.data else 0xFF
        if packet.command == Command.INIT:
            raise DeviceError("the stimulator was reset")
        if packet.command == Command.STIMULATION_ERROR:
            raise DeviceError(_FAULTS.get(code, f"the stimulator reports fault {code}"))
        if packet.command == Command.UNKNOWN_COMMAND:
            raise DeviceError("the device does not know ScienceMode2's commands: is it a RehaStim 2?")
        if packet.command not in _ACKS:
            return  # The MOTOmed ergometer shares the link.
        asked = self._awaited.pop(0).packet if self._awaited else None
        if asked is None or (packet.number, packet.command) != (asked.number, asked.command + 1):
            raise DeviceError("the stimulator acknowledged a command out of turn")
        if code:
            raise DeviceError(f"the stimulator refused a command: {_REFUSALS.get(code, f'code {code}')}")
        if asked.command == Command.GET_MODE and not self._awaited and list(packet.data[1:]) != [self._mode]:
            raise DeviceError("the stimulator stopped by itself: check its electrodes and emergency switch")
