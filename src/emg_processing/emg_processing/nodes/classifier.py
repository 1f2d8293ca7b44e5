"""Publishes `movement`: a model's decisions on emg/raw, with limb/orientation as a further input if it uses that."""

import numpy as np

from emg_common.frames import Frame, Samples
from emg_common.health import Health, Level
from emg_common.ros import qos
from emg_common.ros.frame_node import FrameNode
from emg_common.ros.messages import stamped
from emg_common.ros.services import offer_text
from emg_common.ros.spin import run
from emg_common.settings import Settings, setting
from emg_msgs.msg import Movement
from emg_processing.nodes._orientation import OrientationListener
from emg_processing.recognition.classifier import Classifier, DecisionStream


class ClassifierSettings(Settings):
    model: str = setting("", "The model file; without one, the node waits for classifier/load_model")
    min_confidence: float = setting(0.0, "Rejects below this confidence, if the model's own limit is lower", ge=0, le=1)
    max_novelty: float = setting(
        0.0, "Rejects a movement more unusual than this, if the model would not; 0 for no limit", ge=0
    )


class ClassifierNode(FrameNode[ClassifierSettings]):
    def __init__(self, args: list[str] | None = None) -> None:
        super().__init__("classifier", ClassifierSettings, args)
        self._path = self.settings.model
        self._model = Classifier.load(self._path) if self._path else None
        self._stream: DecisionStream | None = None
        self._layout: Frame | None = None
        self._orientations = OrientationListener(self, keep=50)
        self._unoriented = False
        self._publisher = self.create_publisher(Movement, "movement", qos.STREAM)
        offer_text(self, "classifier/load_model", self._load)

    def begin(self, frame: Frame) -> None:
        self._layout, self._stream = frame, None
        if self._model:
            self._stream = self._open(self._model)

    def process(self, frame: Frame) -> None:
        if not (self._model and self._stream):
            return
        described = self._stream.front_end.process(frame)
        times_s = frame.stamp_s + (described.last_indices - frame.first_index) / frame.rate_hz
        orientations = self._orientations_at(times_s) if self._model.needs_imu and len(times_s) else None
        for decision in self._stream.decide(described, times_s, orientations):
            time_s, label, confidence, effort, duration_s, position = decision
            message = Movement(
                label=label, confidence=confidence, effort=effort, duration_s=duration_s, position=position
            )
            self._publisher.publish(stamped(message, time_s))

    def health(self) -> Health:
        health = super().health().unless("" if self._model else "no model: run 'emg calibrate movements'")
        health = health.unless(self._stream.front_end.guard.problem if self._stream else "")
        return health.unless("limb/orientation is stale: deciding on EMG alone" * self._unoriented, Level.WARNING)

    def figures(self) -> dict[str, object]:
        return super().figures() | {"model": self._path}

    def _open(self, model: Classifier) -> DecisionStream:
        stream = DecisionStream(model, self._layout)
        stream.tighten(self.settings.min_confidence, self.settings.max_novelty)
        return stream

    def _orientations_at(self, times_s: Samples) -> Samples:
        orientations = self._orientations.track().at(times_s)
        self._unoriented = bool(np.isnan(orientations[-1, 0]))
        return orientations

    def _load(self, path: str) -> str:
        """A model that does not load, or does not fit the running source, leaves the old one in place."""
        model = Classifier.load(path)
        self._model, self._stream = model, self._open(model)
        self._path, self._unoriented = path, False
        self.start_over()
        self.announce(model=path)
        return f"deciding between {', '.join(model.labels)}"


def main() -> None:
    run(ClassifierNode)


if __name__ == "__main__":
    main()
