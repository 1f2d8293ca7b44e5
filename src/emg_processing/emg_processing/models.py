"""Opens a model of any kind."""

from pathlib import Path
from typing import Any

from emg_common.plugins import load_plugin
from emg_processing.model_file import ModelFile

# Each is a class that is made from a `ModelFile` of its kind.
_KINDS = {
    "classifier": "emg_processing.recognition.classifier:Classifier",
    "regressor": "emg_processing.regression.regressor:Regressor",
}


def load_model(path: str | Path) -> Any:
    """The model in a file that `emg train` or a model's `save` wrote. No code in the file is ever run."""
    file = ModelFile.load(path)
    return load_plugin("emg_rehab.models", file.kind, _KINDS, f"kind of model in {path}:")(file)
