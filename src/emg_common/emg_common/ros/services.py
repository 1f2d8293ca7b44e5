"""Plain functions as services. An `EmgError` becomes a refusal with its message."""

from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from std_srvs.srv import Trigger

from emg_common.errors import EmgError
from emg_msgs.srv import SetText


def offer_trigger(node: Node, name: str, action: Callable[[], str | None]) -> None:
    node.create_service(Trigger, name, lambda _, response: _respond(action, response))


def offer_text(node: Node, name: str, action: Callable[[str], str | None]) -> None:
    node.create_service(SetText, name, lambda request, response: _respond(lambda: action(request.value), response))


def _respond(action: Callable[[], str | None], response: Any) -> Any:
    try:
        response.message, response.success = action() or "", True
    except EmgError as refusal:
        response.message = str(refusal)
    return response
