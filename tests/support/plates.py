"""The public force-plate jumps, as an accelerometer would have read them."""

import numpy as np
from scipy import signal
from scipy.spatial.transform import Rotation

TRIALS = {"F02_CTRL1": 2000, "FHOC_P30_SQT300007": 1000}
_UNLOADED_N = 20


def plate_jump(datasets, name, rate_hz=296, seed=0):
    """Three noisy axes in a random orientation, and the flight time for which the plate bears under 20 N."""
    table = np.loadtxt(datasets / f"jumps/jumpmetrics/{name}.txt", delimiter=",")
    force = table[:, 2] + table[:, 8]
    loaded = np.flatnonzero(force > _UNLOADED_N)
    flight_s = (np.diff(loaded).max() - 1) / TRIALS[name]
    vertical = signal.resample_poly(9.81 * force / np.median(force[loaded]), rate_hz, TRIALS[name])
    up = Rotation.from_quat((random := np.random.default_rng(seed)).normal(size=4)).apply([0, 0, 1])
    return np.outer(vertical, up) + random.normal(0, 0.2, (len(vertical), 3)), flight_s
