"""Holding a user's own tracker to what an array can do, before its beams are scored."""

from __future__ import annotations

import itertools
import math
import operator
from typing import Any

from cca_beam_tracking.antenna.array import AntennaArray
from cca_beam_tracking.antenna.beam import Beam, Bearing
from cca_beam_tracking.antenna.patterns import BeamPatterns
from cca_beam_tracking.beams.command import BeamCommand, LinkCommand, TrackingState
from cca_beam_tracking.beams.partition.paper import column_mask
from cca_beam_tracking.common.errors import InputError


def checked_command(
    command: Any, array: AntennaArray | BeamPatterns, peers: list[int], chains: int
) -> BeamCommand:
    """Return any object with a command's fields as one, or say why no radio could apply it."""
    try:
        links = tuple(_link(link) for link in command.links)
        checked = BeamCommand(float(command.time), float(command.valid_until), links)
    except (AttributeError, TypeError, ValueError) as error:
        raise InputError(f"its command is not like a BeamCommand: {error}") from None
    named = [link.peer for link in links]
    if len(set(named).intersection(peers)) < len(named):
        raise InputError(f"it commands links to {named}, and its peers are {peers}")
    beams = [(link.peer, link.beam) for link in links if link.beam and link.beam.rows]
    if len(beams) > chains:
        raise InputError(f"it forms {len(beams)} beams at once, and leader.rf_chains is {chains}")
    if isinstance(array, BeamPatterns):
        for peer, beam in beams:
            if array.line(beam.row, beam.table_index) is None:
                raise InputError(
                    f"its beam to UAV {peer} is none of the radio's, where row is the panel and "
                    f"table_index the beam's number: {beam}"
                )
        return checked
    for peer, beam in beams:
        if not array.holds(*beam[:4]) or not math.isfinite(beam.azimuth + beam.polar):
            raise InputError(
                f"its beam to UAV {peer} does not fit its array of {array.rows} x {array.columns}, "
                f"or has no direction: {beam}"
            )
    for (peer, beam), (other_peer, other) in itertools.combinations(beams, 2):
        if _overlap(beam, other, array.columns):
            raise InputError(f"its beams to UAVs {peer} and {other_peer} share elements")
    return checked


def _link(link: Any) -> LinkCommand:
    beam, bearing = link.beam, link.bearing
    if beam is not None:
        given = (getattr(beam, name, Beam._field_defaults.get(name)) for name in Beam._fields)
        beam = Beam._make(
            float(value) if name in ("azimuth", "polar") else operator.index(value)  # type: ignore[arg-type]
            for name, value in zip(Beam._fields, given, strict=True)
        )
    if bearing is not None:
        bearing = Bearing._make(float(getattr(bearing, name)) for name in Bearing._fields)
    peer, rf_chain = operator.index(link.peer), operator.index(link.rf_chain)
    return LinkCommand(peer, rf_chain, TrackingState(link.state), beam, bearing)


def _overlap(one: Beam, other: Beam, columns: int) -> bool:
    masks = [column_mask(beam.column, beam.columns, columns) for beam in (one, other)]
    return -one.rows < one.row - other.row < other.rows and bool(masks[0] & masks[1])
