import numpy as np
import pytest
import pywt
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, signal

from emg_common.errors import InputError
from emg_processing.envelope import Envelope, EnvelopeSettings
from emg_processing.feature_bank import FEATURES
from emg_processing.features import FeatureExtractor, FeatureSettings
from emg_processing.filters import Filter, FilterSettings
from emg_processing.windows import GapFiller, Windower

RATE = 1000.0
COUNT = 700
cuts = st.lists(st.integers(0, COUNT), max_size=10).map(sorted)
holes = st.lists(st.tuples(st.integers(0, COUNT - 1), st.integers(1, 60), st.integers(0, 2)), max_size=3)


def noise(holes=(), count=COUNT, channels=3):
    samples = np.random.default_rng(0).normal(0.01, 1e-4, (count, channels))
    for start, length, channel in holes:
        samples[start : start + length, channel] = np.nan
    return samples


def pieces(samples, cuts):
    return zip(np.split(samples, cuts), [0, *cuts], strict=True)


def features_of(window, *names, **settings):
    settings = FeatureSettings(names=names, window_s=len(window) / RATE, hop_s=len(window) / RATE, **settings)
    return FeatureExtractor(settings, RATE, window.shape[1]).process(window, 0).samples[0]


@given(cuts, holes)
def test_chunking_does_not_change_filter_or_envelope(cuts, holes):
    samples = noise(holes)
    for make in (lambda: Filter(FilterSettings(notch_hz=50), RATE, 3), lambda: Envelope(EnvelopeSettings(), RATE, 3)):
        stage = make()
        chunked = np.concatenate([stage.process(piece) for piece, _ in pieces(samples, cuts)])
        np.testing.assert_allclose(chunked, make().process(samples), rtol=1e-9, atol=1e-14)


@given(cuts, holes)
def test_chunking_does_not_change_any_feature(cuts, holes):
    samples, settings = noise(holes) - 0.01, FeatureSettings(names=tuple(FEATURES), window_s=0.1, hop_s=0.07)
    whole, stage = FeatureExtractor(settings, RATE, 3).process(samples, 0), FeatureExtractor(settings, RATE, 3)
    indices, values = map(np.concatenate, zip(*(stage.process(*p) for p in pieces(samples, cuts)), strict=True))
    np.testing.assert_array_equal(indices, whole.last_indices)
    np.testing.assert_allclose(values, whole.samples, rtol=1e-6, atol=1e-9)


@given(st.integers(1, 50), st.integers(1, 50), st.integers(0, 99), cuts)
def test_windows_end_on_multiples_of_the_hop_wherever_the_stream_starts(length, hop, start, cuts):
    windower, ramp = Windower(length, hop, 1), np.arange(start, start + COUNT, dtype=float)[:, np.newaxis]
    found = [w[0].tolist() for piece, at in pieces(ramp, cuts) for w in windower.process(piece, start + at).samples]
    ends = [end for end in range(start + length, start + COUNT + 1) if end % hop == 0]
    assert found == [list(range(end - length, end)) for end in ends]


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_bad_sample_spoils_only_its_own_channel_and_windows(bad):
    clean, spoilt = noise(), noise()
    spoilt[100, 1] = bad
    expected, filtered = (Filter(FilterSettings(), RATE, 3).process(samples) for samples in (clean, spoilt))
    assert np.argwhere(np.isnan(filtered)).tolist() == [[100, 1]]
    np.testing.assert_allclose(filtered[500:], expected[500:], atol=1e-9)
    assert np.nanmax(np.abs(filtered)) < 1e-3  # The 10 mV offset does not ring.
    last, values = FeatureExtractor(FeatureSettings(), RATE, 3).process(filtered, 0)
    assert [(last[w], c) for w, c in np.argwhere(np.isnan(values).any(1))] == [(199, 1), (299, 1)]


def test_a_gap_becomes_nan_and_a_long_one_is_cut_short():
    gaps = GapFiller(RATE)
    gaps.process(noise(count=10), 0)
    filled, first = gaps.process(noise(count=10), 15)
    assert (first, np.isnan(filled[:, 0]).sum(), len(filled)) == (10, 5, 15)
    assert len(gaps.process(noise(count=10), 10**12)[0]) == 2010


@pytest.mark.parametrize(("hz", "gain"), [(5, 0), (50, 0), (100, 0), (150, 0), (125, 1), (230, 1), (20, 0.707)])
def test_the_filter_passes_the_band_and_removes_mains_harmonics(hz, gain):
    sine = np.sin(2 * np.pi * hz * np.arange(3000) / RATE)[:, np.newaxis]
    filtered = Filter(FilterSettings(notch_hz=50), RATE, 1).process(sine)
    assert filtered[2000:].std() * np.sqrt(2) == pytest.approx(gain, abs=0.01)


