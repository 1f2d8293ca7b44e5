"""Keeps ROS traffic on this machine unless the user asks for a network."""

import os
from collections.abc import MutableMapping
from importlib.util import find_spec
from pathlib import Path

NETWORK_VARIABLE = "EMG_NETWORK"
_PROFILE = Path(__file__).with_name("data") / "loopback.xml"
_PROFILE_VARIABLES = ("FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE")


def confine_to_loopback(environ: MutableMapping[str, str] = os.environ) -> None:
    """Make the nodes started under `environ` send and listen on loopback alone, unless EMG_NETWORK is 1."""
    if environ.get(NETWORK_VARIABLE) == "1":
        return
    for variable in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER", "ROS_LOCALHOST_ONLY", *_PROFILE_VARIABLES):
        environ.pop(variable, None)
    if "fastrtps" in (environ.get("RMW_IMPLEMENTATION") or "fastrtps") and _profile_is_whole():
        environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "SYSTEM_DEFAULT"
        # Jazzy reads only the second name, about which later releases warn.
        environ.update(dict.fromkeys(_PROFILE_VARIABLES[: 1 if _kilted_or_later() else 2], str(_PROFILE)))
    else:
        # Without the profile SYSTEM_DEFAULT would mean multicast. LOCALHOST still listens on every interface.
        environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"


def _kilted_or_later() -> bool:
    spec = find_spec("rclpy")
    folders = Path(spec.origin).parents[1].glob("rclpy-[0-9]*-info") if spec and spec.origin else ()
    return any(int(folder.name.removeprefix("rclpy-").split(".")[0]) >= 9 for folder in folders)


def _profile_is_whole() -> bool:
    try:
        return _PROFILE.read_text().rstrip().endswith("</profiles>")
    except OSError:
        return False
