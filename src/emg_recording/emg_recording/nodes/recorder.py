"""Records the topics of its namespace into a bag. Its trouble is a warning, and never stops therapy."""

import signal
import time
from pathlib import Path

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message

from emg_common.errors import InputError
from emg_common.health import Health, Level
from emg_common.ros.node import StackNode
from emg_common.ros.spin import run
from emg_common.settings import Settings, setting
from emg_msgs.msg import NodeSettings
from emg_recording.bags.session import Session, own_topics
from emg_recording.bags.topics import Record, installed_topic
from emg_recording.nodes._types import message_class

_FLUSH_S, _LOOK_S = 0.4, 0.2
_PATIENCE_S = 15.0
_DEPTH = 2000  # Outlasts a disk that stalls for seconds.
_NEVER = ("safety/health", "rosout", "parameter_events")
# Subscribed to before they have a publisher, so that their very first message is stored.
_AWAITED = {"emg/raw": "EmgFrame", "therapy/cue": "Cue", "movement": "Movement", "node_settings": "NodeSettings"}


class RecorderSettings(Settings):
    folder: str = setting("", "A new or empty folder for the bag; {time} stands for the date and time")
    topics: str = setting("", "Topics to record, separated by spaces; empty for all")
    skip: str = setting("", "Topics to leave out, separated by spaces")
    duration_s: float = setting(0.0, "Exit after this long; 0 for never", "s", ge=0, le=1e6)


class RecorderNode(StackNode[RecorderSettings]):
    def __init__(self, args: list[str] | None = None) -> None:
        super().__init__("recorder", RecorderSettings, args, report_s=0.25)
        if not self.settings.folder:
            raise InputError("name the folder to record into")
        self._folder = Path(self.settings.folder.replace("{time}", time.strftime("%Y%m%d-%H%M%S")))
        self._session = Session(self._folder)
        self._only = {name.strip("/") for name in self.settings.topics.split()}
        self._settled = {*_NEVER, *(name.strip("/") for name in self.settings.skip.split())}
        self._said = ""
        self._patient_until_s = time.monotonic() + _PATIENCE_S
        for name, kind in _AWAITED.items():
            if self._wants(name):
                self._subscribe(name, name, f"emg_msgs/msg/{kind}", latched=name == "node_settings", reliable=True)
        self.create_timer(_LOOK_S, self._look)
        self.create_timer(_FLUSH_S, self._session.flush)
        if self.settings.duration_s:
            self.create_timer(self.settings.duration_s, lambda: signal.raise_signal(signal.SIGTERM))

    def health(self) -> Health:
        trouble = self._session.failure or self._session.warning
        if trouble != self._said:
            self._said = trouble
            self.get_logger().warning(trouble)
        if not trouble and (unheard := self._session.unheard) and time.monotonic() < self._patient_until_s:
            return Health(Level.STARTING, f"waiting for {unheard[0]}")  # This holds back a file or a bag.
        return Health(Level.WARNING if trouble else Level.READY, trouble)

    def figures(self) -> dict[str, object]:
        return {"messages": self._session.messages}

    def close(self) -> None:
        self._session.close()
        self.get_logger().info(self._session.failure or f"{self._session.messages} messages in {self._folder}")

    def _wants(self, name: str) -> bool:
        return name not in self._settled and (not self._only or name in self._only or name == "node_settings")

    def _look(self) -> None:
        types = dict(self.get_topic_names_and_types())
        for topic, name in own_topics(types, self.get_namespace()).items():
            if self._wants(name) and (offers := self.get_publishers_info_by_topic(topic)):
                latched = all(offer.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL for offer in offers)
                reliable = all(offer.qos_profile.reliability == ReliabilityPolicy.RELIABLE for offer in offers)
                try:
                    self._subscribe(topic, name, offers[0].topic_type, latched=latched, reliable=reliable)
                except InputError as error:
                    self._session.warning = f"{topic} is not recorded: {error}"

    def _subscribe(self, source: str, name: str, kind: str, *, latched: bool, reliable: bool) -> None:
        self._settled.add(name)
        topic = installed_topic(name, kind, latched=latched)

        def store(data: bytes) -> None:
            self._session.write(Record(topic, time.time_ns(), data))
            if name == "node_settings":
                message = deserialize_message(data, NodeSettings)
                self._session.keep_settings(message.node, message.version, message.parameters)

        profile = QoSProfile(
            depth=_DEPTH,
            durability=DurabilityPolicy.TRANSIENT_LOCAL if latched else DurabilityPolicy.VOLATILE,
            reliability=ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT,
        )
        self.create_subscription(message_class(kind), source, store, profile, raw=True)


def main() -> None:
    run(RecorderNode)


if __name__ == "__main__":
    main()
