import json

import numpy as np
import psutil
import pytest

from emg_common.ros.messages import frame_from
from emg_msgs.msg import EmgFrame, Features


def test_the_simulator_reaches_features_through_the_real_driver_and_ctrl_c_leaves_nothing(ros):
    raw, envelope = ros.listen(EmgFrame, "emg/raw"), ros.listen(EmgFrame, "emg/envelope")
    features = ros.listen(Features, "emg/features")
    stack = ros.launch("acquire").wait_ready()
    stack.wait(lambda: envelope and features and len(raw) > 20, "messages")
    stack.wait(lambda: np.nanmax(frame_from(envelope[-1]).samples[:, 0], initial=0) > 60e-6, "an idle grasp")

    assert (raw[-1].rate_hz, raw[-1].unit, raw[-1].origin) == (250.0, "V", EmgFrame.SIMULATED)
    assert len(features[-1].values) == len(features[-1].names) * 8
    status = json.loads(ros.emg("status", "--json").stdout)
    assert (status["state"], status["simulated"]) == ("disarmed", True)

    children = psutil.Process(stack.process.pid).children(recursive=True)
    assert len(children) == 4
    listening = {c.laddr.ip for child in children for c in child.net_connections()}
    assert listening == {"127.0.0.1"}
    assert stack.stop() == 0
    assert not [child for child in children if child.is_running()]
    assert "Traceback" not in stack.log


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"emg_processing": {"filter": {"notch_hs": 50}}}, "'filter.notch_hs' is unknown; did you mean 'notch_hz'?"),
        ({"emg_driver": {"frame_s": 5}}, "'frame_s' is 5: input should be less than or equal to 0.1"),
        ({"emg_drivr": {"frame_s": 0.01}}, "no node is called 'emg_drivr'; did you mean 'emg_driver'?"),
    ],
)
def test_a_bad_parameter_stops_start_up_and_is_named(ros, params, message):
    stack = ros.launch("acquire", params=params)
    assert stack.process.wait(90) == 2
    assert message in stack.log
    assert "Traceback" not in stack.log
