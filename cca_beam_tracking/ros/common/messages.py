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
_LINK_FIELDS = {
    name: float if name in ("azimuth", "polar", *_BEARING_FIELDS) else int
    for name in (*Beam._fields, *_BEARING_FIELDS)
}
_NO_BEAM = tuple(-1 if name == "table_index" else 0 for name in _LINK_FIELDS)


def stamp(nanoseconds: int) -> Time:
    """Return a time as a message's stamp."""
    sec, nanosec = divmod(nanoseconds, 10**9)
    return Time(sec=sec, nanosec=nanosec)


def nanoseconds(time: Time) -> int:
    """Return a stamp's time."""
    return int(time.sec * 10**9 + time.nanosec)


class SlotState(NamedTuple):
    """Own state for one slot, if it is known."""

    slot: int
    sampled: int
    """The system time at which its samples were taken in [ns]."""
    own: OwnState | None


class SlotForecast(NamedTuple):
    """The forecast from a packet that arrived in a slot. None marks that slot's end in lockstep."""

    slot: int
    forecast: Forecast | None


def own_state_message(state: SlotState) -> msg.OwnState:
    """Return a slot's own state."""
    slot, sampled, own = state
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


def own_detail_message(state: SlotState) -> msg.OwnDetail:
    """Return a slot's own state, with the detail that feedback needs."""
    message, own = msg.OwnDetail(state=own_state_message(state)), state.own
    if own is not None and own.detail is not None:
        for name, vector in own.detail._asdict().items():
            getattr(message, name)[:] = vector
    return message


def slot_state_from(message: msg.OwnState | msg.OwnDetail, slot_length: float) -> SlotState:
    """Return what either kind of message holds."""
    state = getattr(message, "state", message)
    own = own_state_from(state, slot_length)
    if own is not None and state is not message:
        detail = OwnDetail(*(getattr(message, name) for name in OwnDetail._fields))
        own = dataclasses.replace(own, detail=detail)
    return SlotState(state.slot, nanoseconds(state.sampled), own)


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


def forecast_message(arrived: SlotForecast) -> msg.Forecast:
    """Return a forecast, or the mark of a slot's end."""
    slot, forecast = arrived
    if forecast is None:
        return msg.Forecast(slot=slot)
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


def forecast_from(message: msg.Forecast) -> SlotForecast:
    """Return what a message holds."""
    if not message.position:
        return SlotForecast(message.slot, None)
    knots = {name: np.array(getattr(message, name)).reshape(-1, 3) for name in _OWN_VECTORS}
    forecast = Forecast(
        message.peer,
        message.time,
        message.step,
        frame=WorldFrame(message.frame),
        degraded=message.degraded,
        lag=message.lag,
        **knots,
    )
    return SlotForecast(message.slot, forecast)


def packet_message(packet: bytes, slot: int) -> msg.ControlPacket:
    """Return a packet that was made for ``slot``."""
    return msg.ControlPacket(slot=slot, data=array.array("B", packet))


class CommandWriter:
    """Fills one message again and again, since making one costs several times as much."""

    def __init__(self, frame_id: str, links: int) -> None:
        self._message = msg.BeamCommand(links=[msg.LinkBeam() for _ in range(links)])
        self._message.header.frame_id = frame_id

    def write(self, command: BeamCommand, slot: int, sampled: int) -> msg.BeamCommand:
        """Return a slot's command, which holds until the next call."""
        message = self._message
        message.slot = slot
        for field, time in (
            (message.header.stamp, round(command.time * 1e9)),
            (message.valid_until, round(command.valid_until * 1e9)),
            (message.sampled, sampled),
        ):
            field.sec, field.nanosec = divmod(time, 10**9)
        for part, link in zip(message.links, command.links, strict=True):
            part.peer, part.rf_chain, part.state = link.peer, link.rf_chain, int(link.state)
            values = (*link.beam, *link.bearing) if link.beam and link.bearing else _NO_BEAM
            for (name, kind), value in zip(_LINK_FIELDS.items(), values, strict=True):
                setattr(part, name, kind(value))
        return message


def command_from(message: msg.BeamCommand) -> BeamCommand:
    """Return the command in a message."""
    return BeamCommand(
        nanoseconds(message.header.stamp) / 1e9,
        nanoseconds(message.valid_until) / 1e9,
        tuple(_link_from(link) for link in message.links),
    )


def _link_from(message: msg.LinkBeam) -> LinkCommand:
    link = LinkCommand(message.peer, message.rf_chain, TrackingState(message.state))
    if not message.rows:
        return link
    return link._replace(
        beam=Beam(*(getattr(message, name) for name in Beam._fields)),
        bearing=Bearing(*(getattr(message, name) for name in _BEARING_FIELDS)),
    )
