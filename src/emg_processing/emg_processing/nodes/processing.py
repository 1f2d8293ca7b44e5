"""Turns emg/raw into emg/filtered, emg/envelope and emg/features."""

from emg_common.frames import Frame
from emg_common.ros import qos
from emg_common.ros.frame_node import FrameNode
from emg_common.ros.messages import float32s, frame_message, stamped
from emg_common.ros.spin import run
from emg_common.settings import Settings
from emg_msgs.msg import EmgFrame, Features
from emg_processing.envelope import Envelope, EnvelopeSettings
from emg_processing.features import FeatureExtractor, FeatureSettings
from emg_processing.filters import Filter, FilterSettings
from emg_processing.windows import GapFiller


class ProcessingSettings(Settings):
    filter: FilterSettings = FilterSettings()
    envelope: EnvelopeSettings = EnvelopeSettings()
    features: FeatureSettings = FeatureSettings()


class ProcessingNode(FrameNode[ProcessingSettings]):
    def __init__(self, args: list[str] | None = None) -> None:
        super().__init__("emg_processing", ProcessingSettings, args)
        self._filtered_publisher = self.create_publisher(EmgFrame, "emg/filtered", qos.STREAM)
        self._envelope_publisher = self.create_publisher(EmgFrame, "emg/envelope", qos.STREAM)
        self._features_publisher = self.create_publisher(Features, "emg/features", qos.STREAM)

    def begin(self, frame: Frame) -> None:
        shape = frame.rate_hz, len(frame.channels)
        self._gaps = GapFiller(frame.rate_hz)
        self._filter = Filter(self.settings.filter, *shape)
        self._envelope = Envelope(self.settings.envelope, *shape)
        self._features = FeatureExtractor(self.settings.features, *shape)

    def process(self, frame: Frame) -> None:
        samples, first_index = self._gaps.process(frame.samples, frame.first_index)
        filtered = self._filter.process(samples)
        envelope = self._envelope.process(filtered)
        for publisher, values in ((self._filtered_publisher, filtered), (self._envelope_publisher, envelope)):
            if publisher.get_subscription_count():
                publisher.publish(frame_message(frame.with_samples(values[frame.first_index - first_index :])))
        for index, values in zip(*self._features.process(filtered, first_index), strict=True):
            message = Features(
                window_s=self.settings.features.window_s,
                channels=list(frame.channels),
                names=list(self._features.names),
                values=float32s(values),
            )
            self._features_publisher.publish(stamped(message, frame.time_of(index)))


def main() -> None:
    run(ProcessingNode)


if __name__ == "__main__":
    main()
