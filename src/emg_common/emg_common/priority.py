"""Asks the scheduler to favour the control loop, so that a busy computer does not look like a dead node."""

import os
from collections.abc import Iterable
from contextlib import suppress

_NICENESS = -10


def favour(threads: Iterable[int]) -> None:
    """Takes native thread ids. It does nothing for a user who may not raise priorities (see docs/install.md)."""
    for thread in threads:
        with suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, thread, _NICENESS)
