"""Measuring in a fresh process, and running a peer that needs an environment of its own."""

import json
import os
import subprocess
import sys
from pathlib import Path
from typing import Any

from benchmarks.harness import CannotRunError

_LEAKS = ("LD_LIBRARY_PATH", "PYTHONPATH", "_ROS_WHEELS_BOOTSTRAP_COMPLETE")
_MEASURED = """
import json, re, time
{setup}
start = time.process_time()
{work}
peak_kib = int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
print(json.dumps([time.process_time() - start, peak_kib * 1024 / 1e6]))
"""


def in_fresh_process(setup: str, work: str) -> tuple[float, float]:
    """The CPU seconds that `work` takes, and the whole process's peak memory in MB."""
    script = _MEASURED.format(setup=setup, work=work)
    return tuple(json.loads(subprocess.check_output([sys.executable, "-P", "-c", script], timeout=1800)))


def ask_peer(requirement: str, script: str, *arguments: object) -> Any:
    """The JSON that `script` prints in an environment with this package, which is made on first use."""
    environment = {name: value for name, value in os.environ.items() if name not in _LEAKS}
    home = Path(sys.prefix, "peers", requirement.replace("==", "-"))
    python = home / "bin/python"
    install = [[sys.executable, "-m", "venv", home], [python, "-m", "pip", "install", "-q", requirement]]
    commands = [] if (home / "ready").exists() else [*install, ["touch", home / "ready"]]
    for command in [*commands, [python, "-P", "-W", "ignore", "-c", script, *map(str, arguments)]]:
        if (done := subprocess.run(command, env=environment, capture_output=True, text=True, timeout=1800)).returncode:
            raise CannotRunError(f"{requirement}: {done.stderr.strip().splitlines()[-1]}")
    return json.loads(done.stdout.splitlines()[-1])
