"""Time and memory to read an hour of 16 channels at 2 kHz."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.harness import Row
from benchmarks.processes import in_fresh_process
from emg_recording import Channel, Kind, Recording, Stream, write_recording

RATE_HZ, CHANNELS, SECONDS = 2000, 16, 3600
SIZE_MB = RATE_HZ * CHANNELS * SECONDS * 4 / 1e6


def write_table(path: Path, second: np.ndarray) -> None:
    rows = [f".{5 * i:04d}," + ",".join(f"{value:.4f}" for value in row) + "\n" for i, row in enumerate(second * 1e3)]
    with path.open("w") as file:
        file.write("time_s," + ",".join(f"ch{i} [mV]" for i in range(CHANNELS)) + "\n")
        for whole in map(str, range(SECONDS)):
            file.write(whole + whole.join(rows))


def run() -> Iterator[Row]:
    second = np.random.default_rng(0).normal(0, 1e-4, (RATE_HZ, CHANNELS)).astype(np.float32)
    stream = Stream(
        Kind.EMG, RATE_HZ, tuple(Channel(f"ch{i}", "V") for i in range(CHANNELS)), np.tile(second, (SECONDS, 1))
    )
    with tempfile.TemporaryDirectory() as folder:
        for what, name in (
            ("a table", "hour.csv"),
            ("a bag", "hour"),
            ("EDF", "hour.edf"),
            ("a MATLAB file", "hour.mat"),
        ):
            path = Path(folder, name)
            if name.endswith(".csv"):
                write_table(path, second)
            else:
                write_recording(Recording((stream,)), path)
            work = f"assert read_recording({str(path)!r}).stream().samples.shape == {stream.samples.shape}"
            cpu_s, peak_mb = in_fresh_process("import pandas; from emg_recording import read_recording", work)
            measure = f"Peak memory, reading an hour of 16 channels at 2 kHz from {what}"
            yield Row(measure, peak_mb, "MB", "its float32 size", SIZE_MB, "under 3 times", peak_mb < 3 * SIZE_MB)
            if name.endswith(".csv"):
                peer_s, _ = in_fresh_process("import pandas", f"pandas.read_csv({str(path)!r})")
                yield Row(
                    "CPU time to read that table",
                    cpu_s,
                    "s",
                    "pandas.read_csv",
                    peer_s,
                    "within 1.5 times",
                    cpu_s < 1.5 * peer_s,
                )
