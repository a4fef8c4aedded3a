"""Turns a block of commands, and the truth, into the rows of ``links.csv``."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cca_beam_tracking.antenna.beam import Beam, Bearing
from cca_beam_tracking.beams.command import BeamCommand, LinkCommand, TrackingState
from cca_beam_tracking.common.types import Flags, Floats
from cca_beam_tracking.evaluation.channel import Aim, Channel
from cca_beam_tracking.evaluation.geometry import Direction, Sightlines
from cca_beam_tracking.evaluation.rates import spectral_efficiency
from cca_beam_tracking.evaluation.tables import LINK_COLUMNS, NO_BOUND, NO_COMMAND, Table
from cca_beam_tracking.motion.frames import wrap

Commands = Sequence[BeamCommand | None]
"""One slot's commands, by UAV."""

_NO_BEAM = (0,) * len(Beam._fields)
_NO_BEARING = (np.nan,) * len(Bearing._fields)
_ROUNDING = 1e-9
"""An exact bearing states a bound of 0, and must not miss it by rounding [rad]."""


class _End(NamedTuple):
    """What one end of each link was told. The first axes are slots and followers."""

    state: Floats
    beams: Floats
    bearings: Floats

    @classmethod
    def of(cls, links: Sequence[LinkCommand | None], slots: int) -> _End:
        numbers = itertools.chain.from_iterable(
            (NO_COMMAND, *_NO_BEAM, *_NO_BEARING)
            if link is None
            else (link.state, *(link.beam or _NO_BEAM), *(link.bearing or _NO_BEARING))
            for link in links
        )
        values = np.fromiter(numbers, float).reshape(slots, len(links) // slots, -1)
        beams, bearings = np.split(values[..., 1:], [len(_NO_BEAM)], axis=-1)
        # No radio can apply a beam that is not finite.
        usable = np.isfinite(beams).all(axis=-1, keepdims=True)
        return cls(values[..., 0], np.where(usable, beams, 0), bearings)

    @property
    def stated(self) -> Flags:
        return np.isfinite(self.bearings[..., :4].sum(axis=-1))

    def aim(self) -> Aim:
        """Return the beams, and the bearings or, with none stated, the beams' own directions."""
        own = self.beams[..., [Beam._fields.index("azimuth"), Beam._fields.index("polar")]]
        believed = np.where(self.stated[..., None], self.bearings[..., :2], own)
        return Aim(self.beams, Direction(believed[..., 0], believed[..., 1]))

    def commanded(self) -> Table:
        aim = self.aim()
        return {
            "state": self.state,
            **{name: aim.field(name) for name in ("row", "rows", "column", "columns")},
            **{f"{name}_rad": aim.field(name) for name in ("azimuth", "polar")},
            "table_index": np.where(aim.present, aim.field("table_index"), -1),
        }

    def errors(self, true: Direction) -> Table:
        stated = self.stated
        azimuth, polar, azimuth_bound, polar_bound = np.moveaxis(
            np.where(stated[..., None], self.bearings[..., :4], 0), -1, 0
        )
        azimuth_error = np.where(stated, wrap(azimuth - true.azimuth), 0)
        polar_error = np.where(stated, polar - true.polar, 0)
        excess = np.maximum(abs(azimuth_error) - azimuth_bound, abs(polar_error) - polar_bound)
        return {
            "true_azimuth_rad": true.azimuth,
            "true_polar_rad": true.polar,
            "in_bound": np.where(stated, excess <= _ROUNDING, float(NO_BOUND)),
            "azimuth_error_rad": azimuth_error,
            "polar_error_rad": polar_error,
            "azimuth_bound_rad": azimuth_bound,
            "polar_bound_rad": polar_bound,
        }


def link_rows(
    channel: Channel, block: Sequence[Commands], known: Flags, sight: Sightlines | None
) -> Table:
    """Return every column but the time. ``sight`` covers the slots whose truth is ``known``."""
    followers = range(1, len(block[0]))
    transmit, receive = _ends(block)
    table = {name: np.full(transmit.state.shape, np.nan) for name in LINK_COLUMNS}
    table["follower"][:] = followers
    table |= _prefixed("tx", transmit.commanded()) | _prefixed("rx", receive.commanded())
    table["waiting"] = 1.0 * _waiting(receive, channel.chains)
    if sight is not None:
        scored = (_End(*(part[known] for part in end)) for end in (transmit, receive))
        for name, values in _measures(channel, sight, *scored).items():
            table[name][known] = values
    return table


def link_snr(channel: Channel, block: Sequence[Commands], sight: Sightlines) -> Floats:
    """Return the column ``snr_db`` alone."""
    return channel.snr(sight, *(end.aim() for end in _ends(block)))


def _waiting(receive: _End, chains: int) -> Flags:
    """Return where a link is in order at the leader, whose RF chains all serve others."""
    served = receive.aim().present
    live = np.isin(receive.state, (TrackingState.TRACKING, TrackingState.COASTING))
    return live & ~served & (served.sum(axis=1, keepdims=True) >= chains)


def _ends(block: Sequence[Commands]) -> tuple[_End, _End]:
    """Return the followers' ends of the links, and the leader's."""
    followers = range(1, len(block[0]))
    transmit = [link for slot in block for one in slot[1:] for link in _links(one, [0])]
    receive = [link for slot in block for link in _links(slot[0], followers)]
    return _End.of(transmit, len(block)), _End.of(receive, len(block))


def _links(command: BeamCommand | None, peers: Sequence[int]) -> list[LinkCommand | None]:
    """Return the command's link to each peer. One that it leaves out is still to be acquired."""
    if command is None:
        return [None] * len(peers)
    links = {link.peer: link for link in command.links}
    return [links.get(peer) or LinkCommand(peer, 0, TrackingState.ACQUIRING) for peer in peers]


def _measures(channel: Channel, sight: Sightlines, transmit: _End, receive: _End) -> Table:
    budget = channel.measure(sight, transmit.aim(), receive.aim())
    return {
        "distance_m": sight.distance,
        "snr_db": budget.snr,
        "sinr_db": budget.sinr,
        "se_bps_hz": spectral_efficiency(budget.snr),
        "ideal_snr_db": budget.ideal,
        "limit_snr_db": budget.limit,
        "interferer": budget.interferer.astype(float),
        "out_of_view": 1.0 * ~budget.in_view,
        **_prefixed("tx", transmit.errors(sight.departure)),
        **_prefixed("rx", receive.errors(sight.arrival)),
        **{f"{cause}_loss_db": loss for cause, loss in budget.losses.items()},
    }


def _prefixed(end: str, table: Table) -> Table:
    return {f"{end}_{name}": values for name, values in table.items()}
