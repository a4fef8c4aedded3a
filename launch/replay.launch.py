"""Recorded flights: each UAV's three nodes, and the evaluator."""

from cca_beam_tracking.ros.launch.arguments import REPLAY_ARGUMENTS
from cca_beam_tracking.ros.launch.launching import describe_run


def generate_launch_description():
    return describe_run(__file__, REPLAY_ARGUMENTS)
