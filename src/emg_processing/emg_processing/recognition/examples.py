"""Labelled windows, as training takes them."""

from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from emg_common.frames import Samples


@dataclass(frozen=True)
class Examples:
    """One row a window in every field."""

    vectors: Samples
    amplitudes: Samples
    labels: NDArray[np.str_]
    positions: NDArray[np.str_]
    """Empty where the arm's position has no name."""
    orientations: Samples
    """NaN where there is none."""

    def __len__(self) -> int:
        return len(self.labels)

    def __getitem__(self, rows: NDArray[Any] | slice) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    @classmethod
    def join(cls, *parts: Self) -> Self:
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))

    def thinned(self, most: int) -> Self:
        """At most so many of each label in each position, evenly spread."""
        groups = np.unique(np.char.add(np.char.add(self.labels, "\n"), self.positions), return_inverse=True)[1]
        each = [np.flatnonzero(groups == k) for k in range(groups.max() + 1)]
        kept = [rows[np.linspace(0, len(rows) - 1, min(most, len(rows))).astype(int)] for rows in each]
        return self[np.sort(np.concatenate(kept))]
