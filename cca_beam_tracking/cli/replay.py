"""``cca-beam replay``."""

from __future__ import annotations

import argparse

from cca_beam_tracking.cli.options import (
    add_output_options,
    add_settings_options,
    add_shorthands,
    settings_from,
)
from cca_beam_tracking.cli.running import run_and_report
from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.evaluation.sweep_scores import SweepScores
from cca_beam_tracking.evaluation.sweeps import read_sweeps
from cca_beam_tracking.simulation.recorded import recorded_scene


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument(
        "flights",
        nargs="+",
        metavar="FLIGHT",
        help="the leader's log, then each follower's; or one log with several vehicles",
    )
    parser.add_argument(
        "--truth",
        nargs="+",
        action="extend",
        metavar="TRUTH",
        help="what each vehicle really did, in the same order; a simulator's log holds its own",
    )
    parser.add_argument(
        "--sweeps",
        metavar="FILE",
        help="measured levels of the leader's beams (t,beam_0,beam_1,...), in place of the channel",
    )
    add_shorthands(parser, {"replay.duration": "S", "replay.skip": "S"})
    add_settings_options(parser)
    add_output_options(parser)


def run(arguments: argparse.Namespace) -> None:
    """Track recorded flights."""
    settings = settings_from(arguments)
    scene = recorded_scene(arguments.flights, settings, truth=arguments.truth)
    sweeps = None
    if arguments.sweeps is not None:
        if arguments.truth:
            raise InputError("--sweeps are the truth that the beams are scored on: drop --truth")
        sweeps = SweepScores(scene, settings, read_sweeps(arguments.sweeps))
    run_and_report(scene, settings, arguments, sweeps)
