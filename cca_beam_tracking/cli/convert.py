"""``cca-beam convert``."""

from __future__ import annotations

import argparse
from pathlib import Path

from cca_beam_tracking.cli.options import add_settings_options, settings_from
from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.logs.flight import choose_vehicle, read_flight
from cca_beam_tracking.logs.formats import log_warnings, naming, open_log
from cca_beam_tracking.logs.placing import describe_span
from cca_beam_tracking.logs.track_writer import write_track


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("flight", metavar="FLIGHT", help="a log, or a bag's folder")
    parser.add_argument("out", metavar="OUT.csv", help="the track CSV to write")
    parser.add_argument("--vehicle", metavar="NAME", help="which one, if the log holds several")
    parser.add_argument("--overwrite", action="store_true", help="replace OUT.csv")
    add_settings_options(parser)


def run(arguments: argparse.Namespace) -> None:
    """Write one vehicle's track."""
    settings = settings_from(arguments)
    path, out = Path(arguments.flight).expanduser(), Path(arguments.out).expanduser()
    _require_free(out, path, arguments.overwrite)
    with naming(path):
        log = open_log(path, settings)
        try:
            name = arguments.vehicle or settings.replay.vehicles
            flight = read_flight(log, choose_vehicle(log, name, "--vehicle"))
        finally:
            log_warnings(log)
    # Reading takes a while, in which something else may have taken the name.
    _require_free(out, path, arguments.overwrite)
    try:
        write_track(flight, out.resolve())
    except OSError as error:
        raise InputError(f"cannot write {out}: {error.strerror}") from None
    span = describe_span(flight.track.span, flight.utc)
    print(f"Wrote {len(flight.track.samples)} samples to {out}, {span}")


def _require_free(out: Path, log: Path, overwrite: bool) -> None:
    if not out.parent.is_dir():
        raise InputError(f"cannot write {out}: there is no folder {out.parent}")
    if not out.exists():
        return
    if not out.is_file():
        raise InputError(f"{out} is not a file")
    if log.exists() and out.samefile(log):
        raise InputError(f"{out} is the log itself")
    if not overwrite:
        raise InputError(f"{out} exists; choose another name, or pass --overwrite")
