"""The floor for latency and load: a node that passes frames on and does nothing else.

Usage: relay.py FROM TO, where each is a topic or the path of a serial port.
"""

import array
import sys
import threading

import rclpy

from emg_common.ports import SerialPort
from emg_common.ros.spin import make_executor
from emg_msgs.msg import EmgFrame

FRAME_BYTES = 5 * 33


def read_frames(port, publish):
    port.write(b"b")
    count = 0
    while True:
        count += len(port.read(0.1))
        while count >= FRAME_BYTES:
            count -= FRAME_BYTES
            publish(EmgFrame(channels=["a", "b"], samples=array.array("f", bytes(40))))


def main(source, sink):
    rclpy.init(args=[])
    node, executor = rclpy.create_node("relay"), make_executor()
    if sink.startswith("/"):
        port = SerialPort(sink, 460800)
        node.create_subscription(EmgFrame, source, lambda _: port.write(b"!"), 10)
    else:
        publisher = node.create_publisher(EmgFrame, sink, 10)
        if source.startswith("/"):
            threading.Thread(
                target=read_frames, args=(SerialPort(source, 115200), publisher.publish), daemon=True
            ).start()
        else:
            node.create_subscription(EmgFrame, source, lambda message: publisher.publish(message), 10)
    executor.add_node(node)
    while True:
        executor.spin_once(timeout_sec=0.5)


if __name__ == "__main__":
    main(*sys.argv[1:])
