"""A `Settings` class as a node's ROS parameters."""

from typing import Any

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node

from emg_common.settings import S, describe_settings, parse_settings

_OWNED_BY_ROS = ("use_sim_time", "start_type_description_service", "qos_overrides.")


def declare_settings(node: Node, kind: type[S]) -> S:
    """Validate the parameters that `node` was given, and declare every setting read-only, with its description."""
    given: dict[str, Any] = {}
    # rclpy's public way to these is to declare them all, which fails on an empty list.
    for name, parameter in node._parameter_overrides.items():
        if not name.startswith(_OWNED_BY_ROS):
            *groups, leaf = name.split(".")
            level = given
            for group in groups:
                level = level.setdefault(group, {})
            value = parameter.value
            level[leaf] = [] if value is None else value.tolist() if hasattr(value, "tolist") else value
    settings = parse_settings(kind, given, f"parameters of {node.get_name()}")
    for entry in describe_settings(settings):
        descriptor = ParameterDescriptor(
            description=f"{entry.description} [{entry.unit}]" if entry.unit else entry.description,
            additional_constraints=entry.constraints,
            read_only=True,
            dynamic_typing=True,
        )
        node.declare_parameter(entry.name, entry.value, descriptor, ignore_override=True)
    return settings
