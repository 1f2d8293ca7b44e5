"""Asks the scheduler to favour the control loop, so that a busy computer does not look like a dead node."""

import os
from collections.abc import Iterable
from contextlib import suppress

_NICENESS = -10


def favour(threads: Iterable[int], *, eager: bool = True) -> None:
    """Takes native thread ids. It does nothing for a user who may not raise priorities (see docs/install.md).

    A thread that is not `eager` gets the same share of the processor, but on waking it lets the others finish.
    """
    for thread in threads:
        with suppress(OSError):
            if not eager:
                os.sched_setscheduler(thread, os.SCHED_BATCH, os.sched_param(0))
            os.setpriority(os.PRIO_PROCESS, thread, _NICENESS)
