"""Keeps ROS traffic on this machine unless the user asks for a network."""

import os
import socket
import tempfile
from collections.abc import Iterator, MutableMapping, Sequence
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path

from emg_common.errors import InputError

NETWORK_VARIABLE = "EMG_NETWORK"
_PROFILE = Path(__file__).with_name("data") / "loopback.xml"
_PROFILE_VARIABLES = ("FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE")


def confine_to_loopback(environ: MutableMapping[str, str] = os.environ) -> None:
    """Make the nodes started under `environ` send and listen on loopback alone, unless EMG_NETWORK is 1."""
    if environ.get(NETWORK_VARIABLE) != "1":
        _use(_PROFILE, environ)


@contextmanager
def open_to_peers(peers: Sequence[str]) -> Iterator[None]:
    """Let the nodes started in the block also use the interfaces that lead to these hosts, and look for them alone.

    Loopback stays among their addresses, so that commands on this machine still reach them when the cable is pulled.
    """
    routes = [_route(peer) for peer in peers]
    own, others = ({route[side] for route in routes} - {"127.0.0.1"} for side in (0, 1))
    profile = _PROFILE.read_text()
    for closing, addresses in (
        ("interfaceWhiteList", own),
        ("metatrafficUnicastLocatorList", own),
        ("initialPeersList", others),
    ):
        entry = (
            "<address>{}</address>"
            if closing == "interfaceWhiteList"
            else "<locator><udpv4><address>{}</address></udpv4></locator>"
        )
        profile = profile.replace(f"</{closing}>", "".join(map(entry.format, sorted(addresses))) + f"</{closing}>")
    with tempfile.TemporaryDirectory(prefix="emg-network-") as folder:
        Path(folder, "peers.xml").write_text(profile)
        _use(Path(folder, "peers.xml"), os.environ)
        os.environ[NETWORK_VARIABLE] = "1"
        if os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] == "LOCALHOST":
            os.environ["ROS_STATIC_PEERS"] = ";".join(others)
        yield


def _route(peer: str) -> tuple[str, str]:
    """This machine's address on the way to `peer`, and the peer's. Nothing is sent."""
    try:
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
            probe.connect((peer, 7400))
            return probe.getsockname()[0], probe.getpeername()[0]
    except (OSError, ValueError) as error:
        raise InputError(f"there is no way to the peer '{peer}': {getattr(error, 'strerror', None) or error}") from None


def _use(profile: Path, environ: MutableMapping[str, str]) -> None:
    for variable in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER", "ROS_LOCALHOST_ONLY", *_PROFILE_VARIABLES):
        environ.pop(variable, None)
    if "fastrtps" in (environ.get("RMW_IMPLEMENTATION") or "fastrtps") and _is_whole(profile):
        environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "SYSTEM_DEFAULT"
        # Jazzy reads only the second name, about which later releases warn.
        environ.update(dict.fromkeys(_PROFILE_VARIABLES[: 1 if _kilted_or_later() else 2], str(profile)))
    else:
        # Without the profile SYSTEM_DEFAULT would mean multicast. LOCALHOST still listens on every interface.
        environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"


def _kilted_or_later() -> bool:
    spec = find_spec("rclpy")
    folders = Path(spec.origin).parents[1].glob("rclpy-[0-9]*-info") if spec and spec.origin else ()
    return any(int(folder.name.removeprefix("rclpy-").split(".")[0]) >= 9 for folder in folders)


def _is_whole(profile: Path) -> bool:
    try:
        return profile.read_text().rstrip().endswith("</profiles>")
    except OSError:
        return False
