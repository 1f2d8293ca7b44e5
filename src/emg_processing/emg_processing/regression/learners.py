"""Learners that scikit-learn trains and plain arrays store. Inputs and target are standardised."""

import warnings
from collections.abc import Mapping
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from emg_common.frames import Samples

Arrays = Mapping[str, NDArray[Any]]

_TREES, _DEEPEST, _MOST_LEAVES = 60, 30, 1500


class Learner(Protocol):
    def __init__(self, arrays: Arrays) -> None: ...

    @staticmethod
    def fit(x: Samples, y: Samples, channels: int) -> Arrays: ...

    def predict(self, x: Samples) -> tuple[Samples, Samples]:
        """The estimates, and how uncertain each is, as an SD."""


class Forest:
    """Extra trees that also see a ridge estimate, which gives them the linear trend that trees lack, and slopes."""

    def __init__(self, arrays: Arrays) -> None:
        self._arrays = arrays
        self._children, self._feature, self._roots = (
            arrays[key].astype(np.intp) for key in ("children", "feature", "roots")
        )

    @staticmethod
    def fit(x: Samples, y: Samples, channels: int) -> Arrays:
        from sklearn.ensemble import ExtraTreesRegressor
        from sklearn.linear_model import Ridge

        slopes = (np.eye(x.shape[1]) - np.eye(x.shape[1], k=-2 * channels))[:, : 2 * channels]
        derived = np.column_stack([np.eye(x.shape[1]), Ridge(0.01 * len(x)).fit(x, y).coef_, slopes])
        forest = ExtraTreesRegressor(
            _TREES,
            min_samples_leaf=3,
            max_features=0.4,
            max_depth=_DEEPEST,
            max_leaf_nodes=_MOST_LEAVES,
            random_state=0,
        )
        trees = [estimator.tree_ for estimator in forest.fit(x @ derived, y).estimators_]
        roots = np.cumsum([0, *(tree.node_count for tree in trees[:-1])])
        children = []
        for root, tree in zip(roots, trees, strict=True):
            pairs = np.column_stack([tree.children_left, tree.children_right])
            children.append(
                root + np.where(pairs < 0, np.arange(len(pairs))[:, np.newaxis], pairs)
            )  # A leaf leads to itself.
        return {
            "derived": derived,
            "roots": roots,
            "children": np.concatenate(children).astype(np.int32),
            "feature": np.concatenate([np.maximum(tree.feature, 0) for tree in trees]).astype(np.int32),
            "threshold": np.concatenate([tree.threshold for tree in trees]).astype(np.float32),
            "value": np.concatenate([tree.value[:, 0, 0] for tree in trees]).astype(np.float32),
        }

    def predict(self, x: Samples) -> tuple[Samples, Samples]:
        x, threshold = x @ self._arrays["derived"], self._arrays["threshold"]
        rows, nodes = np.arange(len(x))[:, np.newaxis], np.tile(self._roots, (len(x), 1))
        for _ in range(_DEEPEST + 1):
            nodes, before = (
                self._children[nodes, (x[rows, self._feature[nodes]] > threshold[nodes]).view(np.int8)],
                nodes,
            )
            if (nodes == before).all():
                break
        votes = self._arrays["value"][nodes].astype(float)
        return votes.mean(1), votes.std(1)


class Network:
    """The published kind of learner, a multilayer perceptron of logistic units, with two layers in place of six."""

    def __init__(self, arrays: Arrays) -> None:
        self._layers = [(arrays[f"weights{i}"], arrays[f"bias{i}"]) for i in range(3)]
        self._error = float(arrays["error"][0])

    @staticmethod
    def fit(x: Samples, y: Samples, channels: int) -> Arrays:
        from sklearn.exceptions import ConvergenceWarning
        from sklearn.neural_network import MLPRegressor

        network = MLPRegressor(
            hidden_layer_sizes=(24, 12), activation="logistic", solver="lbfgs", alpha=0.1, random_state=0
        )
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):  # The cap is its early stop.
            network.fit(x, y)
        arrays = {f"weights{i}": w for i, w in enumerate(network.coefs_)}
        arrays |= {f"bias{i}": b for i, b in enumerate(network.intercepts_)}
        return arrays | {"error": np.array([np.std(network.predict(x) - y)])}

    def predict(self, x: Samples) -> tuple[Samples, Samples]:
        for weights, bias in self._layers[:-1]:
            x = (1 + np.tanh((x @ weights + bias) / 2)) / 2
        weights, bias = self._layers[-1]
        return (x @ weights + bias)[:, 0], np.full(len(x), self._error)
