import os
from contextlib import ExitStack
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from emg_common.network import confine_to_loopback

os.environ.pop("EMG_NETWORK", None)
os.environ.pop("EMG_NAMESPACE", None)
confine_to_loopback()
settings.register_profile(
    "quick", derandomize=True, max_examples=40, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")


def pytest_collection_modifyitems(items):
    """Launched stacks mostly wait, so they go first, and the tests that compute fill the time that is left."""
    items.sort(key=lambda item: item.path.parent.name != "system")


@pytest.fixture(scope="session")
def datasets():
    """The folder of public recordings."""
    if not os.environ.get("EMG_DATASETS"):
        pytest.skip("set EMG_DATASETS to the folder of public recordings (CONTRIBUTING.md)")
    return Path(os.environ["EMG_DATASETS"])


@pytest.fixture
def cleanup():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def ros(tmp_path):
    """A ROS domain of the test's own, with a node to listen from. Whatever is launched in it is stopped afterwards."""
    from support.ros import Domain

    with Domain(tmp_path) as domain:
        yield domain
