"""Gives the patient cues."""

import time
from collections.abc import Generator, Sequence

from rclpy.node import Node

from emg_common.cues import Step, step_at, total_s
from emg_common.ros import qos
from emg_common.ros.messages import stamped
from emg_msgs.action import Calibrate
from emg_msgs.msg import Cue

_CUE_PERIOD_S = 0.1


class CuePlayer:
    """Publishes therapy/cue."""

    def __init__(self, node: Node) -> None:
        self._publisher = node.create_publisher(Cue, "therapy/cue", qos.STREAM)
        self.started_s = 0.0
        """The system time at which the latest `play` began."""

    def play(self, steps: Sequence[Step]) -> Generator[Calibrate.Feedback, None, None]:
        """Give the cues in real time, as part of a procedure. An empty cue follows, also after a cancel."""
        self.started_s, began_s = time.time(), time.monotonic()
        sent = (-1, 0.0)
        try:
            while at := step_at(steps, elapsed_s := time.monotonic() - began_s):
                number, into_s = at
                step = steps[number]
                if number != sent[0] or elapsed_s - sent[1] >= _CUE_PERIOD_S:
                    sent = (number, elapsed_s)
                    self.show(step, into_s, steps[number + 1].label if number + 1 < len(steps) else "")
                prompt = f"{step.prompt or step.label} ({step.duration_s - into_s:.0f} s)"
                yield Calibrate.Feedback(progress=elapsed_s / total_s(steps), prompt=prompt)
        finally:
            self.show(Step("", 0.0, 0.0))

    def show(self, step: Step, into_s: float = 0.0, next_label: str = "") -> None:
        cue = Cue(
            label=step.label,
            level=float(step.level_at(into_s)),
            remaining_s=float(step.duration_s - into_s),
            next_label=next_label,
            position=step.position,
            angle=float(step.angle),
            prompt=step.prompt or step.label,
        )
        self._publisher.publish(stamped(cue))
