from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from emg_common.errors import InputError
from emg_recording import Channel, Kind, Recording, Span, Stream, read_recording, write_recording
from support import exports
from support.commands import emg

STORED = Path(__file__).parents[1] / "stored"
NAMES = ["recording.csv", "recording.edf", "recording.mat", "recording"]


def example(rate_hz=500.0):
    """What the files called recording in tests/stored hold."""
    wave = np.sin(np.arange(150)[:, np.newaxis] * [0.3, 0.7, 0.1]).astype(np.float32)
    muscles = wave[:, :2] * np.float32(1e-3)
    muscles[40:45, 1] = np.nan
    streams = (
        Stream(Kind.EMG, rate_hz, (Channel("flexor", "V"), Channel("=extensor", "V")), muscles),
        Stream(Kind.IMU, rate_hz, tuple(Channel(f"acc_{axis}", "m/s^2") for axis in "xyz"), wave, name="arm"),
        Stream(Kind.ANGLE, rate_hz, (Channel("knee", "rad"),), wave[:, 2:]),
    )
    spans = (Span(0, 50 / rate_hz, "rest"), Span(75 / rate_hz, 150 / rate_hz, '=grasp, "hard"'))
    return Recording(streams, {"cue": spans})


def assert_same(found, expected):
    for stream, original in zip(found.streams, expected.streams, strict=False):
        assert (stream.kind, stream.channels) == (original.kind, original.channels)
        assert stream.rate_hz == pytest.approx(original.rate_hz, rel=1e-6)
        np.testing.assert_allclose(stream.samples, original.samples, atol=1e-4 * np.nanmax(original.samples))
    assert found.stream(Kind.IMU).name == "arm"
    assert len(found.streams) >= 3
    assert [span.label for span in found.spans()] == [span.label for span in expected.spans()]
    np.testing.assert_allclose([span[:2] for span in found.spans()], [span[:2] for span in expected.spans()], atol=1e-5)


@pytest.mark.parametrize("rate_hz", [500.0, 34000 / 27])
@pytest.mark.parametrize("name", NAMES)
def test_each_format_brings_back_streams_gaps_and_labels(tmp_path, name, rate_hz):
    assert write_recording(example(rate_hz), tmp_path / name) == []
    assert_same(read_recording(tmp_path / name), example(rate_hz))
    with pytest.raises(InputError, match="--force"):
        write_recording(example(), tmp_path / name)
    write_recording(example(), tmp_path / name, force=True)
    assert [path.name for path in tmp_path.iterdir()] == [name]


@pytest.mark.parametrize("name", NAMES)
def test_files_written_by_the_first_release_open(name):
    assert_same(read_recording(STORED / name), example())


def test_a_table_interpolates_slower_streams_and_keeps_text_from_running(tmp_path):
    muscles, _, angle = example().streams
    slow = replace(angle, rate_hz=100.0, samples=np.arange(31, dtype=np.float32)[:, np.newaxis])
    (note,) = write_recording(replace(example(), streams=(replace(muscles, envelope=True), slow)), tmp_path / "a.csv")
    found = read_recording(tmp_path / "a.csv")
    assert "interpolated to 500 Hz" in note
    assert found.stream().envelope
    np.testing.assert_allclose(found.stream(Kind.ANGLE).samples[:, 0], np.arange(150) / 5, atol=1e-5)
    text = (tmp_path / "a.csv").read_text()
    assert ",=" not in text.replace('"', "")


def test_convert_never_replaces_a_folder_that_is_not_a_bag(tmp_path):
    (tmp_path / "in.txt").write_text(exports.biometrics())
    assert "something else" in emg("convert", tmp_path / "in.txt", tmp_path, "--force", status=2).stderr
    emg("convert", tmp_path / "in.txt", tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_text().startswith("time_s,RF [mV],BF [mV],FX [deg]\n0,0.0126")
