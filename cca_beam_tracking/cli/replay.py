"""``cca-beam replay``."""

from __future__ import annotations

import argparse

from cca_beam_tracking.cli.options import add_output_options, add_settings_options, settings_from
from cca_beam_tracking.cli.running import run_and_report
from cca_beam_tracking.simulation.recorded import recorded_scene


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument(
        "flights",
        nargs="+",
        metavar="FLIGHT",
        help="the leader's log, then each follower's; or one log with several vehicles",
    )
    add_settings_options(parser)
    add_output_options(parser)


def run(arguments: argparse.Namespace) -> None:
    """Track recorded flights."""
    settings = settings_from(arguments)
    run_and_report(recorded_scene(arguments.flights, settings), settings, arguments)
