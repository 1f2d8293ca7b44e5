"""What the ankle and knee nodes share: the run_exercise action, and commands to the joint node."""

import json
import math
import time
from abc import abstractmethod
from dataclasses import fields
from typing import Any, ClassVar, TypeVar

from emg_common.cues import Step
from emg_common.errors import EmgError, InputError
from emg_common.frames import REST
from emg_common.health import Health
from emg_common.ros import qos
from emg_common.ros.cues import CuePlayer
from emg_common.ros.frame_node import FrameNode
from emg_common.ros.messages import stamped
from emg_common.ros.procedure import Procedure, Procedures
from emg_common.ros.services import offer_trigger
from emg_common.ros.wire import hear_heartbeats
from emg_common.safety import Heartbeat, State
from emg_common.settings import Settings, parse_settings, setting, suggest
from emg_msgs.action import RunExercise
from emg_msgs.msg import JointCommand, JointStatus, NodeSettings
from emg_msgs.srv import SetText
from emg_processing.guard import GuardSettings
from orthosis_control.device import Device, Mechanics
from orthosis_control.exercises import find_exercise, parse_exercise
from orthosis_control.feasibility import ExerciseError, Outcome, feasible_plan
from orthosis_control.muscles import Muscles
from orthosis_control.runs import FollowRun, Mode, Motion, Patient, PlanRun, RunSettings

_IDLE_COMMAND_S = 0.05
_LONGEST_TICK_S = 0.05
_CUE_S = 0.5


class ExerciseSettings(Settings):
    wait_s: float = setting(RunSettings.wait_s, "Longest wait for the patient, or in a pause", "s", ge=1, le=3600)
    guard: GuardSettings = GuardSettings()


E = TypeVar("E", bound=ExerciseSettings)


