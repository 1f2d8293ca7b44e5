"""One run of `emg demo`: start the stack, show it in the terminal, and stop it."""

import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import IO

from rich.console import Console
from rich.live import Live
from rich.text import Text

from emg_bringup.launching.description import Description, find_launch_file
from emg_bringup.launching.processes import Processes
from emg_common.errors import EmgError
from emg_common.ros.client import StackClient, connect
from emg_msgs.msg import Cue, FesStatus, Movement

_START_S = 90.0


class _Readout:
    def __init__(self, client: StackClient) -> None:
        self._client = client
        client.heartbeat()
        self.cues = client.listen(Cue, "therapy/cue", 1)
        self._movements = client.listen(Movement, "movement", 1)
        self._statuses = client.listen(FesStatus, "fes/status", 1)

    def summary(self) -> str:
        """What changes seldom enough to be worth a line in a log."""
        beat = self._client.heartbeat()
        state = beat.state.name.lower() if beat else "no supervisor"
        cue, movement = (queue[-1].label if queue else "-" for queue in (self.cues, self._movements))
        cause = f" ({beat.reason})" if beat and state == "stopped" else ""
        return f"{state}{cause}   cue {cue or '-':5}   movement {movement:5}"

    def currents(self) -> str:
        values = self._statuses[-1].current_ma if self._statuses else ()
        return "   ".join(f"ch{n} {value:2.0f} mA {'#' * int(value // 2):7}" for n, value in enumerate(values, 1))


def run_demo(out: Path, seconds: float, namespace: str) -> None:
    """Run until the time is up or Ctrl-C. `out` then holds the bag and the calibration."""
    arguments = {"seconds": str(seconds), "out": str(out), "record": str(out / "bag"), "namespace": namespace or "/"}
    nodes = Description(find_launch_file("demo"), arguments).nodes
    with tempfile.TemporaryFile("w+") as log, Processes(nodes, log=log) as processes, connect(namespace) as client:
        sys.stderr.write("Starting the stack and calibrating on the simulated patient ...\n")
        readout = _Readout(client)
        deadline = time.monotonic() + _START_S
        while not client.wait(lambda: readout.cues, 0.1):
            _check(processes, log)
            if time.monotonic() > deadline:
                beat = client.heartbeat()
                raise EmgError(f"the demo did not arm: {'; '.join(beat.problems) if beat else 'no supervisor'}")
        console, began_s, logged = Console(highlight=False), time.monotonic(), ("", 0)
        with Live(console=console, auto_refresh=False, transient=True) as live, suppress(KeyboardInterrupt):
            while (elapsed_s := time.monotonic() - began_s) < seconds:
                client.wait(lambda: False, 0.1)
                _check(processes, log)
                summary = readout.summary()
                line = f"{elapsed_s:5.1f} s   {summary}   {readout.currents()}"
                if console.is_terminal:
                    live.update(Text(line), refresh=True)
                elif (summary, int(elapsed_s)) != logged:
                    console.print(line.rstrip(), markup=False, soft_wrap=True)
                logged = (summary, int(elapsed_s))


def _check(processes: Processes, log: IO[str]) -> None:
    for name in processes.reap():
        log.seek(0)
        lines = log.read().splitlines() or [""]
        cause = next((line for line in lines if line.startswith("error: ")), lines[-1])
        raise EmgError(f"{name} ended: {cause.removeprefix('error: ')}")
