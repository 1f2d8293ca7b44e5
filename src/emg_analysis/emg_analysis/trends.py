"""A feature's course across visits (Ruiz Martinez, 2018)."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from emg_analysis.signals import Vector
from emg_common.errors import InputError


@dataclass(frozen=True)
class Progress:
    change_percent: Vector
    """For each visit, from the reference."""
    slope_per_week: float
    fitted: Vector
    """The linear trend at each visit."""
    mvic_correlation: float
    """Pearson's r; NaN with fewer than three visits."""


def progress(
    dates: Sequence[datetime.date],
    values: ArrayLike,
    *,
    reference: ArrayLike | None = None,
    mvic: ArrayLike | None = None,
) -> Progress:
    """`reference` is the healthy side's value, once or for each visit; by default, the first visit's."""
    y, weeks = np.asarray(values, dtype=np.float64), np.array([date.toordinal() / 7 for date in dates])
    if not len(weeks) or any(np.shape(v) != weeks.shape for v in (y, y if mvic is None else mvic)):
        raise InputError("give one value, and one MVIC if any, for each date")
    known = np.isfinite(y)
    base = np.asarray(y[np.where(known, weeks, np.inf).argmin()] if reference is None else reference, dtype=np.float64)
    weeks -= weeks.min()
    slope, intercept = np.polyfit(weeks[known], y[known], 1) if len(set(weeks[known])) > 1 else (np.nan, np.nan)
    strength = np.asarray(np.full(len(y), np.nan) if mvic is None else mvic, dtype=np.float64)
    both = known & np.isfinite(strength)
    varies = both.sum() > 2 and np.ptp(y[both]) and np.ptp(strength[both])
    correlation = np.corrcoef(y[both], strength[both])[0, 1] if varies else np.nan
    change = 100 * (y / np.where(base != 0, base, np.nan) - 1)
    return Progress(change, float(slope), intercept + slope * weeks, float(correlation))
