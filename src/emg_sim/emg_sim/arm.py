"""An arm that makes four movements in three positions, with an IMU on the trunk and one on the upper arm."""

import math
from collections import deque
from collections.abc import Sequence
from itertools import accumulate

import numpy as np
from transforms3d.euler import euler2quat
from transforms3d.quaternions import qconjugate, qmult, rotate_vector

from emg_common.cues import Step
from emg_common.frames import REST, Samples
from emg_recording import Channel, Kind, Recording, Span, Stream
from emg_sim.bodies import Body
from emg_sim.patient import Patient, PatientSettings

ARM = Body(
    channels=("biceps", "triceps"),
    rate_hz=1000.0,
    full_rms_v=110e-6,
    movements={"flexion": (1.0, 0.2), "extension": (0.15, 0.9), "pronation": (0.22, 0.35), "supination": (0.55, 0.26)},
    idle_cycle=(REST, "flexion", REST, "extension", REST, "pronation", REST, "supination"),
)
IMU_RATE_HZ = 50.0
# For each position of a right arm: its turn about y and about x, what gravity and the skin's shift over the muscles
# multiply their EMG by, and the activation that holding the arm there takes.
POSITIONS = {
    "side": ((0.0, 0.0), (1.0, 1.0), (0.0, 0.0)),
    "forward": ((-math.pi / 2, 0.0), (0.55, 1.5), (0.14, 0.05)),
    "abducted": ((0.0, -math.pi / 2), (1.6, 0.6), (0.06, 0.12)),
}
_MOVING_S = 0.15  # The time constant of each of two lags between one position and the next.
_IDLE_POSITION_S = 24.0
_FIELD_UT = (0.0, 20.0, -44.0)
_UP_G = (0.0, 0.0, 1.0)


class ArmPatient(Patient):
    """The seed also decides which way the patient faces, and how askew each IMU is strapped on."""

    def __init__(self, settings: PatientSettings) -> None:
        # The Olimex shield's input is coupled through a capacitor, so no electrode offset reaches its converter.
        electrodes = settings.electrodes.model_copy(update={"offset_mv": 0.0})
        super().__init__(ARM, settings.model_copy(update={"electrodes": electrodes}))
        self._noise = random = np.random.default_rng([settings.seed, 2])
        self.position = ""
        """Where the arm is asked to be. Empty leaves that to the idle cycle."""
        self.inertial: deque[list[float]] = deque(maxlen=100)
        """Milliseconds, then acceleration in g, rotation in deg/s and field in uT: of the trunk, then of the arm."""
        self.relative: Samples = np.array([1.0, 0, 0, 0])
        """The true orientation of the arm to the trunk."""
        self.angles: Samples = np.zeros(2)
        self._facing, self._phases = random.uniform(-math.pi, math.pi), random.uniform(0, math.tau, 4)
        self._mounts = [euler2quat(*random.uniform(-0.4, 0.4, 2), 0), euler2quat(*random.uniform(-1, 1, 3))]
        self._biases = random.normal(0, 0.1, (2, 3))
        self._table = np.array(list(POSITIONS.values()))
        self._lags = np.array([self._table[0], self._table[0]])
        self._sensors: list[Samples] = []

    def effort(self, label: str, level: float) -> Samples:
        """Called once a block, which is also the period of the IMUs."""
        names = list(POSITIONS)
        number = names.index(self.position) if self.position in names else int(self.time_s / _IDLE_POSITION_S) % 3
        self._lags += (np.array([self._table[number], self._lags[0]]) - self._lags) / (_MOVING_S * IMU_RATE_HZ)
        self.angles, gains, tone = self._lags[1]
        self._sense()
        return np.asarray(super().effort(label, level) * gains + tone)

    def _sense(self) -> None:
        sway = 0.03 * np.sin(np.array([0.5, 0.7, 0.9, 1.1]) * self.time_s + self._phases)
        trunk = euler2quat(sway[0], 0, self._facing + sway[1])
        self.relative = euler2quat(self.angles[0] + sway[2], 0, self.angles[1] + sway[3], "ryzx")
        sensors = [qmult(trunk, self._mounts[0]), qmult(qmult(trunk, self.relative), self._mounts[1])]
        row: list[float] = [round(self.time_s * 1e3)]
        for now, before, bias in zip(sensors, self._sensors or sensors, self._biases, strict=True):
            step, back = qmult(qconjugate(before), now), qconjugate(now)
            turning = np.degrees(2 * np.copysign(1, step[0]) * step[1:]) * IMU_RATE_HZ + bias
            values = np.array([rotate_vector(_UP_G, back), turning, rotate_vector(_FIELD_UT, back)])
            row += self._noise.normal(values, [[0.004], [0.1], [0.3]]).ravel().tolist()
        self._sensors = sensors
        self.inertial.append(list(row))


def record_arm(steps: Sequence[Step], settings: PatientSettings) -> Recording:
    """A session under these cues, without ROS and faster than real time, with the arm's true orientation."""
    patient, blocks, turns = ArmPatient(settings), [], []
    for step in steps:
        patient.cue(step.label, step.level)
        patient.position = step.position or "side"
        for _ in range(round(step.duration_s * IMU_RATE_HZ)):
            blocks.append(patient.sample(round(ARM.rate_hz / IMU_RATE_HZ)))
            turns.append(patient.relative)
    edges_s = list(accumulate((step.duration_s for step in steps), initial=0.0))
    tracks = {
        name: tuple(Span(a, b, label) for a, b, label in zip(edges_s, edges_s[1:], labels, strict=False) if label)
        for name, labels in (("movement", [s.label for s in steps]), ("position", [s.position for s in steps]))
    }
    emg = Stream(Kind.EMG, ARM.rate_hz, tuple(Channel(name, "V") for name in ARM.channels), np.concatenate(blocks))
    limb = Stream(
        Kind.OTHER, IMU_RATE_HZ, tuple(Channel(f"q{axis}", "1") for axis in "wxyz"), np.array(turns), name="limb"
    )
    return Recording((emg, limb), {name: spans for name, spans in tracks.items() if spans}, simulated=True)
