"""What a run of decisions is worth."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from emg_common.frames import REST
from emg_processing.recognition.classifier import UNKNOWN
from emg_processing.recognition.trials import Trials

STABLE_S = 0.2
"""A correct decision counts as stable once it has been held this long."""


@dataclass(frozen=True)
class Tally:
    """Counts that add up over folds and subjects."""

    labels: tuple[str, ...]
    confusion: NDArray[np.int64]
    """True labels by decided ones. The last column is "unknown"."""
    delays_s: tuple[float, ...]
    """For each contraction; infinite where no stable correct decision came."""
    changes: int
    duration_s: float
    positions_right: int
    positions_scored: int

    @classmethod
    def of(cls, trials: Trials, rows: NDArray[np.intp], labels: NDArray[np.str_], positions: NDArray[np.str_]) -> Self:
        """Scores the labels and positions that were decided for these consecutive windows."""
        known, hop_s = trials.description.labels, trials.description.pipeline.features.hop_s
        scored, truth = trials.scored[rows], trials.windows.labels[rows]
        numbers = {label: k for k, label in enumerate((*known, UNKNOWN))}
        confusion = np.zeros((len(known), len(known) + 1), dtype=np.int64)
        for true, decided in zip(truth[scored], labels[scored], strict=True):
            confusion[numbers[true], numbers[decided]] += 1
        delays_s = []
        for number in np.unique(trials.part[rows]):
            part, times_s = trials.parts[number], trials.times_s[rows]
            near = (trials.owners[rows, 1] == number) & (times_s >= part.onset_s) & (times_s < part.span.end_s)
            if near.any():
                held = _first_held(labels[near] == part.span.label, round(STABLE_S / hop_s))
                delays_s.append(np.inf if held is None else float(times_s[near][held] - part.onset_s))
        true_positions = trials.windows.positions[rows]
        placed = scored & (true_positions != "") & (truth != REST) & (positions != "").any()
        changes, right = (
            np.count_nonzero(labels[1:] != labels[:-1]),
            np.count_nonzero((positions == true_positions)[placed]),
        )
        return cls(known, confusion, tuple(delays_s), int(changes), len(rows) * hop_s, int(right), int(placed.sum()))

    @classmethod
    def total(cls, tallies: Sequence[Self]) -> Self:
        labels = tuple(sorted({label for tally in tallies for label in tally.labels}))
        confusion = np.zeros((len(labels), len(labels) + 1), dtype=np.int64)
        for tally in tallies:
            rows = [labels.index(label) for label in tally.labels]
            confusion[np.ix_(rows, [*rows, len(labels)])] += tally.confusion
        return cls(
            labels,
            confusion,
            tuple(delay_s for tally in tallies for delay_s in tally.delays_s),
            sum(tally.changes for tally in tallies),
            sum(tally.duration_s for tally in tallies),
            sum(tally.positions_right for tally in tallies),
            sum(tally.positions_scored for tally in tallies),
        )

    @property
    def balanced_accuracy(self) -> float:
        """The mean sensitivity of the classes that occur."""
        totals = self.confusion.sum(1)
        return float(np.mean(self.confusion.diagonal()[totals > 0] / totals[totals > 0])) if totals.any() else 0.0

    def summary(self) -> dict[str, Any]:
        """Shares run from 0 to 1. A figure that does not apply is None."""
        delay_s = float(np.median(self.delays_s)) if self.delays_s else np.inf
        return {
            "balanced_accuracy": self.balanced_accuracy,
            "accuracy": _share(self.confusion.trace(), self.confusion.sum()),
            "rejected": _share(self.confusion[:, -1].sum(), self.confusion.sum()),
            "position_accuracy": _share(self.positions_right, self.positions_scored),
            "median_delay_s": delay_s if np.isfinite(delay_s) else None,
            "contractions": len(self.delays_s),
            "contractions_missed": int(np.isinf(self.delays_s).sum()),
            "label_changes_per_minute": _share(60 * self.changes, self.duration_s),
        }

    def classes(self) -> list[dict[str, Any]]:
        """Each class against all the others."""
        total, rows = self.confusion.sum(), []
        for k, label in enumerate(self.labels):
            hits, present, decided = self.confusion[k, k], self.confusion[k].sum(), self.confusion[:, k].sum()
            rightly_absent = total - present - decided + hits
            rows.append(
                {
                    "label": label,
                    "decisions": int(present),
                    "sensitivity": _share(hits, present),
                    "specificity": _share(rightly_absent, total - present),
                    "accuracy": _share(hits + rightly_absent, total),
                }
            )
        return rows


def paired_test(first: Sequence[float], second: Sequence[float]) -> dict[str, Any]:
    """Student's paired t-test of first minus second, with the 95% interval of the mean difference."""
    from scipy import stats

    differences = np.subtract(first, second)
    result: dict[str, Any] = {"pairs": len(differences), "mean_difference": float(differences.mean())}
    if len(differences) < 2 or np.ptp(differences) < 1e-12:
        return {**result, "t": None, "p": None, "interval": None}
    test = stats.ttest_rel(first, second)
    interval = [float(bound) for bound in test.confidence_interval()]
    return {**result, "t": float(test.statistic), "p": float(test.pvalue), "interval": interval}


def _first_held(correct: NDArray[np.bool_], count: int) -> int | None:
    held = np.flatnonzero(np.convolve(correct, np.ones(max(count, 1)))[max(count, 1) - 1 :] >= max(count, 1))
    return int(held[0]) if len(held) else None


def _share(part: float, whole: float) -> float | None:
    return float(part / whole) if whole else None
