import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from emg_common.errors import InputError
from emg_recording import Kind, read_recording
from emg_recording.timebase import fit_grid
from support.exports import EMG, TIMES, lines, plain


@pytest.fixture
def read(tmp_path):
    def read_text(text, encoding="utf-8", **options):
        (tmp_path / "file.dat").write_bytes(text.encode(encoding))
        return read_recording(tmp_path / "file.dat", **options)

    return read_text


def commas(text):
    return re.sub(r"(?<=\d)\.(?=\d)", ",", text)


SAVED_AS = {
    "clean": (plain(), "utf-8"),
    "bom": (plain(), "utf-8-sig"),
    "utf-16 with tabs": (plain("\t").replace("\n", "\r\n"), "utf-16"),
    "utf-16 unmarked": (plain(), "utf-16-le"),
    "windows with decimal commas": (commas(plain(";")), "cp1252"),
    "quoted decimal commas": (re.sub(r"[^;\n]+", r'"\g<0>"', commas(plain(";"))).replace(";", ","), "utf-8"),
    "old mac": (plain().replace("\n", "\r"), "utf-8"),
    "bars and spaces": (plain(" | "), "utf-8"),
    "spaces": (plain("  "), "utf-8"),
    "titles": ('Trial 3, "left\n2024\n\n' + plain(), "utf-8"),
    "blank rows": (plain().replace("\n", "\n\n", 9) + ",,,\n,,,\n", "utf-8"),
    "trailing separators": (plain().replace("\n", ",\n"), "utf-8"),
    "footer": (plain() + "Mean,0.1,0.2,\n", "utf-8"),
    "ms": (plain(times=np.arange(60), time="Time (ms)"), "utf-8"),
    "ms unstated": (plain(times=np.arange(60) + 1.7e12, time="timestamp"), "utf-8"),
    "clock": (plain(times=[f"12:00:{t:06.3f}" for t in TIMES], time="Time"), "utf-8"),
    "unit row": (plain().replace(" [mV]", "").replace("time_s", "Time").replace("\n", "\ns,mV,mV,\n", 1), "utf-8"),
    "other spellings": (
        plain().replace("[mV]", "(MV)").replace("-", "\N{MINUS SIGN}").replace("rest", "Rest"),
        "utf-8",
    ),
}


@pytest.mark.parametrize("variant", SAVED_AS)
def test_a_table_reads_the_same_however_it_was_saved(read, variant):
    recording = read(*SAVED_AS[variant])
    (stream,) = recording.streams
    assert (stream.rate_hz, stream.start_s, stream.channels) == (1000, 0, (("tibialis", "V"), ("sóleo", "V")))
    np.testing.assert_allclose(stream.samples, EMG / 1e3, rtol=1e-6)
    assert recording.spans() == ((0, 0.02, "rest"), (0.03, 0.06, "flexión"))


def test_columns_are_sorted_by_kind_and_brought_to_si(read):
    header = "time_s,knee [deg],a [uV],arm.acc_x [g],arm.gyr_z [deg/s],mag_y [uT],roll [deg],ECG [mV],Fz [N],score"
    recording = read(lines([[header], *([t, 180, 5, 1, 180, 40, 90, 1, 700, 3] for t in TIMES)]))
    found = {(s.kind, s.name): dict(zip(s.names, s.samples[0].tolist(), strict=True)) for s in recording.streams}
    assert found == {
        (Kind.EMG, ""): {"a": pytest.approx(5e-6)},
        (Kind.IMU, "arm"): pytest.approx({"acc_x": 9.80665, "gyr_z": np.pi}),
        (Kind.IMU, ""): pytest.approx({"mag_y": 40e-6, "roll": np.pi / 2}),
        (Kind.ANGLE, ""): {"knee": pytest.approx(np.pi)},
        (Kind.FORCE, ""): {"Fz": 700},
        (Kind.OTHER, ""): pytest.approx({"ECG": 1e-3, "score": 3}),
    }


