import os
import signal
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from emg_common.ros.messages import seconds
from emg_msgs.msg import EmgFrame, Movement
from emg_recording import Span, read_recording, write_recording
from support.commands import emg


def cut(recording, pieces):
    """These (start_s, end_s) of a recording, end to end."""
    stream, samples, spans, at_s = recording.stream(), [], [], 0.0
    for start_s, end_s in pieces:
        samples.append(stream.samples[round(start_s * stream.rate_hz) : round(end_s * stream.rate_hz)])
        for span in recording.spans():
            if (first_s := max(span.start_s, start_s)) < (last_s := min(span.end_s, end_s)):
                spans.append(Span(first_s - start_s + at_s, last_s - start_s + at_s, span.label))
        at_s += end_s - start_s
    return replace(recording, streams=(replace(stream, samples=np.concatenate(samples)),), labels={"movement": spans})


def test_live_and_replayed_decisions_are_those_of_emg_predict(ros, datasets, tmp_path):
    recording = read_recording(datasets / "forearm/1.mat")
    train, test, model, bag = (tmp_path / name for name in ("train.csv", "test.csv", "model", "bag"))
    write_recording(cut(recording, [(18 * k, 18 * k + 12) for k in range(4)]), train)
    write_recording(cut(recording, [(13, 14), (16.5, 17), (31, 32)]), test)  # From the third repetitions.
    emg("train", train, "--target", "movement", "--out", model)
    emg("predict", model, test, "--out", tmp_path / "decisions.csv")
    expected = pd.read_csv(tmp_path / "decisions.csv")
    assert {"Open Hand", "rest", "Close Hand"} <= set(expected.movement)

    def publishers():
        found = (ros.node.get_publishers_info_by_topic(topic) for topic in ("/emg/raw", "/movement"))
        return {bytes(publisher.endpoint_gid) for each in found for publisher in each}

    raw, decisions = ros.listen(EmgFrame, "emg/raw"), ros.listen(Movement, "movement")
    for name, arguments in (("acquire", {"source": f"file:{test}", "record": bag}), ("replay", {"bag": bag})):
        earlier = publishers()
        raw.clear()
        decisions.clear()
        stack = ros.launch(name, model=model, **arguments)
        # Nothing is played until every node is up, so holding one back lets this listener connect first.
        os.kill(held := stack.pid("emg_processing"), signal.SIGSTOP)
        try:
            stack.wait(lambda earlier=earlier: len(publishers() - earlier) == 2, "the publishers")
        finally:
            os.kill(held, signal.SIGCONT)
        stack.wait(
            lambda: len(decisions) >= len(expected),
            lambda: f"every decision, not only {len(decisions)} on {len(raw)} frames",
            30,
        )
        assert stack.stop() == 0
        assert [decision.label for decision in decisions] == expected.movement.tolist()
        assert [decision.effort for decision in decisions] == pytest.approx(expected.effort.tolist(), abs=1e-3)
        first_s = seconds(decisions[0].header.stamp) - seconds(raw[0].header.stamp)
        assert first_s == pytest.approx(expected.time_s[0], abs=0.05)
