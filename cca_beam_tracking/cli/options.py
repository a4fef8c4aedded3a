"""Options that several commands share."""

from __future__ import annotations

import argparse

from cca_beam_tracking.settings import Settings, load_settings
from cca_beam_tracking.settings.loading import parse_overrides


def add_settings_options(parser: argparse.ArgumentParser) -> None:
    """Add ``--config`` and ``--set``."""
    parser.add_argument(
        "--config",
        action="append",
        default=[],
        metavar="PRESET|FILE",
        help="a preset or a YAML file; may be repeated, and the last wins",
    )
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="change one setting; may be repeated",
    )


def add_output_options(parser: argparse.ArgumentParser) -> None:
    """Add ``--out`` and ``--overwrite``."""
    parser.add_argument("--out", metavar="DIR", help="where results go (a new folder in results/)")
    parser.add_argument("--overwrite", action="store_true", help="replace earlier results in DIR")


def settings_from(arguments: argparse.Namespace) -> Settings:
    """Load the settings that ``--config`` and ``--set`` name."""
    return load_settings(arguments.config, parse_overrides(arguments.set))
