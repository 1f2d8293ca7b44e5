import numpy as np
import pytest
from scipy import signal, stats

import emg_analysis
from emg_analysis import (
    Bank,
    GaborSettings,
    band_map,
    best_gabor_shape,
    delayed_periodicity,
    denoise,
    drop_levels,
    gabor,
    gabor_transform,
    periodicity,
    scalogram,
)
from emg_analysis.dwt import WAVELETS
from emg_common.errors import InputError

NOISE = np.random.default_rng(0).normal(size=1500)


def sine(hz, rate_hz=2000, count=4000):
    return np.sin(2 * np.pi * hz * np.arange(count) / rate_hz)


def defining_sum(x, rate_hz, hz, g):
    a, w = 1 / hz, 2 * np.pi
    t = np.subtract.outer(np.arange(len(x)), np.arange(len(x))).T / rate_hz / a
    psi = np.pi**-0.25 * np.sqrt(w / g) * np.exp(-((w / g) ** 2) * t**2 / 2 + 1j * w * t)
    return a**-0.5 * np.conj(psi) @ x / rate_hz


def test_every_public_name_loads():
    assert all(callable(getattr(emg_analysis, name)) for name in emg_analysis.__all__)


@pytest.mark.parametrize("shape", [1.0, 5.3364, 30.0])
def test_the_gabor_transform_is_its_defining_sum(monkeypatch, shape):
    monkeypatch.setattr(gabor, "_CHUNK", 333)
    settings, x = GaborSettings(shape=shape), NOISE[:700]
    transform = gabor_transform(x, 1000, settings)
    assert transform.shape == (300, 700)
    for row in (0, 7, 120, 299):
        expected = defining_sum(x, 1000, settings.frequencies_hz(1000)[row], shape)
        np.testing.assert_allclose(transform[row], expected, atol=3e-5 * np.abs(expected).max())


@pytest.mark.parametrize("magnitude", ["real", "modulus"])
def test_what_is_streamed_equals_what_the_whole_scalogram_gives(monkeypatch, magnitude):
    monkeypatch.setattr(gabor, "_CHUNK", 400)
    settings, x = GaborSettings(count=40, magnitude=magnitude), NOISE * 1e-6
    transform, result = gabor_transform(x, 1000, settings).astype(complex), scalogram(x, 1000, settings, columns=100)
    energy = np.abs(transform.real if magnitude == "real" else transform) ** 2 * result.frequencies_hz[:, np.newaxis]
    assert result.time_entropy == pytest.approx(stats.entropy(energy, axis=1).sum(), rel=1e-5)
    assert result.frequency_entropy == pytest.approx(stats.entropy(energy, axis=0).sum(), rel=1e-5)
    np.testing.assert_allclose(result.energy_over_time, energy.sum(0), rtol=1e-4)
    np.testing.assert_allclose(result.energy_over_frequency, energy.sum(1), rtol=1e-4)
    np.testing.assert_allclose(result.image, energy.reshape(40, 100, 15).max(2), rtol=1e-3)
    assert np.mean(result.ridge_hz == result.frequencies_hz[energy.argmax(0)]) > 0.999


def test_silence_has_no_entropy_and_frequencies_stop_below_half_the_rate():
    result = scalogram(np.zeros(300), 250)
    assert (result.time_entropy, result.frequency_entropy) == (0, 0)
    assert 123 < result.frequencies_hz[-1] < 125


def test_the_best_shape_for_the_published_test_signal():
    tones = {hz: sine(hz, 10230, 1023) for hz in (100, 200, 400)}
    x = np.where(np.arange(1023) < 614, tones[100] + tones[400], tones[200])
    assert best_gabor_shape(x, 10230, GaborSettings(highest_hz=1000)) == pytest.approx(9, abs=0.6)


def test_both_periodicity_spectra_peak_half_a_period_apart():
    row = np.abs(gabor_transform(sine(60, 2048, 1024) + NOISE[:1024] / 2, 2048)[44].real)
    assert (40 + signal.find_peaks(periodicity(row, range(40, 95)), prominence=0.05)[0]).tolist() == [51, 68, 85]
    assert (40 + signal.find_peaks(delayed_periodicity(row, range(40, 95)), height=0.98)[0]).tolist() == [51, 68, 85]
    with pytest.raises(InputError, match="two pieces"):
        periodicity(row, [600])


def test_denoising_picks_the_best_snr_and_keeps_a_spike():
    clean = np.zeros(1500)
    clean[700:704] = 30, -40, 25, -10
    best = denoise(clean + NOISE)
    assert best.snr_db == max(denoise(clean + NOISE, name).snr_db for name in WAVELETS)
    assert best.snr_db == pytest.approx(
        10 * np.log10(np.sum((clean + NOISE) ** 2) / np.sum((clean + NOISE - best.samples) ** 2))
    )
    assert np.std(denoise(clean + NOISE, "db2", rule="hard").samples - clean) < np.std(best.samples - clean) < 0.5


def test_dropping_levels_removes_their_bands():
    kept = drop_levels(sine(2) + sine(90) + sine(800), ["A7", "D1"], "db8")
    assert np.std((kept - sine(90))[500:-500]) < 0.03


def test_band_centres_are_the_checked_ones():
    expected = [6.90, 19.29, 37.71, 62.09, 92.36, 128.47, 170.39, 218.07, 271.49, 330.62, 395.44, 465.92, 542.06]
    np.testing.assert_allclose(Bank.TSCHARNER.centres_hz, expected, atol=0.006)
    np.testing.assert_allclose(Bank.BORG.centres_hz[[0, 1, 4, 12]], [4.21, 12.01, 59.41, 361.80], atol=0.006)


@pytest.mark.parametrize("bank", [Bank.CORRECTED, Bank.STFT])
@pytest.mark.parametrize("hz", [28, 50, 110, 300, 500])
def test_a_sine_has_its_amplitude_squared_as_total_intensity(bank, hz):
    assert band_map(3 * sine(hz), 2000, bank).intensity[:, 2000].sum() == pytest.approx(9, rel=0.01)


@pytest.mark.parametrize("bank", Bank)
def test_each_bank_finds_a_tones_band_and_start(bank):
    hz = bank.centres_hz[6]
    bands = band_map(sine(hz) * (np.arange(4000) >= 2000), 2000, bank, start_s=5).between(5.5, 6.5)
    assert bands.energy_share.argmax() == 6
    assert (bands.mean_hz, bands.median_hz) == pytest.approx((hz, hz), rel=0.03)
    assert bands.activation_s[6] == pytest.approx(6, abs=0.012)


def test_bands_above_half_the_rate_are_dropped_with_a_note():
    bands = band_map(NOISE, 250)
    assert (len(bands.intensity), bands.notes) == (
        5,
        ("8 of 13 bands lie above half the rate of 250 Hz and are left out",),
    )
