"""Calibrations made on the simulated patient, faster than real time and by the same code as for a real one."""

from collections.abc import Sequence

import numpy as np

from emg_common.cues import Step
from emg_common.frames import samples_in
from emg_recording import Channel, Kind, Stream
from emg_sim.bodies import FOREARM
from emg_sim.patient import Patient, PatientSettings
from fes_bridge import fitting
from fes_bridge.calibration import Currents, FesCalibration, Output
from fes_bridge.protocol import CALIBRATION_STEPS, Hand

# What the staircase finds on the simulated hand, in the device's steps of 2 mA.
_CURRENTS = Currents(
    pulse_width_us=300,
    frequency_hz=25.0,
    outputs=(
        Output(channel=1, movement=Hand.GRASP, motor_ma=6, functional_ma=14),
        Output(channel=2, movement=Hand.OPEN, motor_ma=10, functional_ma=14),
    ),
)


def perform(patient: Patient, steps: Sequence[Step]) -> Stream:
    """The EMG of a patient who is given these cues."""
    body, parts = patient.body, []
    for step in steps:
        patient.cue(step.label, step.level)
        parts.append(patient.sample(samples_in(step.duration_s, body.rate_hz)))
    return Stream(Kind.EMG, body.rate_hz, tuple(Channel(name, "V") for name in body.channels), np.concatenate(parts))


def calibrate_fes(settings: PatientSettings) -> FesCalibration:
    stream = perform(Patient(FOREARM, settings), CALIBRATION_STEPS)
    return fitting.calibrate(stream.select(FOREARM.channels[:2]), fitting.protocol_spans(), _CURRENTS)
