"""Simulated bursts with known edges, and how a detector scores on them."""

import numpy as np
from scipy import signal

from emg_analysis import PulseSettings, simulate_pulses

TOLERANCE_S = 0.1


def bursts(snr_db, seed=0, count=15, rate_hz=1000.0, model="pulses", rise_s=0.0):
    """EMG in white noise of SD 1, with the onsets and offsets. One burst of 0.2 to 0.9 s falls in every 2 s."""
    random, length = np.random.default_rng(seed), round((2 * count + 1) * rate_hz)
    onsets = 1 + 2 * np.arange(count) + random.uniform(0, 0.5, count)
    offsets = onsets + random.uniform(0.2, 0.9, count)
    if model == "pulses":
        settings = PulseSettings(duration_s=length / rate_hz, rate_hz=rate_hz, delays_s=(0,), snr_db=None, seed=seed)
        emg = simulate_pulses(settings).stream().samples[:, 0].astype(float)
    else:
        band = signal.butter(4, [20, 0.45 * rate_hz], "bandpass", fs=rate_hz, output="sos")
        emg = signal.sosfilt(band, random.normal(size=length))
    t = np.arange(length) / rate_hz
    drive = sum(np.clip((t - a) / max(rise_s, 1e-9), 0, 1) * (t < b) for a, b in zip(onsets, offsets, strict=True))
    return emg / emg.std() * drive * 10 ** (snr_db / 20) + random.normal(size=length), onsets, offsets


def score(found_s, true_s):
    """The error of each true edge that was found, and how many were missed or extra."""
    errors = np.abs(np.subtract.outer(found_s, true_s)).min(axis=0, initial=np.inf)
    errors = errors[errors <= TOLERANCE_S]
    return errors, len(true_s) + len(found_s) - 2 * len(errors)