class ExerciseNode(FrameNode[E]):
    JOINT: ClassVar[str]
    MODES: ClassVar[tuple[Mode, ...]]

    def __init__(self, name: str, kind: type[E], args: list[str] | None) -> None:
        super().__init__(name, kind, args)
        self.muscles: Muscles | None = None
        self.heartbeat = Heartbeat(State.DISARMED)
        self.mode = Mode.PASSIVE
        self.cues, self.procedures = CuePlayer(self), Procedures(self)
        self._mechanics: Mechanics | None = None
        self._status: JointStatus | None = None
        self._run: PlanRun | FollowRun | None = None
        self._command_publisher = self.create_publisher(JointCommand, "joint/command", qos.CONTROL)
        self._stop: Any = self.create_client(SetText, "safety/stop_with_reason")
        self.require(self.create_subscription(JointStatus, "joint/status", self._on_status, qos.NEWEST))
        self.require(hear_heartbeats(self, self._on_heartbeat))
        self.create_subscription(NodeSettings, "node_settings", self._on_settings, qos.LATCHED)
        self.create_timer(_IDLE_COMMAND_S, lambda: None if self._run else self._command(None))
        self.procedures.offer(RunExercise, "~/run_exercise", self._run_exercise)
        offer_trigger(self, "~/pause", lambda: self._pause(True))
        offer_trigger(self, "~/resume", lambda: self._pause(False))

    @abstractmethod
    def patient(self) -> Patient: ...

    @abstractmethod
    def check_mode(self, mode: Mode) -> None:
        """Raise an `InputError` if the mode lacks its calibration."""

    @abstractmethod
    def cue_for(self, motion: Motion) -> Step:
        """What to ask of a patient who takes part."""

    def health(self) -> Health:
        health = super().health()
        problem = self.muscles.guard.problem if self.muscles else ""
        if not self._mechanics or not self._status:
            problem = "waiting for the joint node"
        return health.unless(problem)

    def _run_exercise(self, goal: Any) -> Procedure:
        worst = 0.0
        try:
            self._run, self.mode, cycles = self._prepare(goal)
            ticked_s, cued = time.monotonic(), (Step("", 0), 0.0)
            while True:
                if self.heartbeat.state is not State.ARMED or not self._status:
                    raise ExerciseError(
                        Outcome.STOPPED, f"{self.heartbeat.state.name.lower()}: {self.heartbeat.reason}"
                    )
                now_s, status = time.monotonic(), self._status
                motion = self._run.advance(min(now_s - ticked_s, _LONGEST_TICK_S), self.patient(), status.measured)
                if motion is None:
                    return self._result(Outcome.COMPLETED, "completed", worst)
                self._command(motion.wanted)
                ticked_s, worst = now_s, max(worst, abs(status.planned - status.measured))  # NaN, while holding, loses.
                cue = (
                    Step(REST, 0, 0, "Relax") if self.mode is Mode.PASSIVE or self._run.paused else self.cue_for(motion)
                )
                if cue != cued[0] or now_s - cued[1] > _CUE_S:
                    self.cues.show(cue)
                    cued = (cue, now_s)
                yield RunExercise.Feedback(
                    progress=motion.progress,
                    repetition=motion.segment.repetition,
                    repetitions=cycles,
                    phase="paused" if self._run.paused else "waiting" if motion.waiting else str(motion.segment.phase),
                    planned=motion.wanted[0] if motion.wanted else math.nan,
                    measured=status.measured,
                )
        except ExerciseError as error:
            if error.outcome is Outcome.SPASM:
                self._stop.call_async(SetText.Request(value=f"spasm guard: {error}"))
            return self._result(error.outcome, str(error), worst)
        finally:
            if self._run:
                self._run = None
                self._command(None)
                self.cues.show(Step("", 0, 0))

    def _prepare(self, goal: Any) -> tuple[PlanRun | FollowRun, Mode, int]:
        exercise = (
            parse_exercise(self.JOINT, goal.definition) if goal.definition else find_exercise(self.JOINT, goal.name)
        )
        if (name := goal.mode or Mode.PASSIVE) not in self.MODES:
            raise InputError(f"the {self.JOINT} has no mode '{name}'; {suggest(name, self.MODES)}")
        if not self._mechanics or not self._status:
            raise EmgError("the joint node is not connected; see 'emg status'")
        mode, measured = Mode(name), self._status.measured
        self.check_mode(mode)
        plan = feasible_plan(exercise, self._mechanics, measured, self._status.moving_budget_s)
        if self.heartbeat.state is not State.ARMED:
            remedy = "run 'emg arm'" if self.heartbeat.state is State.DISARMED else "see 'emg status'"
            raise ExerciseError(Outcome.NOT_ARMED, f"the stack is {self.heartbeat.state.name.lower()}; {remedy}")
        settings = RunSettings(**self.settings.model_dump(include={field.name for field in fields(RunSettings)}))
        run = FollowRun(exercise, settings, measured) if mode is Mode.FOLLOW else PlanRun(plan, mode, settings)
        return run, mode, exercise.cycles

    def _result(self, outcome: Outcome, message: str, worst: float) -> Any:
        repetitions = self._run.repetitions if self._run else 0
        return RunExercise.Result(code=int(outcome), message=message, repetitions=repetitions, worst_error=worst)

    def _command(self, wanted: tuple[float, float] | None) -> None:
        command = JointCommand(sender=self.sender, hold=True)
        if wanted and self._mechanics:
            command.hold, command.position, command.velocity = False, self._mechanics.clamp(wanted[0]), wanted[1]
        self._command_publisher.publish(stamped(command))

    def _pause(self, paused: bool) -> str:
        if not self._run:
            raise EmgError("no exercise is running")
        self._run.paused = paused
        return "paused" if paused else "resumed"

    def _on_status(self, status: JointStatus) -> None:
        self._status = status

    def _on_heartbeat(self, heartbeat: Heartbeat) -> None:
        self.heartbeat = heartbeat

    def _on_settings(self, message: NodeSettings) -> None:
        """The limits are declared once, in the node that enforces them."""
        if message.node == "joint":
            self._mechanics = Mechanics(parse_settings(Device, json.loads(message.parameters)["device"], "joint"))
