"""Runs several nodes in one process. Its argument is a JSON list of [module, [ROS arguments]]."""

import importlib
import json
import sys
from functools import partial
from typing import Any

from emg_common.ros.node import StackNode
from emg_common.ros.spin import run


def node_class(module_name: str) -> Any:
    members = vars(importlib.import_module(module_name)).values()
    return next(m for m in members if isinstance(m, type) and issubclass(m, StackNode) and m.__module__ == module_name)


def main() -> None:
    run(*(partial(node_class(module), args) for module, args in json.loads(sys.argv[1])))


if __name__ == "__main__":
    main()
