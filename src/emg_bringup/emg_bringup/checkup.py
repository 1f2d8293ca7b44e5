"""The checks of `emg doctor`."""

import os
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing
from dataclasses import replace
from enum import StrEnum
from itertools import count
from pathlib import Path
from typing import NamedTuple

import numpy as np
from serial.tools import list_ports

from emg_common.documents import read_yaml
from emg_common.errors import EmgError, InputError
from emg_common.frames import Frame, Samples, join_frames, samples_in
from emg_common.settings import parse_settings
from emg_driver.acquisition import Acquisition
from emg_driver.source import SourceSettings
from emg_driver.sources import make_source
from emg_processing.quality import ChannelQuality, QualityMonitor, QualitySettings

_HIGH_MAINS_V, _HIGH_NOISE_V = 50e-6, 25e-6
_STUDY_CORRELATION = 0.96
_DRIVER_ONLY = ("source", "sim_device", "frame_s", "wait_for_stack", "autostart")


class Verdict(StrEnum):
    OK = "ok"
    NOTE = "note"
    WARNING = "warning"
    PROBLEM = "problem"


class Finding(NamedTuple):
    subject: str
    verdict: Verdict
    text: str


def check_ports(sysfs: Path = Path("/sys/bus/usb-serial/devices")) -> Iterator[Finding]:
    """It opens none of them: that would reset an Arduino, or disturb a running stack."""
    ports = sorted((port for port in list_ports.comports() if port.vid is not None), key=lambda port: port.device)
    if not ports:
        yield Finding("ports", Verdict.NOTE, "no USB serial device is plugged in")
    for port in ports:
        yield from check_port(Path(port.device), port.description, sysfs)


def check_port(path: Path, description: str, sysfs: Path) -> Iterator[Finding]:
    if os.access(path, os.R_OK | os.W_OK):
        yield Finding(str(path), Verdict.OK, description)
    else:
        yield Finding(
            str(path), Verdict.PROBLEM, "no permission: run 'sudo usermod -aG dialout $USER' and log in again"
        )
    timer = sysfs / path.name / "latency_timer"
    if timer.is_file() and (milliseconds := timer.read_text().strip()) != "1":
        remedy = f"run 'echo 1 | sudo tee {timer}'"
        yield Finding(
            str(path), Verdict.WARNING, f"the FTDI latency timer holds samples for {milliseconds} ms: {remedy}"
        )


def source_settings(params_file: Path | None) -> SourceSettings:
    """The driver's settings in a parameter file."""
    values: dict[str, object] = {}
    for name, section in read_yaml(params_file).items() if params_file else ():
        if name.rsplit("/", 1)[-1] == "emg_driver" and isinstance(section, dict):
            values |= {k: v for k, v in dict(section.get("ros__parameters") or {}).items() if k not in _DRIVER_ONLY}
    return parse_settings(SourceSettings, values, str(params_file))


def record(spec: str, settings: SourceSettings, seconds: float, *, tones: bool) -> list[Frame]:
    """The first seconds of a source. The simulated one is a Cyton with a patient on it, or with the tones."""
    if spec.startswith("file:"):
        from emg_recording import read_recording

        stream = read_recording(spec.removeprefix("file:")).stream()
        samples = stream.samples[: samples_in(seconds, stream.rate_hz)]
        return [Frame(samples, stream.rate_hz, stream.names, unit=stream.channels[0].unit)]
    with ExitStack() as cleanup:
        simulated = spec == "sim"
        spec = _emulate(cleanup, tones=tones) if simulated else spec
        acquisition = cleanup.enter_context(closing(Acquisition(make_source(spec, settings), simulated=simulated)))
        wanted, frames = seconds * acquisition.open().rate_hz, list[Frame]()
        deadline = time.monotonic() + 2 * seconds + 10
        while not frames or frames[-1].end_index - frames[0].first_index < wanted:
            if time.monotonic() > deadline:
                raise EmgError(f"{spec} sends far fewer samples than its rate; check the link and rate_hz")
            frames += acquisition.poll()
        return frames


