"""The stages' types as ROS messages, and back. Nothing is rounded but the time stamps."""

from __future__ import annotations

import array
import dataclasses
from typing import NamedTuple

import numpy as np
from builtin_interfaces.msg import Time

import cca_beam_tracking.msg as msg
from cca_beam_tracking.antenna.beam import Beam, Bearing
from cca_beam_tracking.beams.command import BeamCommand, Correction, LinkCommand, TrackingState
from cca_beam_tracking.motion.state import Forecast, OwnDetail, OwnState, WorldFrame

_OWN_VECTORS = ("position", "attitude", "position_variance", "attitude_variance")
_BEARING_FIELDS = ("peer_azimuth", "peer_polar", "azimuth_bound", "polar_bound", "distance")
_BEAM_TYPES = [float if name in ("azimuth", "polar") else int for name in Beam._fields]


def stamp(nanoseconds: int) -> Time:
    """Return a time as a message's stamp."""
    sec, nanosec = divmod(nanoseconds, 10**9)
    return Time(sec=sec, nanosec=nanosec)


def nanoseconds(time: Time) -> int:
    """Return a stamp's time."""
    return int(time.sec * 10**9 + time.nanosec)


def own_state_message(own: OwnState | None, slot: int, sampled: int) -> msg.OwnState:
    """Return own state for a slot, from samples taken in at system time ``sampled`` [ns]."""
    message = msg.OwnState(slot=slot, sampled=stamp(sampled), known=own is not None)
    if own is not None:
        message.frame = int(own.frame)
        message.position_age = float(own.position_age)
        message.attitude_age = float(own.attitude_age)
        for name in _OWN_VECTORS:
            getattr(message, name)[:] = getattr(own, name)
    return message


def own_state_from(message: msg.OwnState, slot_length: float) -> OwnState | None:
    """Return the state in a message, if it is known."""
    if not message.known:
        return None
    return OwnState(
        message.slot * slot_length,
        message.position,
        message.attitude,
        message.position_variance,
        message.attitude_variance,
        message.position_age,
        message.attitude_age,
        WorldFrame(message.frame),
    )


def own_detail_message(state: msg.OwnState, own: OwnState | None) -> msg.OwnDetail:
    """Return the message of ``own``, with the detail that feedback needs."""
    message = msg.OwnDetail(state=state)
    if own is not None and own.detail is not None:
        for name, vector in own.detail._asdict().items():
            getattr(message, name)[:] = vector
    return message


class SlotState(NamedTuple):
    """Own state for one slot, if it is known."""

    slot: int
    sampled: Time
    own: OwnState | None


def slot_state_from(message: msg.OwnState | msg.OwnDetail, slot_length: float) -> SlotState:
    """Return what either kind of message holds."""
    state = getattr(message, "state", message)
    own = own_state_from(state, slot_length)
    if own is not None and state is not message:
        detail = OwnDetail(*(getattr(message, name) for name in OwnDetail._fields))
        own = dataclasses.replace(own, detail=detail)
    return SlotState(state.slot, state.sampled, own)


def signal_message(time: float, peer: int, snr_db: float) -> msg.LinkSignal:
    """Return a reading of the beam that applied at ``time`` [s]."""
    message = msg.LinkSignal(peer=peer, snr_db=snr_db)
    message.header.stamp = stamp(round(time * 1e9))
    return message


def signal_from(message: msg.LinkSignal) -> tuple[int, float, float]:
    """Return a reading's peer, time [s] and level [dB]."""
    return message.peer, nanoseconds(message.header.stamp) / 1e9, message.snr_db


def correction_message(correction: Correction, slot: int) -> msg.Correction:
    """Return what feedback has learnt by ``slot``."""
    across, down = map(list, zip(*correction.links.values(), strict=True))
    fields = correction._asdict()
    return msg.Correction(
        slot=slot, peers=[*fields.pop("links")], across=across, down=down, **fields
    )


def correction_from(message: msg.Correction) -> Correction:
    """Return the correction in a message."""
    arcs = zip(message.across, message.down, strict=True)
    return Correction(
        message.mounting.tolist(),
        message.mounting_deviation.tolist(),
        message.delay,
        message.delay_deviation,
        dict(zip(message.peers, arcs, strict=True)),
    )


def forecast_message(forecast: Forecast, slot: int) -> msg.Forecast:
    """Return the forecast from a packet that arrived in ``slot``."""
    return msg.Forecast(
        slot=slot,
        peer=int(forecast.peer),
        frame=int(forecast.frame),
        degraded=bool(forecast.degraded),
        time=float(forecast.time),
        step=float(forecast.step),
        lag=float(forecast.lag),
        **{name: array.array("d", getattr(forecast, name).tobytes()) for name in _OWN_VECTORS},
    )


def forecast_from(message: msg.Forecast) -> Forecast:
    """Return the forecast in a message."""
    knots = {name: np.array(getattr(message, name)).reshape(-1, 3) for name in _OWN_VECTORS}
    return Forecast(
        message.peer,
        message.time,
        message.step,
        frame=WorldFrame(message.frame),
        degraded=message.degraded,
        lag=message.lag,
        **knots,
    )


def packet_message(packet: bytes, slot: int) -> msg.ControlPacket:
    """Return a packet that was made for ``slot``."""
    return msg.ControlPacket(slot=slot, data=array.array("B", packet))


def command_message(
    command: BeamCommand, slot: int, sampled: Time, frame_id: str
) -> msg.BeamCommand:
    """Return a slot's command."""
    message = msg.BeamCommand(
        valid_until=stamp(round(command.valid_until * 1e9)),
        slot=slot,
        sampled=sampled,
        links=[_link_message(link) for link in command.links],
    )
    message.header.stamp = stamp(round(command.time * 1e9))
    message.header.frame_id = frame_id
    return message


def command_from(message: msg.BeamCommand) -> BeamCommand:
    """Return the command in a message."""
    return BeamCommand(
        nanoseconds(message.header.stamp) / 1e9,
        nanoseconds(message.valid_until) / 1e9,
        tuple(_link_from(link) for link in message.links),
    )


def _link_message(link: LinkCommand) -> msg.LinkBeam:
    fields: dict[str, float] = {"table_index": -1}
    if link.beam and link.bearing:
        values = zip(Beam._fields, _BEAM_TYPES, link.beam, strict=True)
        fields = {name: kind(value) for name, kind, value in values}
        fields.update(zip(_BEARING_FIELDS, map(float, link.bearing), strict=True))
    return msg.LinkBeam(peer=link.peer, rf_chain=link.rf_chain, state=int(link.state), **fields)


def _link_from(message: msg.LinkBeam) -> LinkCommand:
    link = LinkCommand(message.peer, message.rf_chain, TrackingState(message.state))
    if not message.rows:
        return link
    return link._replace(
        beam=Beam(*(getattr(message, name) for name in Beam._fields)),
        bearing=Bearing(*(getattr(message, name) for name in _BEARING_FIELDS)),
    )
