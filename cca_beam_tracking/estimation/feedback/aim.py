"""How well one link's aim is known: the bound that it states, and the width that it plans for."""

from __future__ import annotations

import math
from collections.abc import Sequence

from cca_beam_tracking.antenna.beam import Beam, Bearing
from cca_beam_tracking.antenna.steering import Steering
from cca_beam_tracking.common.types import Floats
from cca_beam_tracking.estimation.calibration import deviations_for
from cca_beam_tracking.estimation.feedback.errors import ErrorFilter, Geometry
from cca_beam_tracking.estimation.feedback.link import Flown, LinkFeedback
from cca_beam_tracking.estimation.feedback.monitor import Trust
from cca_beam_tracking.estimation.feedback.probes import LOST_ANGLE
from cca_beam_tracking.estimation.feedback.shrinkage import Shrinkage
from cca_beam_tracking.motion.state import OwnDetail
from cca_beam_tracking.settings import Settings

# Tuned on the cases of docs/results.md.
_LOOK_SLOTS = 8
"""The deviations are worked out after each update, and at least once in so many slots."""
_DRIFT_OF_CORRECTION = 0.06
"""A large error drifts faster than a small one: by at least this part of itself in a second."""
_UNSEEN_HEADING = 0.0035
"""A compass's error can move this far [rad] before small nudges show it. It costs under 0.1 dB."""
_LARGE_JITTER = 0.1
"""Of a beam's width. The stated bound counts jitter this large twice: set on `vicon_tilt`."""
_PLANNING_MARGIN = 1.3
"""The choice of a width takes most of a bound for its tail, and these errors are Gaussian."""
_FOLLOWERS_BLAME = 0.3
"""Of a burst of scatter. The leader's beam is the narrower, and far likelier to be the cause."""


