"""``cca-beam inspect``."""

from __future__ import annotations

import argparse
from collections.abc import Iterator, Sequence
from pathlib import Path

from cca_beam_tracking.cli.options import add_settings_options, settings_from
from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.common.text import printable
from cca_beam_tracking.logs.flight import Flight, choose_vehicle, read_flight
from cca_beam_tracking.logs.formats import log_warnings, naming, open_log
from cca_beam_tracking.logs.log import Log, Topic
from cca_beam_tracking.logs.placing import describe_span
from cca_beam_tracking.logs.tracks.figures import extent, field_rates, tilt_percentiles
from cca_beam_tracking.settings import Settings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("flights", nargs="+", metavar="FLIGHT", help="logs, or bags' folders")
    parser.add_argument("--vehicle", metavar="NAME", help="read only this one")
    add_settings_options(parser)


def run(arguments: argparse.Namespace) -> None:
    """Print each log's topics, and the figures of each vehicle's flight."""
    settings = settings_from(arguments)
    refusals = []
    for index, flight in enumerate(arguments.flights):
        print(end="\n" * bool(index))
        try:
            _inspect(Path(flight).expanduser(), settings, arguments.vehicle)
        except InputError as error:
            refusals.append(str(error))
    if refusals:
        raise InputError("; ".join(refusals))


def _inspect(path: Path, settings: Settings, vehicle: str | None) -> None:
    with naming(path):
        log = open_log(path, settings)
        try:
            for line in _describe(log, vehicle):
                print(printable(line), flush=True)
        finally:
            log_warnings(log)


def _describe(log: Log, name: str | None) -> Iterator[str]:
    yield f"{log.path}: {log.format}"
    yield from _topic_lines(log.topics())
    vehicles = [choose_vehicle(log, name, "--vehicle")] if name else log.vehicles()
    if log.truth:
        yield ""
        yield f"The simulator's truth is in {log.truth.source}: replay --truth scores against it"
    if not vehicles:
        yield ""
        yield f"No vehicle to replay: {log.why_no_vehicle}"
    for vehicle in vehicles:
        yield ""
        yield f"Vehicle {vehicle.name}" + (f", from {vehicle.source}" if vehicle.source else "")
        try:
            yield from _flight_lines(read_flight(log, vehicle))
        except InputError as error:
            if len(vehicles) == 1:
                raise
            yield f"  unusable   {error}"


def _topic_lines(topics: Sequence[Topic]) -> Iterator[str]:
    if topics:
        yield f"{sum(topic.count for topic in topics)} messages in {len(topics)} topics"
        width = max(len(topic.name) for topic in topics)
        for topic in topics:
            kind = "" if topic.type == topic.name else topic.type
            yield f"  {topic.name:{width}} {topic.count:9}  {kind}".rstrip()


def _flight_lines(flight: Flight) -> Iterator[str]:
    start, end = flight.track.span
    yield f"  time       {describe_span((start, end), flight.utc)}"
    yield f"  origin     {flight.origin or 'not on record'}"
    yield "  extent     {:.1f}, {:.1f}, {:.1f} m east, north, up".format(*extent(flight.track))
    median, high = tilt_percentiles(flight.track, (50, 95))
    yield f"  tilt       {median:.1f}° median, {high:.1f}° 95th percentile"
    for index, (field, (count, rate)) in enumerate(field_rates(flight.track).items()):
        label = "" if index else "samples"
        yield f"  {label:10} {count} of {field.replace('_', ' ')}, {rate:.1f} Hz"
