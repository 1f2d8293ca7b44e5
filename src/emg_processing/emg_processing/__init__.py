"""Causal EMG processing: filters, envelope, quality, onsets, features and models. It needs no ROS."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from emg_processing.models import load_model
    from emg_processing.recognition.classifier import Classifier, Decision
    from emg_processing.recognition.learners import Learner
    from emg_processing.recognition.training import train_classifier
    from emg_processing.regression.regressor import Regressor
    from emg_processing.regression.training import train_regressor

__all__ = ["Classifier", "Decision", "Learner", "Regressor", "load_model", "train_classifier", "train_regressor"]

_HOMES = {
    "Regressor": "regression.regressor",
    "train_regressor": "regression.training",
    "Classifier": "recognition.classifier",
    "Decision": "recognition.classifier",
    "Learner": "recognition.learners",
    "load_model": "models",
    "train_classifier": "recognition.training",
}


def __getattr__(name: str) -> Any:
    """Imports on first use, so that importing the package costs nothing."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
