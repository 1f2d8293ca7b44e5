"""Topics with their message definitions, which let a bag be read where the messages are not installed."""

import os
import sys
from collections.abc import Callable, Iterable
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

from rosbags.interfaces import Nodetype
from rosbags.typesys import Stores, get_types_from_idl, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from emg_common.errors import InputError


class Topic(NamedTuple):
    name: str
    """Without the leading slash, and in this project's bags without the stack's namespace."""
    type: str
    definition: str = ""
    latched: bool = False
    ros1: bool = False

    def matches(self, names: Iterable[str]) -> bool:
        """Whether it is one of `names`, in any namespace."""
        return any(f"/{self.name}".endswith(f"/{name.strip('/')}") for name in names)


class Record(NamedTuple):
    topic: Topic
    time_ns: int
    """When it was received."""
    data: bytes


def installed_topic(name: str, kind: str, *, latched: bool = False) -> Topic:
    """A topic whose definition comes from the .msg files on this machine."""
    return Topic(name.lstrip("/"), kind, installed_types(kind).generate_msgdef(kind, ros_version=2)[0], latched)


@cache
def installed_types(kind: str) -> Typestore:
    """A message type and those that it contains, from the .msg files on this machine."""
    prefixes = [*filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)), sys.prefix]
    types: dict[str, Any] = {}
    wanted = {kind}
    while wanted:
        name = wanted.pop()
        path = next((p for prefix in prefixes if (p := Path(prefix, "share", f"{name}.msg")).is_file()), None)
        if path is None:
            raise InputError(f"the message type {name} is not installed")
        types |= get_types_from_msg(path.read_text(encoding="utf-8"), name)
        for _, (node, detail) in types[name][1]:
            node, detail = detail[0] if node in (Nodetype.ARRAY, Nodetype.SEQUENCE) else (node, detail)
            wanted |= {detail} - types.keys() if node == Nodetype.NAME else set()
    return _store(types)


def type_hash(topic: Topic) -> str:
    return _types(topic.type, topic.definition).hash_rihs01(topic.type)


def decoder(topic: Topic) -> Callable[[bytes], Any]:
    types = _types(topic.type, topic.definition)
    return partial(types.deserialize_ros1 if topic.ros1 else types.deserialize_cdr, typename=topic.type)


@cache
def _types(kind: str, definition: str) -> Typestore:
    if not definition:  # Bags from before ROS 2 Iron hold none.
        standard = get_typestore(Stores.LATEST)
        return standard if kind in standard.types else installed_types(kind)
    marker = "=" * 80 + "\nIDL: "
    if not definition.startswith(marker):
        return _store(get_types_from_msg(definition, kind))
    parts = (get_types_from_idl(part.partition("\n")[2]) for part in definition.split(marker)[1:])
    return _store({name: fields for part in parts for name, fields in part.items()})


def _store(types: dict[str, Any]) -> Typestore:
    store = get_typestore(Stores.EMPTY)
    store.register(types)
    return store
