"""The selector's closed loop for a radio with a table: every probe is one of the table's beams."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from cca_beam_tracking.antenna.beam import Beam, Bearing
from cca_beam_tracking.beams.command import Correction, Role
from cca_beam_tracking.beams.measured import LineRates, MeasuredChoice
from cca_beam_tracking.beams.partition.table import TableAssignment
from cca_beam_tracking.common.health import Health
from cca_beam_tracking.common.types import Floats
from cca_beam_tracking.estimation.table_feedback.link import TableLink
from cca_beam_tracking.estimation.table_feedback.memory import MOUNT
from cca_beam_tracking.motion import frames
from cca_beam_tracking.motion.state import Forecast, OwnState
from cca_beam_tracking.prediction.bounds import (
    LinearisedBounds,
    MonteCarloBounds,
    PeerState,
    angle_bounds,
)
from cca_beam_tracking.settings import Settings
from cca_beam_tracking.stages.signals import deliver_signal

_LEAST_DISTANCE = 0.1


class TableFeedback:
    """Stands in for :class:`Feedback`. It chooses the beams itself, where that one nudges them."""

    def __init__(
        self,
        settings: Settings,
        role: Role,
        peers: Sequence[int],
        table: MeasuredChoice | TableAssignment,
        health: Health,
        rng: np.random.Generator,
    ) -> None:
        self._settings, self._peers, self._table, self._rng = settings, peers, table, rng
        self._rates = LineRates(settings, role)
        self._health = health
        self._mounting: tuple[Floats, Floats] | None = None
        self.restart()

    def restart(self, mounting: tuple[Floats, Floats] | None = None) -> None:
        """Forget all that was learnt, and start from this ``mounting`` or else the last given."""
        self._mounting = mounting or self._mounting
        self._links = {
            peer: TableLink(self._settings, self._table.patterns, self._rng, self._mounting)
            for peer in self._peers
        }
        self._time = -math.inf

    def learnt_mounting(self) -> tuple[Floats, Floats] | None:
        """Return the mounting's turn [rad] and variance, while readings bear them out."""
        if not any(link.trusted for link in self._links.values()):
            return None
        return self._surest_mounting()

    def _surest_mounting(self) -> tuple[Floats, Floats]:
        memories = (link.memory for link in self._links.values())
        surest = min(memories, key=lambda memory: memory.covariance[MOUNT, MOUNT].trace())
        return surest.mean[MOUNT].copy(), surest.covariance.diagonal()[MOUNT].copy()

    def correction(self) -> Correction:
        """Return what has been learnt. The delay of own samples is not."""
        turn, variance = self._surest_mounting()
        arcs = {peer: link.correction for peer, link in self._links.items()}
        deviations = np.sqrt(variance).tolist()
        return Correction(turn.tolist(), deviations, 0.0, self._settings.feedback.delay_error, arcs)

    def add_signal(self, peer: int, time: float, snr_db: float) -> None:
        """Take a reading [dB] of the beam whose command had this ``time``."""
        link = self._links.get(peer)
        slot = self._settings.timing.slot
        deliver_signal(link, (peer, time, snr_db), self._time, slot, self._health)

    def bearings(
        self,
        time: float,
        own: OwnState,
        forecasts: Mapping[int, Forecast],
        peers: Sequence[PeerState],
        bounds: LinearisedBounds | MonteCarloBounds,
    ) -> tuple[list[Bearing], list[Bearing]]:
        """Return each peer's corrected bearing twice: as it is stated, and as it is planned for."""
        self._time = time
        to_world = frames.rotation_matrix(own.attitude.tolist())
        bearings = bounds.bearings(own, peers)
        for place, (peer, forecast) in enumerate(forecasts.items()):
            bearing = bearings[place]
            if math.isfinite(sum(bearing)) and bearing.distance >= _LEAST_DISTANCE:
                velocity = np.array(forecast.velocity(time))
                azimuth, polar, *arcs = self._links[peer].look(time, bearing, to_world, velocity)
                bearings[place] = Bearing(
                    azimuth, polar, *angle_bounds(polar, *arcs), bearing.distance
                )
        return bearings, bearings

    def plan(self, bearings: Mapping[int, Bearing]) -> dict[int, Beam]:
        """Return the beams of the links that have this slot, probes included."""
        worths = {}
        for peer, bearing in bearings.items():
            gains = self._links[peer].gains()
            worths[peer] = self._links[peer].worth(gains, self._rates(gains, bearing.distance))
        beams = self._table.best(worths)
        for peer, beam in beams.items():
            self._links[peer].fly(self._table.line(beam))
        return beams

    def vouches_for(self, peer: int) -> bool:
        """Return whether readings bear out a link's aim, and name the cause if they do not."""
        link = self._links[peer]
        if link.silent(self._time):
            cause = "is the driver running? If so, the path is blocked or the beam is off"
            message = f"no signal readings of UAV {peer}: {cause}"
            self._health.note(self._time, "signal_silent", message, peer)
            return False
        if kind := link.quality.fault:
            message = (
                f"signal readings of UAV {peer} are {kind}: they do not answer to the beam, "
                "and navigation alone aims it"
            )
            self._health.note(self._time, f"signal_{kind}", message, peer)
        elif link.blocked:
            cause = "our aim is good, so the path is blocked or the peer's aim is off"
            message = f"the signal of UAV {peer} has dropped: {cause}"
            self._health.note(self._time, "signal_blocked", message, peer)
        return link.trusted
