"""`emg launch` hands the files to ROS 2's own launch wherever that is installed."""

from importlib.util import find_spec

import pytest

from emg_common.ros import qos
from emg_msgs.msg import Movement, SafetyState

pytestmark = pytest.mark.skipif(not find_spec("launch_ros"), reason="needs launch_ros, which a ROS 2 install has")


@pytest.mark.parametrize("name", ["acquire", "fes", "ankle_cpm", "knee_orthosis", "arm_classifier"])
def test_every_node_comes_up_in_its_namespace_and_ends(ros, name):
    stack = ros.launch(name, namespace="lab", record=ros.folder / "a bag")
    stack.wait(lambda: stack.state.assembled and stack.state.simulated)
    nodes = stack.processes().values()
    assert "process started with pid" in stack.log
    assert stack.stop() == 0
    assert not [node for node in nodes if node.is_running()]


def test_the_demo_arms_and_its_bag_replays(ros):
    movements = ros.listen(Movement, "movement", qos.NEWEST)
    demo = ros.launch("demo", record=ros.folder / "bag")
    demo.wait(lambda: demo.state.state == SafetyState.ARMED and movements and movements[-1].label == "grasp")
    demo.stop()
    replay = ros.launch("replay", bag=ros.folder / "bag", namespace="again")
    replay.wait(lambda: replay.state.assembled and not replay.state.problems)


def test_a_bad_parameter_ends_the_launch(ros):
    stack = ros.launch("acquire", params={"emg_driver": {"frame_z": 1}})
    assert stack.process.wait(90) == 2
    assert "did you mean 'frame_s'" in stack.log
