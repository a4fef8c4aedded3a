"""The line-of-sight channel: what each link gets, could get, and where the difference went.

The channel matrix has rank one, so a link's power is the path's gain times one array gain at
each end. A follower interferes through its own beam and the side lobes of the leader's others.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from cca_beam_tracking.antenna.array import AntennaArray
from cca_beam_tracking.antenna.beam import Beam
from cca_beam_tracking.antenna.patterns import BeamPatterns, build_antenna
from cca_beam_tracking.antenna.power import capped_radio
from cca_beam_tracking.antenna.propagation import unit_gain_snr
from cca_beam_tracking.common.types import Flags, Floats, Ints
from cca_beam_tracking.evaluation.geometry import Direction, Sightlines
from cca_beam_tracking.evaluation.limit import share_columns
from cca_beam_tracking.evaluation.rates import decibels
from cca_beam_tracking.motion.frames import wrap
from cca_beam_tracking.settings import Settings


class Aim(NamedTuple):
    """One end of every link, over some slots."""

    beams: Floats
    """Shape (slots, followers, fields of a beam); all zeros where there is no beam."""
    believed: Direction
    """Where the tracker thought that the other end was."""

    def field(self, name: str) -> Floats:
        """Return one of a :class:`Beam`'s fields, with shape (slots, followers)."""
        return self.beams[..., Beam._fields.index(name)]

    @property
    def present(self) -> Flags:
        """Where there is a beam."""
        return self.field("rows") > 0


class Budget(NamedTuple):
    """Levels in decibels, each with shape (slots, followers)."""

    ideal: Floats
    limit: Floats
    snr: Floats
    sinr: Floats
    losses: dict[str, Floats]
    """By cause. They add up to ``ideal - sinr``."""
    interferer: Ints
    """The follower, from 1, that interferes most with each link; 0 where none does."""
    in_view: Flags
    """Where each end has a beam that reaches the other."""


class _Gains(NamedTuple):
    """One end's power gain, as each cause of loss is added to those before it."""

    ideal: Floats
    widened: Floats
    shared: Floats
    quantised: Floats


class Channel:
    """The links from all followers to the leader."""

    def __init__(self, settings: Settings) -> None:
        self._radio = capped_radio(settings)
        self.chains = settings.leader.rf_chains
        self._leader = build_antenna(settings, "leader")
        self._follower = build_antenna(settings, "follower")

    def measured_beams(self) -> dict[str, Any]:
        """Return what a report draws of each role that has measured beams."""
        return {
            role: {
                "panels": len(antenna.beams) // len(antenna.numbers),
                "highest_beam": antenna.numbers[-1],
                "half_widths_rad": list(antenna.half_widths()),
            }
            for role, antenna in (("leader", self._leader), ("follower", self._follower))
            if isinstance(antenna, BeamPatterns)
        }

    def snr(self, sight: Sightlines, transmit: Aim, receive: Aim) -> Floats:
        """Return each link's SNR alone [dB]."""
        arriving = self._path(sight) * _gain(self._follower, transmit, sight.departure)
        return decibels(arriving * _gain(self._leader, receive, sight.arrival))

    def _path(self, sight: Sightlines) -> Floats:
        # Friis' law diverges for two UAVs at one point.
        distance = np.maximum(sight.distance, self._radio.wavelength)
        return unit_gain_snr(self._radio, distance) * sight.clear

    def measure(self, sight: Sightlines, transmit: Aim, receive: Aim) -> Budget:
        """Score the followers' and the leader's beams against the true geometry."""
        path = self._path(sight)
        arriving = path * _gain(self._follower, transmit, sight.departure)
        if takes_turns := path.shape[1] > self.chains:
            # A follower sends only in its turn.
            arriving = arriving * receive.present
        received = _cross_gains(self._leader, receive, sight.arrival) * arriving[:, None, :]
        own = np.eye(path.shape[1], dtype=bool)
        signal = received[:, own]
        snr = decibels(signal)
        interference = np.where(own, 0, received)
        sinr = decibels(signal / (1 + interference.sum(axis=-1)))
        interferer = np.where(interference.any(axis=-1), interference.argmax(axis=-1) + 1, 0)

        sending = _stepwise_gains(self._follower, transmit, sight.departure)
        hearing = _stepwise_gains(self._leader, receive, sight.arrival)
        ideal, widened, shared, quantised = (
            decibels(path * sent * heard) for sent, heard in zip(sending, hearing, strict=True)
        )
        losses = {
            "pointing": quantised - snr,
            "quantisation": shared - quantised,
            "widening": ideal - widened,
            "sharing": widened - shared,
            "interference": snr - sinr,
        }
        served = transmit.present & receive.present
        losses = {cause: np.where(served, loss, 0.0) for cause, loss in losses.items()}
        losses["no_beam"] = np.where(served, 0.0, ideal - sinr)
        limit = path * sending.ideal * hearing.ideal
        if not takes_turns:
            limit = self._limit(limit, sight.arrival)
        in_view = (sending.ideal > 0) & (hearing.ideal > 0)
        return Budget(ideal, decibels(limit), snr, sinr, losses, interferer, in_view)

    def _limit(self, ideal: Floats, arrival: Direction) -> Floats:
        if isinstance(self._leader, BeamPatterns):
            return ideal
        # A link that no aim could close, as behind a planar array, claims no columns.
        facing = self._leader.facing_columns(arrival.azimuth) & (ideal > 0)[..., None]
        return ideal * share_columns(facing) / np.maximum(facing.sum(axis=-1), 1)


def _gain(array: AntennaArray | BeamPatterns, aim: Aim, toward: Direction) -> Floats:
    """Return each beam's gain in its own direction or directions, and 0 where there is none."""
    present = aim.present
    gain = np.zeros(toward.azimuth.shape)
    if present.any():
        beams = aim.beams[present]
        gain[present] = array.gain(beams, toward.azimuth[present], toward.polar[present])
    return gain


def _cross_gains(array: AntennaArray | BeamPatterns, aim: Aim, arrival: Direction) -> Floats:
    """Return each beam's gain toward each follower, with shape (slots, beams, followers)."""
    followers = arrival.azimuth.shape[1]
    return _gain(array, aim, Direction(*(a[:, None].repeat(followers, axis=1) for a in arrival)))


def _stepwise_gains(array: AntennaArray | BeamPatterns, aim: Aim, true: Direction) -> _Gains:
    if isinstance(array, BeamPatterns):
        # Against the table's own best beam, all that is lost is lost by choosing another.
        return _Gains(*[array.ideal_gain(*true)] * 4)
    facing = array.facing_columns(true.azimuth)
    offsets = wrap(true.azimuth[..., None] - array.layout.normals)
    fields = facing * array.element(offsets, true.polar[..., None])
    strongest = np.sort(fields, axis=-1)[..., ::-1].cumsum(axis=-1)

    def aimed(rows: Floats, columns: Floats) -> Floats:
        """Return the gain of so many rows and of the columns that face best, exactly aimed."""
        count = np.maximum(np.minimum(columns, facing.sum(axis=-1)), 1).astype(int)
        return rows * np.take_along_axis(strongest, count[..., None] - 1, -1)[..., 0] ** 2 / count

    rows, columns = aim.field("rows"), aim.field("columns")
    return _Gains(
        array.ideal_gain(*true),
        aimed(
            np.maximum(aim.field("layer_rows"), rows),
            np.maximum(aim.field("layer_columns"), columns),
        ),
        aimed(rows, columns),
        _gain(array, aim, aim.believed),
    )
