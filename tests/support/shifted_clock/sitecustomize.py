"""On PYTHONPATH, lets SIGUSR1 move a process's system clock an hour on and back, without touching the machine's."""

import signal
import time

_time_ns, _shift = time.time_ns, [0]


def _jump(*_):
    _shift[0] = 0 if _shift[0] else 3600 * 10**9


time.time_ns = lambda: _time_ns() + _shift[0]
time.time = lambda: time.time_ns() / 1e9
signal.signal(signal.SIGUSR1, _jump)
