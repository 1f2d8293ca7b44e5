"""Tracking on the emulated Jrk, and the knee's angle from EMG."""

import math
import tempfile
from pathlib import Path
from statistics import mean

import numpy as np

from benchmarks.harness import Row, datasets
from emg_processing.regression import scoring
from emg_processing.regression.training import Example
from emg_recording import read_recording
from emg_sim.scenarios.leg import AnkleScenario
from orthosis_control.exercises import find_exercise
from support.joints import JointRig
from support.ros import Domain


def worst_error_deg(lead_s):
    """Between the planned and the measured angle, over default E3 on the launched stack."""
    with tempfile.TemporaryDirectory() as folder, Domain(Path(folder)) as ros:
        rig = JointRig(
            ros, "ankle_cpm", AnkleScenario, {"device": {"travel_mm_s": 25.0, "duty_cycle": 1.0, "lead_s": lead_s}}
        )
        rig.stack.arm()
        goal = rig.start(find_exercise("ankle", "E3").model_dump_json())
        rig.stack.wait(lambda: rig.feedback and rig.feedback[-1].progress > 0.9, timeout_s=200)
        if (result := rig.result(goal)).code:
            raise RuntimeError(result.message)
        return math.degrees(np.nanmax([abs(status.planned - status.measured) for status in rig.statuses]))


def run():
    ours = worst_error_deg(0.06)
    yield Row(
        "Ankle E3, worst tracking error (simulated)", ours, "deg", "without lead", worst_error_deg(0.0), "1", ours <= 1
    )
    presets = ("default", "rms-mnf-network")
    for suffix, title in (("sen", "seated"), ("pie", "standing"), ("mar", "gait")):
        examples = [Example.of(read_recording(path), "knee") for path in sorted(datasets().glob(f"knee/*{suffix}.txt"))]
        ours, theirs = (mean(scoring.hold_out_end(example, preset).rmse for example in examples) for preset in presets)
        target = ("6.0", ours <= 6) if suffix == "sen" else ()
        yield Row(f"Knee angle RMSE, {title}, last 30% (knee)", ours, "deg", "published", theirs, *target)
        if suffix == "sen":
            ours, theirs = (
                mean(trial.rmse for trial in scoring.hold_out_subjects(examples, preset)) for preset in presets
            )
            yield Row("Knee angle RMSE, seated, on an unseen subject (knee)", ours, "deg", "published", theirs)
