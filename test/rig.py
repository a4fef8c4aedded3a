"""One computer's autopilots, clocks and radio drivers: a process that test/swarms.py steers.

Each line of input is a list of messages to publish, and the slots whose commands to wait for.
Each line of output is what has been heard since the last.
"""

import functools
import importlib
import json
import sys
import time

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

import cca_beam_tracking.msg as msg


@functools.cache
def publisher(topic, kind, reliability, durability):
    package, name = kind.split("/")
    qos = QoSProfile(
        depth=10,
        reliability=ReliabilityPolicy[reliability],
        durability=DurabilityPolicy[durability],
    )
    kind = getattr(importlib.import_module(f"{package}.msg"), name)
    return node.create_publisher(kind, topic, qos)


def filled(message, fields):
    for name, value in fields.items():
        if isinstance(value, dict):
            filled(getattr(message, name), value)
        else:
            setattr(message, name, value)
    return message


def on_command(uav, command):
    links = [
        {name: getattr(link, name) for name in link.get_fields_and_field_types()}
        for link in command.links
    ]
    heard["commands"].append([uav, command.slot, links])
    newest[uav] = command.slot


def on_diagnostics(report):
    for status in report.status:
        values = {pair.key: float(pair.value) for pair in status.values}
        heard["diagnostics"].append(
            [status.name, status.message, values | {"level": ord(status.level)}]
        )


def take_all():
    """Spin until nothing waits, or a large swarm's diagnostics would outrun their reader."""
    while True:
        before = sum(map(len, heard.values()))
        executor.spin_once(0)
        if sum(map(len, heard.values())) == before:
            return


rclpy.init()
node = rclpy.create_node("rig")
executor = SingleThreadedExecutor()
executor.add_node(node)
newest = {}
node.create_subscription(DiagnosticArray, "/diagnostics", on_diagnostics, 100)
for uav in sys.argv[1:]:
    callback = functools.partial(on_command, uav)
    node.create_subscription(msg.BeamCommand, f"/uav{uav}/beam_command", callback, 100)

for line in sys.stdin:
    messages, awaited = json.loads(line)
    heard = {"commands": [], "diagnostics": []}
    for topic, kind, qos, fields in messages:
        out = publisher(topic, kind, *qos)
        if fields is not None:
            out.publish(filled(out.msg_type(), fields))
    deadline = time.monotonic() + 0.1
    while any(newest.get(uav) != slot for uav, slot in awaited.items()):
        if time.monotonic() > deadline:
            break
        executor.spin_once(0.1)
    if not awaited:
        take_all()
    print(json.dumps(heard), flush=True)
