"""The built-in sources, and the choice of one by name."""

from emg_common.errors import InputError
from emg_common.plugins import load_plugin
from emg_driver.source import Source, SourceSettings

_BUILT_IN = {
    "cyton": "emg_driver.sources.cyton:CytonSource",
    "file": "emg_driver.sources.file:FileSource",
}


def make_source(spec: str, settings: SourceSettings) -> Source:
    """The source named by `KIND:ADDRESS`, not yet opened."""
    kind, _, address = spec.partition(":")
    factory = load_plugin("emg_rehab.sources", kind, _BUILT_IN, "source")
    if not address and kind in _BUILT_IN:
        raise InputError(f"the source '{kind}' needs an address, as in cyton:/dev/ttyUSB0 or file:trial.csv")
    source: Source = factory(address, settings)
    return source
