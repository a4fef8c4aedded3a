"""A simulated swarm: each UAV's three nodes, and the evaluator."""

from cca_beam_tracking.ros.launch.arguments import SWARM_ARGUMENTS
from cca_beam_tracking.ros.launch.launching import describe_run


def generate_launch_description():
    return describe_run(__file__, SWARM_ARGUMENTS)
