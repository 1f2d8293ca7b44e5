"""`emg launch`: checks the arguments, then hands the file to ROS 2 launch or runs its nodes itself."""

import importlib.util
import os
import signal
import sys
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from emg_bringup.launching.description import Description, NodeSpec, share_folder
from emg_bringup.launching.parameter_files import check_parameter_file
from emg_bringup.launching.processes import STOP_SIGNALS, Processes
from emg_common.errors import EmgError, InputError
from emg_common.network import confine_to_loopback


def parse_arguments(words: list[str]) -> dict[str, str]:
    arguments = {}
    for word in words:
        name, separator, value = word.partition(":=")
        if not separator or not name:
            raise InputError(f"write launch arguments as name:=value, not '{word}'")
        arguments[name] = os.path.expanduser(value)  # noqa: PTH111 - most values are not paths
    return arguments


def describe(path: Path, arguments: Mapping[str, str]) -> Description:
    description = Description(path, arguments)
    if params_file := arguments.get("params_file"):
        check_parameter_file(Path(params_file), description.nodes)
    return description


def launch(path: Path, arguments: Mapping[str, str], *, one_process: bool = False) -> None:
    """Run until Ctrl-C. A node that refuses its input ends the launch; one that dies leaves the rest to say why."""
    if not one_process and importlib.util.find_spec("launch_ros"):
        if path.is_relative_to(share_folder()):
            describe(path, arguments)
        _launch_with_ros(path, arguments)
        return
    run_nodes(describe(path, arguments).nodes, one_process=one_process)


def run_nodes(nodes: list[NodeSpec], *, one_process: bool = False) -> None:
    for number in STOP_SIGNALS:
        signal.signal(number, signal.default_int_handler)
    with suppress(KeyboardInterrupt), Processes(nodes, one_process=one_process) as processes:
        for name, process in processes.running.items():
            _say(f"started {name} (pid {process.pid})")
        while processes.running:
            time.sleep(0.1)
            for name, status in processes.reap().items():
                if status == InputError.exit_status:
                    raise InputError(f"{name} did not start")
                _say(f"{name} ended with status {status}")
        raise EmgError("every node has ended")


def _launch_with_ros(path: Path, arguments: Mapping[str, str]) -> None:
    from launch import LaunchDescription, LaunchService
    from launch.actions import IncludeLaunchDescription, RegisterEventHandler, Shutdown
    from launch.event_handlers import OnProcessExit
    from launch.launch_description_sources import AnyLaunchDescriptionSource

    confine_to_loopback()
    # With the ROS wheels the Python environment is the ROS prefix, and nothing else says so.
    os.environ["AMENT_PREFIX_PATH"] = os.pathsep.join(filter(None, [os.environ.get("AMENT_PREFIX_PATH"), sys.prefix]))
    refused: list[str] = []

    def on_exit(event: Any, _: Any) -> Any:
        if event.returncode != InputError.exit_status:
            return None
        refused.append(event.process_name)
        return Shutdown()

    include = IncludeLaunchDescription(AnyLaunchDescriptionSource(str(path)), launch_arguments=arguments.items())
    service = LaunchService(noninteractive=True)
    service.include_launch_description(
        LaunchDescription([RegisterEventHandler(OnProcessExit(on_exit=on_exit)), include])
    )
    status = service.run()
    if refused:
        raise InputError(f"{refused[0]} did not start")
    if status:
        raise EmgError("ROS 2 launch failed")


def _say(text: str) -> None:
    sys.stderr.write(f"[launch] {text}\n")
