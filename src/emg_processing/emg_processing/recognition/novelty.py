"""How unlike every trained movement a window is."""

import numpy as np

from emg_common.frames import Samples
from emg_processing.model_file import ModelFile
from emg_processing.recognition.learners import Classes, within_classes

_DIMENSIONS = 200


class Novelty:
    """The squared Mahalanobis distance to the nearest movement, as a multiple of what is usual in the training data.

    The distance is to the line from rest through the movement, so that a weaker or stronger effort is not novel.
    """

    def __init__(self, file: ModelFile, width: int) -> None:
        self._whitening = file.array("novelty.whitening", width, None)
        self._centres = file.array("novelty.centres", None, self._whitening.shape[1])
        self._lines = file.array("novelty.lines", *self._centres.shape)
        self._usual = max(float(file.array("novelty.usual", 1)[0]), 1e-12)

    @staticmethod
    def fit(vectors: Samples, classes: Classes, rest: int | None) -> dict[str, Samples]:
        """With many features, it keeps the directions in which they vary most."""
        moving = classes != rest
        means, covariance = within_classes(vectors[moving], np.unique(classes[moving], return_inverse=True)[1])
        spread = np.sqrt(np.diag(covariance))
        values, directions = np.linalg.eigh(covariance / np.outer(spread, spread))
        whitening = (directions / np.sqrt(values) / spread[:, np.newaxis])[:, -_DIMENSIONS:]
        centres = means @ whitening
        lines = 0 * centres if rest is None else centres - vectors[~moving].mean(0) @ whitening
        lines /= np.maximum(np.linalg.norm(lines, axis=1, keepdims=True), 1e-12)
        middle, far = np.quantile(_distances(vectors[moving] @ whitening, centres, lines), [0.5, 0.98])
        arrays = {
            "whitening": whitening,
            "centres": centres,
            "lines": lines,
            "usual": np.array([max(middle, far / 2.5)]),
        }
        return {f"novelty.{name}": each for name, each in arrays.items()}

    def of(self, vectors: Samples) -> Samples:
        return _distances(vectors @ self._whitening, self._centres, self._lines) / self._usual


def _distances(points: Samples, centres: Samples, lines: Samples) -> Samples:
    nearest: Samples = np.empty(len(points))
    for at in range(0, len(points), 256):
        apart = points[at : at + 256, np.newaxis] - centres
        squares = np.einsum("wkd,wkd->wk", apart, apart) - np.square(np.einsum("wkd,kd->wk", apart, lines))
        nearest[at : at + 256] = squares.min(1, initial=np.inf)
    return nearest
