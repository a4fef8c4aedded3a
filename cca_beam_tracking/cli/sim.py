"""``cca-beam sim``."""

from __future__ import annotations

import argparse

from cca_beam_tracking.cli.options import add_output_options, add_settings_options, settings_from
from cca_beam_tracking.cli.running import run_and_report
from cca_beam_tracking.simulation.synthetic import synthetic_scene

_SHORTHANDS = {"followers": "K", "duration": "S", "seed": "N"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    for name, metavar in _SHORTHANDS.items():
        parser.add_argument(f"--{name}", metavar=metavar, help=f"short for --set sim.{name}=")
    add_settings_options(parser)
    add_output_options(parser)


def run(arguments: argparse.Namespace) -> None:
    """Track a simulated swarm."""
    given = {f"sim.{name}": getattr(arguments, name) for name in _SHORTHANDS}
    settings = settings_from(arguments).updated(
        {key: value for key, value in given.items() if value is not None}
    )
    run_and_report(synthetic_scene(settings), settings, arguments)
