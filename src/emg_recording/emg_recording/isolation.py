"""Runs a reader in a child process, because compiled libraries crash, hang or eat all memory on a damaged file."""

import faulthandler
import gc
import os
import pickle
import resource
import signal
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NoReturn, TypeVar

T = TypeVar("T")
# What any file may take, and what each of its bytes adds to that.
_SECONDS, _SECONDS_A_BYTE = 5, 1e-5
_MEMORY, _MEMORY_A_BYTE = 2 * 10**9, 200


def in_child(read: Callable[[], T], file_bytes: int) -> T:
    """What `read` returns or raises. If it dies or passes its limits, this raises `ChildProcessError`."""
    source, sink = os.pipe()
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # The child takes no thread's lock.
        child = os.fork()  # A new interpreter would add half a second to every file.
    if not child:
        os.close(source)
        _serve(read, file_bytes, sink)
    os.close(sink)
    try:
        with os.fdopen(source, "rb") as pipe:
            outcome: T | Exception = pickle.load(pipe)
    except (EOFError, pickle.UnpicklingError):
        raise ChildProcessError("the library that reads it broke down") from None
    finally:
        with suppress(OSError):
            os.kill(child, signal.SIGKILL)
            os.waitpid(child, 0)
    if isinstance(outcome, Exception):
        raise outcome
    return outcome


def _serve(read: Callable[[], object], file_bytes: int, sink: int) -> NoReturn:
    try:
        gc.freeze()  # Collecting what the parent left, such as a ROS node, would look for threads that are not here.
        faulthandler.disable()
        os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
        mapped = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
        for limit, value in (
            (resource.RLIMIT_CORE, 0),
            (resource.RLIMIT_CPU, int(_SECONDS + _SECONDS_A_BYTE * file_bytes)),
            (resource.RLIMIT_AS, mapped + _MEMORY + _MEMORY_A_BYTE * file_bytes),
        ):
            with suppress(ValueError):  # The user's own limit is lower.
                resource.setrlimit(limit, (value, value))
        try:
            outcome = read()
        except Exception as error:  # noqa: BLE001 - the parent raises it
            outcome = error
        with os.fdopen(sink, "wb") as pipe:
            pickle.dump(outcome, pipe, pickle.HIGHEST_PROTOCOL)
    finally:
        os._exit(0)
