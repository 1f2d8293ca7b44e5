"""On PYTHONPATH, lets SIGUSR1 move a process's own system clock an hour on, and SIGUSR2 back."""

import signal
import time

_time_ns, _shift = time.time_ns, [0]


def _jump(number, _):
    _shift[0] = 3600 * 10**9 * (number == signal.SIGUSR1)


time.time_ns = lambda: _time_ns() + _shift[0]
time.time = lambda: time.time_ns() / 1e9
signal.signal(signal.SIGUSR1, _jump)
signal.signal(signal.SIGUSR2, _jump)
