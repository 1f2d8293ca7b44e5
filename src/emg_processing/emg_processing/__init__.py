"""Causal EMG processing: filters, envelope, quality, onsets, features and models. It needs no ROS."""

from typing import TYPE_CHECKING

from emg_common.exports import lazy_exports

if TYPE_CHECKING:
    from emg_processing.loading import load_model
    from emg_processing.recognition.classifier import Classifier, Decision, DecisionStream
    from emg_processing.recognition.learners import Learner
    from emg_processing.recognition.training import train_classifier
    from emg_processing.regression.regressor import Estimates, Regressor
    from emg_processing.regression.training import train_regressor

__all__ = [
    "Classifier",
    "Decision",
    "DecisionStream",
    "Estimates",
    "Learner",
    "Regressor",
    "load_model",
    "train_classifier",
    "train_regressor",
]

_HOMES = {
    "loading": "load_model",
    "recognition.classifier": "Classifier Decision DecisionStream",
    "recognition.learners": "Learner",
    "recognition.training": "train_classifier",
    "regression.regressor": "Estimates Regressor",
    "regression.training": "train_regressor",
}
__getattr__ = lazy_exports(__name__, _HOMES)
