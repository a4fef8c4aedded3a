"""``cca-beam report``: a run's page, from whatever the run wrote."""

from __future__ import annotations

import argparse
from pathlib import Path

from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.report.page import write_report


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument("folder", metavar="FOLDER", help="a run's output folder")
    parser.add_argument(
        "--out", metavar="FILE", help="a new file for the page, in place of FOLDER/report.html"
    )


def run(arguments: argparse.Namespace) -> None:
    """Make the page, and print its path."""
    target = None if arguments.out is None else Path(arguments.out).expanduser()
    if target is not None and target.exists():
        raise InputError(f"{target} exists already; name a new file with --out")
    print(f"Report: {write_report(Path(arguments.folder).expanduser(), target)}")