def check_signal(frames: list[Frame]) -> Iterator[Finding]:
    whole = join_frames(frames)
    lost = len(whole.samples) - sum(len(frame.samples) for frame in frames)
    text = f"{len(whole.channels)} channels at {whole.rate_hz:g} Hz, {lost} of {len(whole.samples)} samples lost"
    yield Finding(
        "signal", Verdict.WARNING if lost else Verdict.OK, text + ", simulated" * (whole.origin.name == "SIMULATED")
    )
    monitor, step = QualityMonitor(QualitySettings(), whole.rate_hz), samples_in(0.5, whole.rate_hz)
    lead_off = tuple(map(any, zip(*(frame.lead_off for frame in frames), strict=False)))
    pieces = (
        replace(whole, samples=whole.samples[at : at + step], first_index=at, lead_off=lead_off)
        for at in range(0, len(whole.samples), step)
    )
    verdicts = [verdict for piece in pieces if (verdict := monitor.process(piece))]
    if not verdicts:
        raise InputError("there is less than half a second of signal")
    findings = [_judge(history, whole.unit) for history in zip(*verdicts, strict=True)]
    if all(finding.verdict is Verdict.PROBLEM for finding in findings):
        yield from findings
    else:  # An input with nothing on it is usual, and does no harm.
        yield from (f._replace(verdict=Verdict.WARNING) if f.verdict is Verdict.PROBLEM else f for f in findings)


def check_tones(frames: list[Frame]) -> Iterator[Finding]:
    """On the input where the tones are clearest."""
    from emg_driver import tones

    whole = join_frames(frames)
    outcomes = [tones.compare(column, whole.rate_hz) for column in whole.samples.T[:16]]
    outcome, name = max(zip(outcomes, whole.channels, strict=False), key=lambda pair: pair[0].mean)
    for tone, correlation in outcome.correlations.items():
        yield Finding(tone, Verdict.OK if correlation >= _STUDY_CORRELATION else Verdict.WARNING, f"{correlation:.5f}")
    text = f"mean correlation {outcome.mean:.5f} on {name}" + ", whose leads are swapped" * outcome.inverted
    if outcome.mean >= _STUDY_CORRELATION:
        yield Finding("acquisition", Verdict.OK, f"{text}; the clocks differ by {outcome.clock_error * 1e6:+.0f} ppm")
    else:
        yield Finding("acquisition", Verdict.PROBLEM, f"{text}: check that the tones are playing, and are not clipped")


def _judge(history: tuple[ChannelQuality, ...], unit: str) -> Finding:
    name, faults = history[0].name, [each.fault for each in history if each.fault]
    if 2 * len(faults) >= len(history):
        remedy = "check the link" if faults[-1] == "losing samples" else "check its electrodes, if it is in use"
        return Finding(name, Verdict.PROBLEM, f"{faults[-1]}: {remedy}")
    mains, floor = float(np.median([each.mains for each in history])), history[-1].noise_floor
    scale, shown = (1e6, "uV") if unit == "V" else (1.0, unit)
    troubles = {
        f"{''.join(faults[-1:])} at times: secure its leads": bool(faults),
        "strong mains hum: check the reference electrode, and run on battery": unit == "V" and mains > _HIGH_MAINS_V,
        "noisy, or never at rest: relax, and clean the skin": unit == "V" and floor > _HIGH_NOISE_V,
        "motion artefact: tape the leads down": any(each.motion_artefact for each in history),
    }
    found = [trouble for trouble, present in troubles.items() if present]
    figures = f"noise floor {floor * scale:.1f} {shown}, mains {mains * scale:.1f} {shown}"
    return Finding(name, Verdict.WARNING if found else Verdict.OK, "; ".join([figures, *found]))


def _emulate(cleanup: ExitStack, *, tones: bool) -> str:
    from emg_driver.tones import tones as generator
    from emg_sim.bodies import FOREARM
    from emg_sim.emulators.cyton import CytonEmulator
    from emg_sim.emulators.pty import PtyDevice
    from emg_sim.patient import Patient, PatientSettings

    clock = count(1234.4)  # The generator has been running for a while.

    def millivolt_tones(samples: int) -> Samples:
        return 1e-3 * generator(np.fromiter(clock, float, samples) / FOREARM.rate_hz)[:, np.newaxis]

    path = Path(cleanup.enter_context(tempfile.TemporaryDirectory()), "cyton")
    signal = millivolt_tones if tones else Patient(FOREARM, PatientSettings()).sample
    cleanup.enter_context(PtyDevice(CytonEmulator(signal), path))
    return f"cyton:{path}"
