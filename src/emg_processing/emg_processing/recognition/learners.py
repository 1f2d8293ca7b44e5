"""What maps a feature vector to class scores. scikit-learn trains them; applying one needs only NumPy."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from emg_common.frames import Samples
from emg_common.plugins import load_plugin

Arrays: TypeAlias = Mapping[str, NDArray[Any]]
Classes: TypeAlias = NDArray[np.intp]

_BUILT_IN = {
    "gaussian": "emg_processing.recognition.gaussian:Gaussian",
    "lda": f"{__name__}:Lda",
    "network": f"{__name__}:Network",
}
_SHRINKAGE = 0.08


class Learner(ABC):
    """All that it has learnt is in numeric arrays, which the model file stores."""

    def __init__(self, arrays: Arrays) -> None:
        self.arrays = arrays

    @staticmethod
    @abstractmethod
    def fit(vectors: Samples, classes: Classes, rest: int | None) -> Arrays:
        """Learn from one row a window. The classes are 0, 1, 2 and so on, and `rest` is the one for no movement."""

    @abstractmethod
    def scores(self, vectors: Samples) -> Samples:
        """Windows by classes: log-probabilities, give or take a constant in each row."""


def find_learner(name: str) -> type[Learner]:
    kind: type[Learner] = load_plugin("emg_rehab.learners", name, _BUILT_IN, "learner")
    return kind


def class_means(vectors: Samples, classes: Classes) -> Samples:
    return np.array([vectors[classes == k].mean(0) for k in range(classes.max() + 1)])


def within_classes(vectors: Samples, classes: Classes) -> tuple[Samples, Samples]:
    """The class means, and the shrunk covariance about them, with every class weighted alike."""
    from sklearn.covariance import empirical_covariance, shrunk_covariance

    means, counts = class_means(vectors, classes), np.bincount(classes)
    weights = np.sqrt(len(classes) / len(counts) / counts)[classes, np.newaxis]
    residuals = (vectors - means[classes]) * weights
    spread = np.maximum(np.sqrt(np.square(residuals).mean(0)), 1e-3 * vectors.std(0))
    spread[spread <= 1e-9 * np.abs(means).max(0)] = np.abs(means).max() or 1.0  # A constant must weigh nothing.
    correlation = empirical_covariance(residuals / spread, assume_centered=True) + 1e-6 * np.eye(len(spread))
    return means, shrunk_covariance(correlation, _SHRINKAGE) * np.outer(spread, spread)


class Lda(Learner):
    """Linear discriminant analysis with a shrunk covariance and equal priors."""

    @staticmethod
    def fit(vectors: Samples, classes: Classes, rest: int | None) -> Arrays:
        means, covariance = within_classes(vectors, classes)
        centre = means.mean(0)
        weights = np.linalg.solve(covariance, (means - centre).T)
        return {"weights": weights, "bias": -np.einsum("kd,dk->k", means + centre, weights) / 2}

    def scores(self, vectors: Samples) -> Samples:
        return np.asarray(vectors @ self.arrays["weights"] + self.arrays["bias"])


class Network(Learner):
    """One tanh layer, sized at the mean of inputs and outputs, on inputs scaled to +-1, with early stopping."""

    @staticmethod
    def fit(vectors: Samples, classes: Classes, rest: int | None) -> Arrays:
        from sklearn.exceptions import ConvergenceWarning
        from sklearn.neural_network import MLPClassifier

        low, high, counts = vectors.min(0), vectors.max(0), np.bincount(classes)
        centre, reach = (high + low) / 2, np.where(high > low, (high - low) / 2, 1.0)
        random, each = np.random.default_rng(0), int(np.clip(np.median(counts), 50, 600))
        rows = np.concatenate(
            [np.resize(random.permutation(np.flatnonzero(classes == k)), each) for k in range(len(counts))]
        )
        hidden = (vectors.shape[1] + len(counts)) // 2
        network = MLPClassifier(
            (hidden,), activation="tanh", learning_rate_init=0.005, batch_size=64, early_stopping=True, random_state=0
        )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)
            network.fit(((vectors[rows] - centre) / reach).astype(np.float32), classes[rows])
        (inner, outer), (inner_bias, outer_bias) = network.coefs_, network.intercepts_
        if len(counts) == 2:  # scikit-learn then keeps one output, the log-odds of the second class.
            outer, outer_bias = outer * [0, 1], outer_bias * [0, 1]
        inner = inner / reach[:, np.newaxis]
        return {"inner": inner, "inner_bias": inner_bias - centre @ inner, "outer": outer, "outer_bias": outer_bias}

    def scores(self, vectors: Samples) -> Samples:
        a = self.arrays
        return np.asarray(np.tanh(vectors @ a["inner"] + a["inner_bias"]) @ a["outer"] + a["outer_bias"])


def softmax(scores: Samples) -> Samples:
    odds = np.exp(scores - scores.max(-1, keepdims=True))
    return np.asarray(odds / odds.sum(-1, keepdims=True))
