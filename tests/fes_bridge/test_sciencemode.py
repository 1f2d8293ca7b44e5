import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from emg_sim.emulators.pty import PtyDevice
from emg_sim.emulators.rehastim import RehaStimEmulator, StimulationFault
from fes_bridge.sciencemode import Decoder, Packet, channel_list, encode, pulses

GOLDEN = {
    "F0 81 47 81 56 00 01 01 0F": Packet(0, 1, b"\1"),
    "F0 81 7F 81 56 00 02 00 0F": Packet(0, 2, b"\0"),
    "F0 81 1D 81 57 04 04 0F": Packet(4, 4),
    "F0 81 1E 81 5C 02 1E 00 03 00 0D 00 30 00 0F": Packet(2, 30, channel_list([1, 2], 25)),
    "F0 81 8C 81 5F 02 1E 00 81 5A 00 11 00 4E 00 0F": Packet(2, 30, channel_list([1, 2, 3, 4], 40, 10)),
    "F0 81 72 81 5F 02 1E 01 81 D4 80 0D 07 CE 00 0F": Packet(2, 30, bytes.fromhex("01 81 80 0D 07 CE 00")),
    "F0 81 B4 81 5F 03 20 00 01 2C 14 00 00 FA 10 0F": Packet(3, 32, pulses([(300, 20), (250, 16)])),
    "F0 81 4E 81 52 04 20 00 00 81 A5 14 0F": Packet(4, 32, pulses([(240, 20)])),
    "F0 81 D0 81 57 07 22 0F": Packet(7, 34),
    "F0 81 90 81 53 08 24 00 00 C8 0C 0F": Packet(8, 36, bytes([0, 0, 200, 12])),
    "F0 81 53 81 56 03 21 00 0F": Packet(3, 33, b"\0"),
    "F0 81 AE 81 56 03 21 FD 0F": Packet(3, 33, b"\xfd"),
    "F0 81 0F 81 57 DC 04 0F": Packet(220, 4),
    "F0 81 F0 81 57 C4 04 0F": Packet(196, 4),
    "F0 81 81 81 57 86 04 0F": Packet(134, 4),
    "F0 81 1D 81 56 01 26 FF 0F": Packet(1, 38, b"\xff"),
    "F0 81 1A 81 56 01 26 FE 0F": Packet(1, 38, b"\xfe"),
    "F0 81 A1 81 51 01 0B 00 02 0F": Packet(1, 11, b"\0\2"),
    "F0 81 7E 81 56 09 03 63 0F": Packet(9, 3, b"\x63"),
    "F0 81 76 81 57 01 0A 0F": Packet(1, 10),
    "F0 81 A7 81 56 81 5A 04 0F": Packet(15, 4),
    "F0 81 B3 81 53 05 20 00 01 2C 0A 0F": Packet(5, 32, pulses([(300, 10)])),
}
WIRE = [bytes.fromhex(text) for text in GOLDEN]
packets = st.builds(Packet, st.integers(0, 255), st.integers(0, 255), st.binary(max_size=60))


@pytest.mark.parametrize(("wire", "packet"), GOLDEN.items())
def test_golden_packets(wire, packet):
    assert encode(packet) == bytes.fromhex(wire)
    assert Decoder().feed(bytes.fromhex(wire)) == [packet]


def test_any_escaped_byte_is_accepted():
    assert Decoder().feed(bytes.fromhex("F0 81 52 81 52 05 20 00 01 2C 81 5F 0F")) == [
        Packet(5, 32, pulses([(300, 10)]))
    ]


@given(st.lists(packets, max_size=5), st.integers(1, 20))
def test_packets_survive_any_split(sent, size):
    wire, decoder = b"".join(map(encode, sent)), Decoder()
    assert [p for at in range(0, len(wire), size) for p in decoder.feed(wire[at : at + size])] == sent


@given(st.binary(max_size=300), packets)
def test_garbage_costs_at_most_the_next_packet(garbage, packet):
    assert Decoder().feed(garbage + encode(Packet(1, 4)) + encode(packet))[-1] == packet


@given(packets, st.data())
def test_a_flipped_bit_never_yields_a_packet(packet, data):
    wire = bytearray(encode(packet))
    wire[data.draw(st.integers(0, len(wire) - 1))] ^= 1 << data.draw(st.integers(0, 7))
    assert not any(Decoder().feed(bytes(wire)))


def test_the_emulator_speaks_the_golden_packets_and_its_watchdog_bites():
    device = RehaStimEmulator()
    assert device.exchange(b"", 0.0) == WIRE[0]
    assert device.exchange(WIRE[1] + WIRE[2] + WIRE[12] + WIRE[13] + WIRE[14], 0.1) == b""
    assert device.exchange(WIRE[6], 0.2) == WIRE[11]
    device.exchange(WIRE[3], 0.3)
    assert device.exchange(WIRE[6], 0.4) == WIRE[10]
    assert device.exchange(WIRE[19] + encode(Packet(9, 99)), 0.5) == WIRE[17] + WIRE[18]
    device.exchange(b"", 1.69)
    assert (device.train.current_ma[:2], device.train.period_s) == ((20, 16), 0.025)
    device.fail(StimulationFault.ELECTRODE)
    assert device.exchange(b"", 1.69) == WIRE[16]
    assert Decoder().feed(device.exchange(b"", 1.71))[0].command == 1


PEER = """
import os, sys
from pysciencemode import Channel, Device, Modes, Rehastim2
channels = [Channel(Modes.SINGLE, no_channel=2, amplitude=12, pulse_width=300, device_type=Device.Rehastim2)]
stimulator = Rehastim2(port=sys.argv[1])
stimulator.init_channel(stimulation_interval=40, list_channels=channels)
stimulator.start_stimulation(upd_list_channels=channels)
stimulator.end_stimulation()
os._exit(0)
"""


def test_pysciencemode_drives_the_emulator(tmp_path):
    pytest.importorskip("pysciencemode")
    with PtyDevice(RehaStimEmulator(), tmp_path / "port") as line:
        subprocess.run([sys.executable, "-c", PEER, line.path], check=True, timeout=60)
    (_, on), (_, off) = line.emulator.history
    assert (on.current_ma[:3], on.width_us[1], on.period_s) == ((0, 12, 0), 300, 0.04)
    assert not any(off.current_ma)