def test_what_a_file_does_not_state_is_asked_for_and_never_guessed(read):
    with pytest.raises(InputError, match=r"file\.dat: it states no sample rate; pass --rate"):
        read(lines(EMG))
    with pytest.raises(InputError, match="--rate"):
        read(lines(np.c_[np.arange(60), EMG]))
    bare = read(lines(EMG), rate_hz=500)
    assert bare.stream().channels == (("ch1", "counts"), ("ch2", "counts"))
    assert "--unit" in bare.notes[0]
    named = read(lines(np.c_[TIMES, EMG], " "), unit="mV", channels="flexor,extensor")
    assert (named.stream().rate_hz, named.stream().names, named.notes) == (1000, ("flexor", "extensor"), ())
    np.testing.assert_allclose(named.stream().samples, EMG / 1e3, rtol=1e-6)
    assert read("Sampling rate: 2 kHz\na,b\n" + lines(EMG)).stream().rate_hz == 2000
    assert read(commas(lines([["emg"], *EMG[:, :1]])), rate_hz=500).stream().samples[1, 0] == np.float32(EMG[1, 0])


def test_channels_choose_and_rename_and_a_stated_rate_wins(read):
    recording = read(plain(), channels="2=calf,TIBIALIS", rate_hz=250)
    assert (recording.stream().names, recording.stream().rate_hz) == (("calf", "tibialis"), 1000)
    assert "--rate is not used" in recording.notes[0]
    with pytest.raises(InputError, match="no channel 'tibiales'; did you mean 'tibialis'"):
        read(plain(), channels=["tibiales"])


def test_missing_rows_and_cells_stay_as_reported_gaps(read):
    rows = plain().splitlines(keepends=True)
    rows[41] = "0.04,NaN,,flexión\n"
    recording = read("".join(rows[:11] + rows[16:]))
    assert recording.stream().gaps() == [(0.01, 0.015), (0.04, 0.041)]
    np.testing.assert_allclose(recording.stream().samples[15], EMG[15] / 1e3, rtol=1e-6)
    assert recording.notes == ("emg lacks 0.006 s in 2 gaps, from 0.010 s",)
    assert recording.spans()[0] == (0, 0.02, "rest")


def test_a_cut_last_row_is_left_out_and_named(read):
    recording = read(plain().rpartition("0.059,")[0] + "0.059,0.1")
    assert len(recording.stream().samples) == 59
    assert recording.notes == ("line 61 is cut short, and is left out",)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "the file is empty"),
        ("time_s,a [mV]\n", "no rows of numbers"),
        ("\x01\x00\x02\x03\x04\x05\x06\x07\x08" * 9, "neither text nor a known binary format"),
        (plain().replace("\n0.02,", "\n\n0.02,oops"), "line 23: 'oops.*' in column 2 is not a number"),
        (plain().replace("\n0.02,", "\n0.001,"), "line 22: the time does not advance"),
        (plain().replace("\n0.02,", "\n,"), "line 22: the time is missing"),
        (plain().replace("\n0.059,", "\n1e9,"), "line 61: the time jumps"),
        (plain().replace("\n0.04,", "\n0.04,1,"), "line 42"),
        (plain(times=TIMES / 1e3), "a rate of 1e.06 Hz is outside the limits"),
        (lines([range(5000)] * 3), "5000 columns pass the limit of 1024 channels"),
        ("1" * 2**21, "line 1 is longer than the limit"),
    ],
    ids=lambda value: value[-30:],
)
def test_a_bad_table_is_refused_with_the_file_and_the_place(read, text, message):
    with pytest.raises(InputError, match=rf"file\.dat[:,] .*{message}"):
        read(text)


@given(
    st.sampled_from([200, 250, 1000, 1024, 2000, 2048, 34000 / 27, 52000 / 27]),
    st.integers(5, 9),
    st.sets(st.integers(1, 3998), max_size=30),
)
def test_rounded_times_with_lost_rows_give_the_rate_and_the_places(rate_hz, decimals, lost):
    kept = np.array(sorted(set(range(4000)) - lost))
    grid = fit_grid((kept / rate_hz).round(decimals))
    assert grid.rate_hz == pytest.approx(rate_hz, rel=1e-5)
    assert (grid.indices.tolist() if lost else grid.indices) == (kept.tolist() if lost else None)


@pytest.mark.parametrize("rate_hz", [960, 2000, 800])
def test_times_too_coarse_for_the_rate_make_no_gaps(rate_hz):
    grid = fit_grid((np.arange(20000) / rate_hz).round(3))
    assert (grid.rate_hz, grid.indices) == (rate_hz, None)
