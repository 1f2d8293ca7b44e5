"""Turns a node's parameter files and values into one clean file for ROS."""

from collections.abc import Iterator, Mapping
from fnmatch import fnmatchcase
from functools import cache
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import yaml

from emg_bringup.launching.description import NodeSpec, share_folder
from emg_common.documents import read_yaml
from emg_common.errors import InputError
from emg_common.settings import suggest

_KEY = "ros__parameters"


def check_parameter_file(path: Path, nodes: list[NodeSpec]) -> None:
    """Refuse what ROS would misread, or ignore: a section for a node that does not exist may hold a limit."""
    for pattern, section in _sections(read_yaml(path), path):
        for key, value in _flatten(section):
            _check_value(key, value, path)
        if any(_matches(pattern, node) for node in nodes):
            continue
        name = pattern.rsplit("/", 1)[-1]
        if any(node.name == name for node in nodes):
            raise InputError(f"{path}: '{pattern}' does not match the node in its namespace; write '/**/{name}'")
        if name not in _project_node_names():
            raise InputError(f"{path}: no node is called '{name}'; {suggest(name, (node.name for node in nodes))}")


def node_values(node: NodeSpec) -> dict[str, Any]:
    """The node's parameters, under dotted names."""
    values: dict[str, Any] = {}
    for entry in node.parameters:
        if isinstance(entry, Path):
            for pattern, section in _sections(read_yaml(entry), entry):
                values.update(_flatten(section) if _matches(pattern, node) else ())
        else:
            values[entry[0]] = entry[1]
    return values


def ros_arguments(node: NodeSpec, folder: Path) -> list[str]:
    """The node's command line. Its parameter file is written into `folder`."""
    values = node_values(node)
    arguments = ["--ros-args", "-r", f"__node:={node.name}", "-r", f"__ns:=/{node.namespace.strip('/')}"]
    if values:
        path = folder / f"{node.name}.yaml"
        path.write_text(yaml.dump({"/**": {_KEY: values}}, Dumper=_Dumper, allow_unicode=True), encoding="utf-8")
        arguments += ["--params-file", str(path)]
    return arguments


class _Dumper(yaml.SafeDumper):
    """Quotes all text, which ROS would otherwise take for a number or a truth value where it can."""

    def ignore_aliases(self, data: Any) -> bool:
        return True

    def represent_scalar(self, tag: str, value: Any, style: str | None = None) -> Any:
        return super().represent_scalar(tag, value, '"' if tag.endswith(":str") else style)


def _sections(content: Mapping[str, Any], path: Path, prefix: str = "") -> Iterator[tuple[str, Mapping[str, Any]]]:
    for key, value in content.items():
        if not isinstance(value, Mapping | None) or (key == _KEY and not prefix):
            raise InputError(f"{path}: '{key}' must stand under a node's name and then '{_KEY}:'")
        if key == _KEY:
            yield prefix, value or {}
        else:
            yield from _sections(value or {}, path, f"{prefix}/{str(key).strip('/')}")


def _flatten(section: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in section.items():
        if isinstance(value, Mapping):
            yield from _flatten(value, f"{prefix}{key}.")
        elif isinstance(value, list) and {type(item) for item in value} == {int, float}:
            yield f"{prefix}{key}", [float(item) for item in value]  # ROS refuses a list of mixed types.
        else:
            yield f"{prefix}{key}", value


def _check_value(name: str, value: Any, path: Path) -> None:
    if value is None:
        raise InputError(f"{path}: '{name}' has no value; give it one, or leave the line out")
    kinds = {type(item) for item in value} if isinstance(value, list) else {type(value)}
    if len(kinds) > 1 or not kinds <= {bool, int, float, str}:
        raise InputError(f"{path}: '{name}' must be a number, a text, true or false, or a list of one of those")


def _matches(pattern: str, node: NodeSpec) -> bool:
    full_name = f"/{node.namespace}/{node.name}".replace("//", "/").replace("//", "/")
    return fnmatchcase(full_name, pattern) or fnmatchcase(full_name, pattern.replace("/**/", "/"))


@cache
def _project_node_names() -> set[str]:
    """One parameter file may serve several launch files."""
    files = share_folder().glob("launch/**/*.xml")
    return {node.get("name", "") for path in files for node in ElementTree.parse(path).iter("node")}
