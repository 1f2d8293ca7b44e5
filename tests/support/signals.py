"""Signals for emulated amplifiers."""

import numpy as np


def playing(samples):
    """The `signal` of an emulator that plays these samples round and round."""
    position = 0

    def signal(count):
        nonlocal position
        position += count
        return samples.take(np.arange(position - count, position), axis=0, mode="wrap")

    return signal


def emg_like(count, channels, seed=0, offset_v=0.02):
    """Quiet noise on steady offsets, whose steady bytes are what misleads a decoder."""
    random = np.random.default_rng(seed)
    return random.normal(random.uniform(-offset_v, offset_v, channels), 2e-5, (count, channels))
