"""Opens a model of either kind."""

from pathlib import Path

from emg_common.errors import InputError
from emg_processing.model_file import ModelFile
from emg_processing.recognition.classifier import Classifier
from emg_processing.regression.regressor import Regressor


def load_model(path: str | Path) -> Classifier | Regressor:
    """The model in a file that `emg train` or a model's `save` wrote. No code in the file is ever run."""
    file = ModelFile.load(path)
    for kind in (Classifier, Regressor):
        if file.kind == kind.KIND:
            return kind(file)
    raise InputError(f"{path}: unknown kind of model '{file.kind}'; upgrade")
