"""Message classes by name."""

from importlib import import_module
from typing import Any

from emg_common.errors import InputError


def message_class(kind: str) -> Any:
    """The class of a type such as emg_msgs/msg/EmgFrame."""
    package, _, name = kind.partition("/msg/")
    try:
        return getattr(import_module(f"{package}.msg"), name)
    except (ImportError, AttributeError, TypeError, ValueError):
        raise InputError(f"the message type {kind} is not installed") from None