@given(st.integers(1, 8), st.floats(0.5, 100), st.floats(110, 450), st.sampled_from([1000.0, 1925.926, 16000.0]))
def test_the_filter_is_that_of_scipy(order, low_hz, high_hz, rate_hz):
    edges = [signal.butter(order, hz, kind, fs=rate_hz, output="sos") for hz, kind in ((low_hz, "hp"), (high_hz, "lp"))]
    sections = np.vstack([*edges, *(np.concatenate(signal.iirnotch(hz, hz / 2, rate_hz)) for hz in (60, 120, 180))])
    samples, settings = noise(), FilterSettings(low_hz=low_hz, high_hz=high_hz, order=order, notch_hz=60)
    expected = signal.sosfilt(sections, samples - samples[0], axis=0)
    np.testing.assert_allclose(Filter(settings, rate_hz, 3).process(samples), expected, atol=1e-9)


def test_a_filter_that_leaves_no_band_is_refused():
    with pytest.raises(InputError, match="leaves no band"):
        Filter(FilterSettings(low_hz=200), 250.0, 1)


def test_the_envelope_is_the_rms_of_the_last_window():
    samples = noise()
    envelope = Envelope(EnvelopeSettings(window_s=0.1), RATE, 3).process(samples)
    assert np.isnan(envelope[:99]).all()
    np.testing.assert_allclose(envelope[300], np.sqrt(np.mean(samples[201:301] ** 2, 0)))


def test_features_of_a_sine_have_their_textbook_values():
    sine = 2 * np.sin(2 * np.pi * 50 * np.arange(1000) / RATE + 0.1)[:, np.newaxis]
    values = features_of(sine, "mav", "rms", "iemg", "wl", "sd", "zc", "ssc", "mnf", "mdf")[:, 0]
    assert values == pytest.approx([4 / np.pi, 2**0.5, 4000 / np.pi, 400, 2**0.5, 99, 100, 50, 50], rel=0.01)


def test_autoregression_recovers_a_known_process():
    process = signal.lfilter([1], [1, -0.9, 0.4], noise(count=2000) - 0.01, axis=0)
    assert features_of(process, "ar").mean(1) == pytest.approx([0.9, -0.4, 0, 0], abs=0.04)


def test_a_flat_window_has_no_crossings_and_finite_features():
    assert not features_of(np.zeros((200, 2)), "zc", "ssc", dead_band=0).any()
    assert np.isfinite(features_of(np.zeros((200, 2)), *FEATURES)).all()


def test_the_dead_band_ignores_small_steps():
    small = np.resize([2e-6, -2e-6], (200, 1))
    assert features_of(small, "zc", "ssc", dead_band=0)[:, 0].tolist() == [199, 198]
    assert not features_of(small, "zc", "ssc", dead_band=1e-5).any()


@pytest.mark.filterwarnings("ignore:Level value")
def test_wavelet_features_are_those_of_the_signals_that_pywavelets_rebuilds():
    window = noise(count=125, channels=2) - 0.01
    parts, expected = pywt.wavedec(window, "coif5", level=4, axis=0), []
    for kept in (4, 3, 2, 1):  # D1 comes last in the list.
        rebuilt = pywt.waverec([p if k in (0, kept) else 0 * p for k, p in enumerate(parts)], "coif5", axis=0)
        expected.append(features_of(rebuilt[:125], "mav", "wl", "zc", "ar"))
    assert np.shape(expected) == (4, 7, 2)
    np.testing.assert_allclose(features_of(window, "wavelet"), np.concatenate(expected), rtol=1e-6)


def test_log_covariances_follow_the_mixing_of_the_sources():
    mixing = np.array([[1.0, 0.8, 0.0], [0.0, 0.5, 0.3], [0.0, 0.0, 2.0]])
    values = features_of(np.random.default_rng(0).normal(size=(2000, 3)) @ mixing, "logcov")
    logarithm = linalg.logm(mixing.T @ mixing)
    assert values[-1] == pytest.approx([logarithm[0, 1], logarithm[1, 2], logarithm[2, 0]], abs=0.12)
    assert values[-2] - values[-2].mean() == pytest.approx(np.diag(logarithm) - np.trace(logarithm) / 3, abs=0.12)


def test_a_corner_that_rounding_would_spoil_is_refused():
    with pytest.raises(InputError, match="too low for 1000 Hz"):
        Filter(FilterSettings(low_hz=1e-300), 1000.0, 1)
