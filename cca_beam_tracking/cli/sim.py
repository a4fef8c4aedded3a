"""``cca-beam sim``."""

from __future__ import annotations

import argparse

from cca_beam_tracking.cli.options import (
    add_output_options,
    add_settings_options,
    add_shorthands,
    settings_from,
)
from cca_beam_tracking.cli.running import run_and_report
from cca_beam_tracking.simulation.synthetic import synthetic_scene


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add_shorthands(parser, {"sim.followers": "K", "sim.duration": "S", "sim.seed": "N"})
    add_settings_options(parser)
    add_output_options(parser)


def run(arguments: argparse.Namespace) -> None:
    """Track a simulated swarm."""
    settings = settings_from(arguments)
    run_and_report(synthetic_scene(settings), settings, arguments)
