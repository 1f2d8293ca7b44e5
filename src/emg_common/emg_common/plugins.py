"""Built-in and third-party implementations, found by name and imported only when chosen."""

from collections.abc import Mapping
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from emg_common.errors import InputError
from emg_common.settings import suggest


def load_plugin(group: str, name: str, built_in: Mapping[str, str], what: str) -> Any:
    """The object called `name`: from `built_in` (name to "module:attribute"), or else from an entry point group."""
    if name in built_in:
        return EntryPoint(name, built_in[name], group).load()
    installed = entry_points(group=group)
    if name not in installed.names:
        raise InputError(f"unknown {what} '{name}'; {suggest(name, {*built_in, *installed.names})}")
    try:
        return installed[name].load()
    except (ImportError, AttributeError) as error:
        raise InputError(f"the {what} '{name}' is installed but does not load: {error}") from None
