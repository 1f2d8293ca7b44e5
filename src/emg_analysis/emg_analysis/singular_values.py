"""Singular value ratio spectra (Ruiz Martinez, 2018): near 1 where a row of a transform repeats."""

from collections.abc import Iterable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from emg_analysis.signals import Vector, one_channel
from emg_common.errors import InputError


def periodicity(row: ArrayLike, lengths: Iterable[int]) -> Vector:
    """For each length in samples, how alike the pieces are when `row` is cut into pieces that long."""
    x = np.nan_to_num(one_channel(row))
    return np.array([_ratio(_pieces(x, length, length, len(x) // max(length, 1))) for length in lengths])


def delayed_periodicity(row: ArrayLike, lags: Iterable[int], pieces: int = 4) -> Vector:
    """For each lag in samples, how alike `pieces` (2 to 10) pieces are that start that far apart.

    All are as long as the largest lag allows.
    """
    x, lags = np.nan_to_num(one_channel(row)), list(lags)
    if not 2 <= pieces <= 10:
        raise InputError(f"the number of pieces must be from 2 to 10, not {pieces}")
    length = len(x) - (pieces - 1) * max(lags, default=0)
    return np.array([_ratio(_pieces(x, length, lag, pieces)) for lag in lags])


def _pieces(x: Vector, length: int, lag: int, count: int) -> Vector:
    if min(length, count) < 2 or lag < 1:
        raise InputError(f"{len(x)} samples do not give two pieces of two samples or more that start {lag} apart")
    return sliding_window_view(x, length)[::lag][:count]


def _ratio(matrix: Vector) -> float:
    """(s1^2 - s2^2) / s1^2, from the smaller Gram matrix, whose eigenvalues are the squared singular values."""
    second, first = np.linalg.eigvalsh(matrix @ matrix.T if len(matrix) < matrix.shape[1] else matrix.T @ matrix)[-2:]
    return float(1 - second / first) if first > 0 else 0.0
