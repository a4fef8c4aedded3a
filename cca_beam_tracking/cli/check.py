"""``cca-beam check``: whether a UAV is fit to fly, beside its running nodes or from a log."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

import numpy as np

from cca_beam_tracking.cli.fitness import Grade, findings
from cca_beam_tracking.cli.options import add_settings_options, settings_from
from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.common.text import printable
from cca_beam_tracking.logs.flight import choose_vehicle, read_flight
from cca_beam_tracking.logs.formats import naming, open_log
from cca_beam_tracking.logs.tracks.rows import BLOCK_ROWS, to_samples
from cca_beam_tracking.motion.state import WorldFrame
from cca_beam_tracking.settings.declaration import Declaration
from cca_beam_tracking.settings.loading import parse_overrides
from cca_beam_tracking.settings.onboard import UAV_ID
from cca_beam_tracking.sources.survey import Observation, Survey

UNFIT = 3
"""The exit status. 1 and 2 say, as for every command, that the check itself failed."""
_LISTEN = Declaration(5.0, "How long to listen.", unit="s", within=(0.1, 600))
_SHARE = Declaration(0.7, "The least share that is fit.", within=(0, 1))
_BLOCKS = 8
"""A long log is surveyed in this many places."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("log", nargs="?", metavar="LOG", help="without one, the running nodes")
    parser.add_argument("--vehicle", metavar="NAME", help="which of a log's vehicles")
    parser.add_argument("--id", metavar="N", help="which UAV, if the nodes of several are heard")
    parser.add_argument("--listen", metavar="S", help=f"for how long ({_LISTEN.default:g} s)")
    parser.add_argument(
        "--min-share", metavar="SHARE", help=f"the least that is fit to fly ({_SHARE.default})"
    )
    add_settings_options(parser)


def run(arguments: argparse.Namespace) -> int:
    """Print the findings and the verdict, and return the exit status."""
    least_share = _option(arguments, "min_share", _SHARE)
    live = arguments.log is None
    for name in ("vehicle", "config") if live else ("id", "listen"):
        if getattr(arguments, name):
            raise InputError(f"--{name} applies only {'to a log' if live else 'without a log'}")
    seen = _listen(arguments) if live else _read(arguments)
    if seen is None:
        print("NOT FIT TO FLY: no nodes are heard. Start onboard.launch.py, in this ROS_DOMAIN_ID.")
        return UNFIT
    failed = []
    for subject, grade, text in findings(seen, least_share):
        print(printable(f"{grade.value:5} {subject:9} {text}"), flush=True)
        failed += [subject] * (grade is Grade.FAIL)
    if failed:
        print(f"NOT FIT TO FLY: see {', '.join(dict.fromkeys(failed))}.")
        return UNFIT
    print(f"{seen.name} is fit to fly." if live else "Fit to fly, as far as a log can show.")
    return 0


def _option(arguments: argparse.Namespace, name: str, declared: Declaration) -> Any:
    try:
        given = getattr(arguments, name)
        return declared.default if given is None else declared.convert(given)
    except InputError as error:
        raise InputError(f"--{name.replace('_', '-')}: {error}") from None


def _listen(arguments: argparse.Namespace) -> Observation | None:
    uav = None if arguments.id is None else _option(arguments, "id", UAV_ID)
    seconds = _option(arguments, "listen", _LISTEN)
    settings_from(arguments)  # A mistake should not wait for the listening.
    overrides = parse_overrides(arguments.set)
    if kept := [
        key for key in overrides if not key.lower().startswith(("sim.", "flight.", "sensors."))
    ]:
        raise InputError(
            f"--set {kept[0]}: the nodes' own settings are checked; "
            "only sim, flight and sensors can be set, for the simulation"
        )
    try:
        from cca_beam_tracking.ros.onboard.listener import observe
    except ImportError:
        raise InputError(
            "checking a live UAV needs ROS 2 and this package's messages: source the workspace "
            "and use `ros2 run cca_beam_tracking cca-beam check`, or name a log"
        ) from None
    seen = observe(uav, seconds)
    return seen and seen._replace(settings=seen.settings.updated(overrides))


def _read(arguments: argparse.Namespace) -> Observation:
    settings, path = settings_from(arguments), Path(arguments.log).expanduser()
    with naming(path):
        log = open_log(path, settings)
        flight = read_flight(log, choose_vehicle(log, arguments.vehicle or "", "--vehicle"))
    rows, survey = flight.track.samples, Survey(_BLOCKS * BLOCK_ROWS)
    starts = range(0, len(rows), BLOCK_ROWS)
    for block in np.unique(np.linspace(0, len(starts) - 1, _BLOCKS).round().astype(int)):
        for sample in to_samples(rows.read(starts[block], starts[block] + BLOCK_ROWS)):
            survey.add(sample, sample.time + settings.source.delay)
    frame = WorldFrame.LOCAL
    if flight.origin:
        uncorrected = flight.origin.sea_level and settings.source.geoid is None
        frame = WorldFrame.EARTH_SEA_LEVEL if uncorrected else WorldFrame.EARTH
    readings = survey.readings() | {"frame": frame, "utc": flight.utc}
    return Observation(f"{log.format} {path.name}", settings, readings, log.warnings, {})
