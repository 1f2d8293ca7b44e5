"""The shortcuts must give exactly what ROS's own conversion gives."""

import struct
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rclpy.serialization import deserialize_message, serialize_message

from emg_common.errors import InputError
from emg_common.frames import Frame, Origin
from emg_common.health import Health, Level
from emg_common.ros import qos
from emg_common.ros.messages import frame_from, frame_message, health_from, health_message, seconds
from emg_common.ros.wire import FrameReader, FrameWriter, Repeater, hear_repeats
from emg_msgs.msg import EmgFrame
from emg_msgs.msg import Health as HealthMessage
from support.commands import wait_for


@st.composite
def streams(draw):
    """Runs of alike frames, between which anything may change."""
    frames, chance = [], np.random.default_rng(draw(st.integers(0, 99)))
    for _ in range(draw(st.integers(1, 4))):
        names = draw(st.sampled_from([("a",), ("b",), ("a", "b"), ("sóleo", "tibialis")]))
        rows, rate_hz = draw(st.integers(0, 3)), draw(st.sampled_from([250.0, 1259.26]))
        about = draw(st.sampled_from(["V", "counts"])), draw(st.sampled_from(Origin))
        each = [draw(st.sampled_from([(), (value,) * len(names)])) for value in (0.5, True)]
        for _ in range(3):
            samples, stamp_s = chance.choice([np.nan, 0, -1.5, 2], (rows, len(names))), chance.uniform(0, 2e9)
            frames.append(Frame(samples, rate_hz, names, int(chance.integers(2**62)), stamp_s, *about, *each))
    return frames


def assert_same(found, expected):
    np.testing.assert_array_equal(found.samples, expected.samples, strict=True)
    assert replace(found, samples=None) == replace(expected, samples=None)


@given(streams(), st.sampled_from(["", "arm", "left_forearm"]))
def test_frames_are_written_and_read_as_ros_does_it(frames, frame_id):
    writer, reader, foreign_reader = FrameWriter(), FrameReader(), FrameReader()
    for frame in frames:
        message = frame_message(frame)
        data, expected = writer.write(frame), frame_from(message)
        assert_same(frame_from(deserialize_message(data, EmgFrame)), expected)
        assert_same(reader.read(data), expected)
        message.header.frame_id = frame_id
        assert_same(foreign_reader.read(serialize_message(message)), expected)


def test_a_frame_that_is_cut_short_is_refused_and_costs_no_other():
    reader, data = FrameReader(), FrameWriter().write(Frame(np.ones((2, 1)), 250.0, ("a",)))
    for length in (3, 30, len(data) - 4):
        assert reader.read(data).channels == ("a",)
        with pytest.raises(InputError, match="not this release's EmgFrame"):
            reader.read(data[:length])


def test_a_repeated_value_keeps_its_own_stamp_for_any_subscriber(ros):
    heard, plain = [], ros.listen(HealthMessage, "reports")
    hear_repeats(ros.node, HealthMessage, "reports", health_from, lambda *both: heard.append(both), qos.STREAM)
    publisher = ros.node.create_publisher(HealthMessage, "reports", qos.STREAM)
    wait_for(lambda: publisher.get_subscription_count() == 2)
    repeater = Repeater(publisher, lambda health: health_message("n", health))
    sent = [
        (health, 1e9 + i / 4) for i, health in enumerate([Health(), Health(), Health(Level.LATCHED, "é"), Health()])
    ]
    publisher.publish(b"\0\1\0\0" + struct.pack("<iII", 1, 2, 10**6))
    for health, stamp_s in sent:
        repeater.publish(health, stamp_s)
    wait_for(lambda: len(heard) == len(plain) == len(sent))
    expected = [(("n", health), stamp_s) for health, stamp_s in sent]
    assert heard == [(health_from(message), seconds(message.header.stamp)) for message in plain] == expected