class LinkAim:
    """Adds the filter's doubt to a link's bounds, and flies its probes."""

    def __init__(
        self,
        settings: Settings,
        link: LinkFeedback,
        errors: ErrorFilter,
        shrinkage: Shrinkage,
        steering: Steering,
        follower: bool,
    ) -> None:
        self.link = link
        self.learnt_at = -math.inf
        self.deviations = (LOST_ANGLE, LOST_ANGLE)
        """The filter's, across and down [rad]."""
        self._errors, self._shrinkage, self._steering = errors, shrinkage, steering
        self._in_bound = deviations_for(settings.bounds.confidence)
        self._blame = _FOLLOWERS_BLAME if follower else 1.0
        self._shrunk = self.deviations
        self._widths, self._narrowest = (0.0, 0.0), math.pi
        self._shape: tuple[int, int] | None = None
        self._navigation = 0.0
        """How wrong navigation says that it is, or has been shown to be [rad]."""
        self._since_look = _LOOK_SLOTS
        self._passing: Bearing | None = None
        self._geometry: Geometry | None = None

    def learn(self, time: float) -> None:
        """Update the filter from the readings that wait."""
        assert self._passing
        _, polar, azimuth_bound, polar_bound, _ = self._passing
        across, down = (
            azimuth_bound * math.sin(polar) / self._widths[0],
            polar_bound / self._widths[1],
        )
        self.link.learn(time, (across**2 + down**2) / self._in_bound**2)
        self.learnt_at, self._since_look = time, _LOOK_SLOTS

    def bounded(
        self,
        time: float,
        passing: Bearing,
        geometry: Geometry,
        peer_variance: Sequence[float],
        own: OwnDetail,
    ) -> tuple[Bearing, Bearing]:
        """Return the bearing to state, and the one to plan for.

        Parameters
        ----------
        passing
            The corrected bearing, bounded by the errors that pass before a reading can come.
        peer_variance
            Of the peer's position, as its sensor states it [m²].
        """
        self._passing, self._geometry, link = passing, geometry, self.link
        if self._since_look >= _LOOK_SLOTS:
            self._look(geometry, own.reported_position_variance + peer_variance, own)
        self._since_look += 1
        burst, jitter = self._blame * link.noise.burst * self._narrowest, link.noise.jitter
        jitter *= 1 + jitter / _LARGE_JITTER
        # Scatter does not tell which end or axis it comes from, so each bound allows for it.
        across = math.hypot(self.deviations[0], burst, jitter * self._widths[0], _UNSEEN_HEADING)
        down = math.hypot(self.deviations[1], burst, jitter * self._widths[1])
        stated = self._widened(passing, across, down)
        across, down = self._shrunk
        if link.silent(time) or link.monitor.trust is Trust.DEAF:
            # With nothing to learn from, a beam made wide for errors that may not exist is a loss.
            across, down = min(across, self._navigation), min(down, self._navigation)
            return stated, self._widened(passing, across, down)
        across, down = math.hypot(across, burst), math.hypot(down, burst)
        return stated, self._widened(passing, _PLANNING_MARGIN * across, _PLANNING_MARGIN * down)

    def fly(self, time: float, beam: Beam, bearing: Bearing, applied: Floats) -> Beam:
        """Return the beam to fly in place of the planned one, and keep it for its reading."""
        assert self._geometry
        link = self.link
        shape = beam.layer_rows, beam.layer_columns
        if self._since_look == 1 or self._shape != shape:
            self._shape, self._widths = shape, self._steering.widths(beam)
            self._narrowest = min(self._narrowest, *self._widths)
        if link.silent(time):
            probe, beam = link.prober.while_silent(
                time, beam, bearing, self.deviations, self._widths
            )
        else:
            probe, beam = link.prober.while_heard(time, beam, bearing, self._shrunk, self._widths)
        link.flown.append(Flown(time, probe, beam, bearing, self._geometry, applied))
        return beam

    def correction(self, applied: Floats) -> tuple[float, float]:
        """Return the arcs across and down by which ``applied`` moves the bearing [rad]."""
        if not self._geometry:
            return 0.0, 0.0
        moved = self._geometry.jacobian().dot(applied[self._errors.views[self.link.index]])
        return moved.item(0), moved.item(1)

    def _look(self, geometry: Geometry, stated: Floats, own: OwnDetail) -> None:
        index, noise, jacobian = self.link.index, self.link.noise, geometry.jacobian()
        mean, covariance = self._errors.moments(index, jacobian)
        correction = mean.item(0) ** 2 + mean.item(1) ** 2
        drift = (noise.drift + _DRIFT_OF_CORRECTION**2 * correction) * geometry.distance**2
        if self._errors.state_link(index, stated, drift, noise.wander):
            covariance = self._errors.moments(index, jacobian)[1]
        self.deviations = math.sqrt(covariance.item(0, 0)), math.sqrt(covariance.item(1, 1))
        self._shrunk = self._shrinkage.deviations(index, jacobian)
        attitude = max(own.reported_attitude_variance.tolist())
        admitted = max(stated.tolist()) / geometry.distance**2 + attitude
        self._navigation = math.sqrt(admitted + correction)
        self.link.monitor.in_need = admitted > (LOST_ANGLE / 2) ** 2
        self._since_look = 0

    def _widened(self, bearing: Bearing, across: float, down: float) -> Bearing:
        """Add an error with these deviations [rad] to a bearing's bounds."""
        azimuth, polar, azimuth_bound, polar_bound, distance = bearing
        level = math.sin(polar)
        across = math.hypot(math.tan(min(azimuth_bound, 1.57)) * level, self._in_bound * across)
        down = math.hypot(polar_bound, self._in_bound * down)
        if azimuth_bound < math.pi and down < level:
            azimuth_bound = math.atan2(across, math.sqrt(level**2 - down**2))
        else:
            azimuth_bound = math.pi
        return Bearing(azimuth, polar, azimuth_bound, min(down, math.pi), distance)
