"""One UAV's three nodes in flight. A node that ends is started again."""

import os

from cca_beam_tracking.ros.common.names import LAUNCHER
from cca_beam_tracking.ros.launch.deployment import ONBOARD_ARGUMENTS, onboard_processes
from cca_beam_tracking.ros.launch.launching import describe, node_action


def actions(given):
    # Without their launcher nothing would respawn the nodes, so they end with it.
    environment = {LAUNCHER: str(os.getpid())}
    return [
        node_action(process, respawn=True, respawn_delay=0.5, additional_env=environment)
        for process in onboard_processes(given)
    ]


def generate_launch_description():
    return describe(__file__, ONBOARD_ARGUMENTS, actions)
