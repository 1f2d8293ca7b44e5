"""Runs the named benchmarks, or all of them, and prints one table."""

import os
import sys
from importlib import import_module
from pathlib import Path

from rich import box
from rich.console import Console
from rich.table import Table

from benchmarks.harness import CannotRunError, Row
from emg_common.network import confine_to_loopback


def cells(row: Row) -> tuple[str, ...]:
    peer = f"{row.peer}: {row.peer_value:.4g}" if row.peer_value is not None else row.peer
    ratio = f"{row.value / row.peer_value:.2f}" if row.peer_value else ""
    verdict = {True: "met", False: "MISSED", None: ""}[None if row.met is None else bool(row.met)]
    return row.measure, f"{row.value:.4g} {row.unit}", peer, ratio, row.target, verdict


def main() -> None:
    here = Path(__file__).parent
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    sys.path.append(str(here.parent / "tests"))  # Benchmarks launch stacks with the tests' own support code.
    confine_to_loopback()
    known = sorted(path.stem.removeprefix("bench_") for path in here.glob("bench_*.py"))
    if unknown := set(sys.argv[1:]) - set(known):
        sys.exit(f"unknown benchmark {', '.join(unknown)}; choose from: {', '.join(known)}")
    table = Table("Measure", "Result", "Peer or floor", "Ratio", "Target", "", box=box.MARKDOWN)
    for name in sys.argv[1:] or known:
        print(f"running {name}", file=sys.stderr)
        try:
            for row in import_module(f"benchmarks.bench_{name}").run():
                table.add_row(*cells(row))
                print(" ", *cells(row), sep="  ", file=sys.stderr)  # The table itself is hours away.
        except CannotRunError as reason:
            table.add_row(name, "not run", str(reason))
    Console(width=None if sys.stdout.isatty() else 240, markup=False).print(table)


if __name__ == "__main__":
    main()
