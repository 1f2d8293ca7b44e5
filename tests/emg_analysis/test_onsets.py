from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import signal

from emg_analysis import (
    Burst,
    FatigueVerdict,
    OnsetMethod,
    OnsetSettings,
    PulseSettings,
    activation_order,
    band_map,
    co_contraction,
    fatigue_trend,
    find_bursts,
    find_cycles,
    simulate_pulses,
)
from emg_processing.onsets import ActivationDetector, ActivationSettings
from emg_recording import read_recording
from support.bursts import bursts, score
from support.commands import emg


@pytest.mark.parametrize("model", ["pulses", "noise"])
@pytest.mark.parametrize(("snr_db", "limit_s"), [(6, 0.008), (10, 0.005), (20, 0.003)])
def test_edges_on_a_drifting_humming_baseline(model, snr_db, limit_s):
    x, onsets, offsets = bursts(snr_db, count=30, model=model)
    t = np.arange(len(x)) / 1000
    found = np.array(find_bursts(x + 500 + 40 * np.sin(t) + np.sin(2 * np.pi * 50 * t), 1000))
    for column, truth in ((1, onsets), (2, offsets)):
        errors, wrong = score(found[:, column], truth)
        assert (wrong, np.median(errors) < limit_s) == (0, True)


@pytest.mark.parametrize("method", OnsetMethod)
def test_many_channels_with_bursts_at_either_end(method):
    x = np.random.default_rng(1).normal(size=(6000, 3))
    x[:1000, 0] *= 15
    x[5000:, 1] *= 15
    x[:, 2], x[3000:3100, 1] = 7, np.nan
    found = find_bursts(x, 1000, OnsetSettings(method=method, gap_s=0.3))
    np.testing.assert_allclose(found, [(0, 0, 1), (1, 5, 6)], atol=0.04)


def test_noise_padding_and_a_rising_noise_floor_hold_no_burst():
    noise = np.random.default_rng(2).normal(size=120_000)
    assert find_bursts(noise * np.linspace(1, 2.5, len(noise)), 1000) == []
    assert find_bursts(noise[:6000], 100) == []
    x, onsets, _ = bursts(15, count=3)
    assert [burst.onset_s for burst in find_bursts(np.pad(x, 2000), 1000)] == pytest.approx(onsets + 2, abs=0.01)


@given(
    arrays(float, st.integers(0, 400), elements=st.sampled_from([0, 1, -1, 1e-9, 1e9, np.nan, np.inf])),
    st.sampled_from(OnsetMethod),
)
def test_any_signal_gives_bursts_in_order_and_within_it(x, method):
    edges = [edge for burst in find_bursts(x, 250, OnsetSettings(method=method)) for edge in burst[1:]]
    assert [0, *edges, len(x) / 250] == sorted([0, *edges, len(x) / 250])


def test_the_published_activations_among_heartbeats(datasets, tmp_path):
    emg("onsets", datasets / "onsets/emggo/Sample Data.mat", "--out", tmp_path / "onsets.csv")
    header, *rows = (tmp_path / "onsets.csv").read_text().splitlines()
    assert header == "channel,onset_s,offset_s"
    assert abs(len(rows) - 56) <= 3


def test_the_pulse_model_keeps_its_delays_and_a_faster_pulse_is_higher_in_frequency():
    recording = simulate_pulses(PulseSettings(duration_s=3, velocities=(2, 8), delays_s=(0.5, 1.5), snr_db=None))
    x = recording.stream().samples[:, 0]
    assert recording.spans() == ((0, 0.5, "rest"), (0.5, 3, "active"))
    assert not x[: round((0.5 - 3.5 * 0.0025) * 2000)].any()
    np.testing.assert_allclose(find_bursts(x, 2000), [(0, 0.5, 3)], atol=0.012)
    activation_s = band_map(x, 2000).activation_s
    assert 0.5 < activation_s[2] < 1.5 < activation_s[8]


@settings(max_examples=12)
@given(st.lists(st.integers(0, 9000), max_size=12))
def test_the_causal_detector_is_the_same_in_any_chunks(cuts):
    x, onsets, offsets = bursts(14, count=4, model="noise")
    x = np.c_[x, np.zeros(len(x))]
    x[300:350] = np.nan
    detector, edges = ActivationDetector(ActivationSettings(), 1000, 2), [0, *sorted(cuts), len(x)]
    switches = [s for a, b in pairwise(edges) for s in detector.process(x[a:b], a)]
    assert switches == ActivationDetector(ActivationSettings(), 1000, 2).process(x, 0)
    assert [switch[1:] for switch in switches] == [(0, True), (0, False)] * 4
    np.testing.assert_allclose([s.at_index / 1000 for s in switches], np.c_[onsets, offsets].ravel(), atol=0.025)


def test_the_causal_detector_recovers_from_starting_in_a_burst():
    x = np.random.default_rng(3).normal(size=(5000, 1)) * np.repeat([9, 1, 1, 9, 1], 1000)[:, np.newaxis]
    switches = ActivationDetector(ActivationSettings(), 1000, 1).process(x, 0)
    assert [(round(s.at_index, -2), s.active) for s in switches] == [(3000, True), (4000, False)]


def test_fatigue_is_found_in_the_published_recording(datasets):
    x = read_recording(datasets / "fatigue/emg_fatigue.h5").stream().samples
    trend = fatigue_trend(x, 1000)
    assert trend.verdict is FatigueVerdict.FALLING
    assert trend.interval_hz_per_min[0] < trend.slope_hz_per_min < trend.interval_hz_per_min[1] < -3
    assert fatigue_trend(signal.decimate(x[:, 0], 4), 250).verdict is FatigueVerdict.RATE_TOO_LOW


def test_steady_effort_is_seldom_called_a_trend():
    verdicts = [
        fatigue_trend(np.random.default_rng(seed).normal(size=20_000), 1000, [(0, 20)]).verdict for seed in range(60)
    ]
    assert verdicts.count(FatigueVerdict.NO_TREND) >= 54
    assert fatigue_trend(bursts(20, count=2)[0], 1000).verdict is FatigueVerdict.TOO_LITTLE_ACTIVITY


def test_co_contraction_and_order():
    assert (co_contraction([1, 0], [0, 1]), co_contraction([1, 2], [1, 2]), co_contraction([3, 3], [1, 1])) == (
        0,
        1,
        0.5,
    )
    found = [Burst(0, 1.2, 2), Burst(1, 1, 1.5), Burst(0, 5.4, 6), Burst(1, 5, 6), Burst(2, 9, 10)]
    np.testing.assert_allclose(activation_order(found), [(1, 0, 2), (0, 0.3, 2)])


@pytest.mark.parametrize(
    ("corners", "expected"),
    [
        ([(0, 0), (2, 0), (3, -20), (4, -20), (5, 0), (8, 0), (9, -20), (10, 0), (12, 0)], [(2, 5), (8, 10)]),
        ([(0, 0), (1, -20), (3, 20), (5, -20), (6, -20), (8, 20), (10, -20), (11, 0), (12, 0)], [(1, 5), (6, 10)]),
        ([(0, 0), (12, 1)], []),
    ],
)
def test_cycles_leave_out_rests(corners, expected):
    angle = np.radians(np.interp(np.arange(1200) / 100, *np.transpose(corners)))
    np.testing.assert_allclose(find_cycles(angle, 100), expected, atol=0.06)
