"""Options that several commands share."""

from __future__ import annotations

import argparse
from collections.abc import Mapping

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


def add_shorthands(parser: argparse.ArgumentParser, metavars: Mapping[str, str]) -> None:
    """Add an option for each dotted key, named after its last part. It wins over ``--set``."""
    for key, metavar in metavars.items():
        flag = f"--{key.partition('.')[2]}"
        parser.add_argument(flag, dest=key, metavar=metavar, help=f"short for --set {key}=")


def add_output_options(parser: argparse.ArgumentParser) -> None:
    """Add ``--out`` and ``--overwrite``."""
    parser.add_argument("--out", metavar="DIR", help="where results go (a new folder in results/)")
    parser.add_argument("--overwrite", action="store_true", help="replace earlier results in DIR")


def settings_from(arguments: argparse.Namespace) -> Settings:
    """Load the settings that ``--config``, ``--set`` and the shorthands name."""
    short = {key: text for key, text in vars(arguments).items() if "." in key and text is not None}
    return load_settings(arguments.config, parse_overrides(arguments.set) | short)
