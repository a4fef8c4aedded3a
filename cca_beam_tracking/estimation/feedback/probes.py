"""The beams that a link flies in order to learn: nudges, checks and searches."""

from __future__ import annotations

import enum
from collections.abc import Sequence

import numpy as np

from cca_beam_tracking.antenna.beam import Beam, Bearing
from cca_beam_tracking.antenna.steering import Steering
from cca_beam_tracking.estimation.feedback.cadence import Cadence
from cca_beam_tracking.estimation.feedback.monitor import LinkMonitor, Trust

LOST_ANGLE = 0.03
"""How far off a beam that has lost its peer is first taken to be [rad]."""

# The signs of the nudges across and down, by reading. The leader's repeat after 4 and the
# follower's turn over, so they are orthogonal however far apart the two clocks are.
LEADER_NUDGES = ((1, 1), (-1, 1), (-1, -1), (1, -1)) * 2
FOLLOWER_NUDGES = ((1, 1), (-1, 1), (1, -1), (1, 1), (-1, -1), (1, -1), (-1, 1), (-1, -1))
_LEAST_NUDGE, _MOST_NUDGE, _MOST_RARE_NUDGE = 0.03, 0.25, 0.4
"""In widths from peak to null. The second costs 0.9 dB; the third is for few slots."""
_SEARCH_WIDTHS = (4, 2, 8, 3)
_WIDEST_SEARCH = 0.3
"""From peak to null [rad]. Two ends that are wider than this seldom hear each other at all."""


class Probe(enum.Enum):
    """What a slot's beam is for."""

    NUDGE = enum.auto()
    CHECK = enum.auto()
    SEARCH = enum.auto()


class Prober:
    """Turns one link's planned beams into those that are flown."""

    def __init__(
        self,
        steering: Steering,
        cadence: Cadence,
        monitor: LinkMonitor,
        rng: np.random.Generator,
        *,
        follower: bool,
    ) -> None:
        self._steering, self._cadence, self._monitor, self._rng = steering, cadence, monitor, rng
        self._nudges: Sequence[tuple[float, float]] = FOLLOWER_NUDGES if follower else LEADER_NUDGES
        self._checked = self._searches = 0
        self._silent_since: float | None = None

    def while_heard(
        self,
        time: float,
        beam: Beam,
        bearing: Bearing,
        deviations: tuple[float, float],
        widths: tuple[float, float],
    ) -> tuple[Probe, Beam]:
        """Return a check, if one is due, or else a nudge for an aim with these deviations [rad].

        A nudge d costs d², and leaves an error variance that falls as 1 / d. The sum is least
        where d² is half that variance, or more in proportion as fewer slots are nudged.
        """
        self._silent_since = None
        number, deaf = self._cadence.number(time), self._monitor.trust is Trust.DEAF
        if number is None:
            return Probe.NUDGE, beam
        if not 0 < number - self._checked < self._monitor.check_period(self._cadence.interval):
            self._checked = number
            return Probe.CHECK, self._steering.widened(beam, bearing, 3 if deaf else 2)
        if deaf:
            return Probe.NUDGE, beam
        duty = self._cadence.duty
        scale, most = (2 * duty) ** -0.5, _MOST_RARE_NUDGE + duty * (_MOST_NUDGE - _MOST_RARE_NUDGE)
        across, down = self._nudges[number % 8]
        across *= min(max(scale * deviations[0], _LEAST_NUDGE * widths[0]), most * widths[0])
        down *= min(max(scale * deviations[1], _LEAST_NUDGE * widths[1]), most * widths[1])
        return Probe.NUDGE, self._steering.nudged(beam, bearing, across, down)

    def while_silent(
        self,
        time: float,
        beam: Beam,
        bearing: Bearing,
        deviations: tuple[float, float],
        widths: tuple[float, float],
    ) -> tuple[Probe, Beam]:
        """Search in half the slots at first, and ever more seldom: the radio may have stopped.

        The greater the aim's ``deviations`` [rad], the less there is to lose by searching on.
        """
        if self._silent_since is None:
            self._silent_since = time
        rarest = 30 * self._cadence.duty / (1 + (max(deviations) / LOST_ANGLE) ** 2)
        period = 2 + min(8 * (time - self._silent_since) ** 2, rarest)
        if self._cadence.number(time) is None or self._rng.random() * period > 1:
            return Probe.NUDGE, beam
        self._searches += 1
        factor: float = _SEARCH_WIDTHS[self._searches % len(_SEARCH_WIDTHS)]
        factor = max(min(factor, _WIDEST_SEARCH / min(widths)), 1)
        # Wide beams find a strong link, and narrower ones, scattered, a weak link.
        scatter = 1.5 * np.maximum(deviations, LOST_ANGLE) * (factor < 4)
        across, down = self._rng.normal(0, scatter).tolist()
        widened = self._steering.widened(beam, bearing, factor)
        return Probe.SEARCH, self._steering.nudged(widened, bearing, across, down)
