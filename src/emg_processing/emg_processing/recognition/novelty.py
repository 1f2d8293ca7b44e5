"""How unlike every trained movement a window is."""

import numpy as np

from emg_common.frames import Samples
from emg_processing.model_file import ModelFile
from emg_processing.recognition.learners import Classes, within_classes

_DIMENSIONS = 200


class Novelty:
    """The squared Mahalanobis distance to the nearest movement, as a multiple of what is usual for a trained one.

    The distance is to the line from rest through the movement, so that a weaker or stronger effort is not novel.
    """

    def __init__(self, file: ModelFile, width: int) -> None:
        self._whitening = file.array("novelty.whitening", width, None)
        self._centres = file.array("novelty.centres", None, self._whitening.shape[1])
        self._lines = file.array("novelty.lines", *self._centres.shape)
        self._usual = max(float(file.array("novelty.usual", 1)[0]), 1e-12)

    @staticmethod
    def fit(vectors: Samples, classes: Classes, rest: int | None) -> dict[str, Samples]:
        """What is usual is measured on the last quarter of each class, by a fit that has not seen it."""
        moving = classes != rest
        still = None if rest is None else vectors[~moving].mean(0)
        vectors, classes = vectors[moving], np.unique(classes[moving], return_inverse=True)[1]
        late = np.zeros(len(classes), dtype=bool)
        for rows in (np.flatnonzero(classes == k) for k in range(classes.max() + 1)):
            late[rows[len(rows) * 3 // 4 :]] = True
        whitening, centres, lines = _space(vectors[~late], classes[~late], still)
        middle, far = np.quantile(_distances(vectors[late] @ whitening, centres, lines), [0.5, 0.97])
        arrays = *_space(vectors, classes, still), np.array([max(middle, far / 2)])
        return {
            f"novelty.{name}": each
            for name, each in zip(("whitening", "centres", "lines", "usual"), arrays, strict=True)
        }

    def of(self, vectors: Samples) -> Samples:
        return _distances(vectors @ self._whitening, self._centres, self._lines) / self._usual


def _space(vectors: Samples, classes: Classes, rest: Samples | None) -> tuple[Samples, Samples, Samples]:
    """A map under which each class is a ball, with their centres and their directions from rest.

    Of many features, it keeps the combinations that vary most.
    """
    means, covariance = within_classes(vectors, classes)
    spread = np.sqrt(np.diag(covariance))
    values, directions = np.linalg.eigh(covariance / np.outer(spread, spread))
    whitening = (directions / np.sqrt(values) / spread[:, np.newaxis])[:, -_DIMENSIONS:]
    lines = (0 * means if rest is None else means - rest) @ whitening
    return whitening, means @ whitening, lines / np.maximum(np.linalg.norm(lines, axis=1, keepdims=True), 1e-12)


def _distances(points: Samples, centres: Samples, lines: Samples) -> Samples:
    nearest: Samples = np.empty(len(points))
    for at in range(0, len(points), 256):
        apart = points[at : at + 256, np.newaxis] - centres
        squares = np.einsum("wkd,wkd->wk", apart, apart) - np.square(np.einsum("wkd,kd->wk", apart, lines))
        nearest[at : at + 256] = squares.min(1, initial=np.inf)
    return nearest
