"""One link's side of the loop: what it has flown, and what its readings teach."""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from cca_beam_tracking.antenna.beam import Beam, Bearing
from cca_beam_tracking.antenna.propagation import unit_gain_snr
from cca_beam_tracking.antenna.steering import Steering
from cca_beam_tracking.common.types import Floats
from cca_beam_tracking.estimation.feedback.cadence import Cadence
from cca_beam_tracking.estimation.feedback.errors import ErrorFilter, Geometry
from cca_beam_tracking.estimation.feedback.likelihood import points, weigh
from cca_beam_tracking.estimation.feedback.monitor import LinkMonitor, Trust
from cca_beam_tracking.estimation.feedback.noise import LinkNoise
from cca_beam_tracking.estimation.feedback.probes import LOST_ANGLE, Probe, Prober
from cca_beam_tracking.settings import Settings

OLDEST = 1.0
"""A reading that comes later than this after its beam is dropped [s]."""
_BLOCK = 0.08
"""Readings are weighed together over this long, in which the error is taken to hold still [s]."""
_CALM = 0.001**2
"""With less wander [rad²] and nothing in doubt, blocks are twice as long and cost half as much."""
_OVERDUE, _LEAST_SILENCE = 2.5, 0.1
"""Readings have stopped after so many of their intervals, but no sooner than this [s]."""


def _root(covariance: Floats) -> Floats:
    """Return the Cholesky factor of a 3 by 3 covariance, whatever rounding has done to it."""
    (a, _, _), (b, c, _), (d, e, f) = covariance.tolist()
    a = math.sqrt(max(a, 1e-14))
    b, d = b / a, d / a
    c = math.sqrt(max(c - b * b, 1e-14))
    e = (e - b * d) / c
    return np.array(((a, 0, 0), (b, c, 0), (d, e, math.sqrt(max(f - d * d - e * e, 1e-6)))))


class Flown(NamedTuple):
    """One slot of a link, kept until its reading comes."""

    time: float
    probe: Probe
    beam: Beam
    bearing: Bearing
    geometry: Geometry
    errors: Floats
    """What the bearing had been corrected by: a value of the filter's state."""


class _Seen(NamedTuple):
    """A reading, with its beam's gain at each of the likelihood's points [dB]."""

    value: float
    gains: Floats

    @property
    def residual(self) -> float:
        return self.value - self.gains.item(0)


class LinkFeedback:
    """Keeps a link's beams until they are read, and updates the filter from the readings."""

    def __init__(
        self,
        settings: Settings,
        index: int,
        errors: ErrorFilter,
        steering: Steering,
        rng: np.random.Generator,
        *,
        follower: bool,
    ) -> None:
        self.index = index
        self.monitor = LinkMonitor(follower)
        self.noise = LinkNoise()
        self.cadence = Cadence(settings.feedback.rate, settings.timing.slot)
        self.prober = Prober(steering, self.cadence, self.monitor, rng, follower=follower)
        self._errors, self._steering = errors, steering
        self._radio, self._slot = settings.radio, settings.timing.slot
        self.flown: deque[Flown] = deque(maxlen=math.ceil(OLDEST / self._slot) + 1)
        self._block: list[tuple[Flown, float]] = []
        self._heard = self._updated = -math.inf
        self._before: _Seen | None = None
        self._check: _Seen | None = None
        self._hit: tuple[Flown, float] | None = None
        """A search that was read, and when, while no other beam was."""
        self._level_known = False

    def silent(self, time: float) -> bool:
        """Whether readings are overdue."""
        quiet = time - self._heard
        return quiet > _LEAST_SILENCE and quiet > _OVERDUE * self.cadence.interval

    def flown_at(self, time: float) -> Flown | None:
        """Return the slot whose beam applied at ``time``, if it is still kept."""
        for flown in reversed(self.flown):
            if flown.time <= time + self._slot / 4:
                return flown if time - flown.time < self._slot * 3 / 4 else None
        return None

    def add_reading(self, now: float, flown: Flown, snr_db: float) -> None:
        """Take a reading that is newer than the last."""
        self.cadence.add(flown.time)
        if flown.probe is Probe.SEARCH:
            if self.silent(now):
                self._hit = self._hit or (flown, now)
            return
        if self.silent(now):
            self.monitor.suspect()
            self._before = self._check = None
        self._heard, self._hit = now, None
        self.monitor.add_reading(snr_db, self.noise.floor)
        distance = max(flown.bearing.distance, self._radio.wavelength)
        path = 10 * math.log10(unit_gain_snr(self._radio, distance) + 1e-300)
        self._block.append((flown, snr_db - path))

    def due(self, time: float) -> bool:
        """Whether there is something to learn from."""
        interval = self.cadence.interval
        if self._hit:
            return time - self._hit[1] > _OVERDUE * interval
        span = len(self._block) * interval + 1e-6
        if span < _BLOCK:
            return bool(self._block) and self.silent(time)
        calm = self.monitor.sure and self.noise.wander < _CALM and self.noise.burst < 0.01
        return span > 2 * _BLOCK or len(self._block) < 8 or not calm or self.silent(time)

    def learn(self, time: float, blur: float) -> None:
        """Update the filter from the readings that wait.

        ``blur`` is the squared ratio of navigation's passing error to the beam's width.
        """
        if self._hit:
            self._move_to(self._hit[0])
            self._heard, self._hit = time, None
            return
        block, self._block = self._block, []
        errors, geometry = self._errors, block[len(block) // 2][0].geometry
        jacobian, view = geometry.jacobian(), errors.views[self.index]
        applied = np.array([flown.errors for flown, _ in block])[:, view].dot(jacobian[:2].T)
        readings = np.array([[value] for _, value in block])
        aims = [(flown.beam, flown.bearing) for flown, _ in block]
        if not self._level_known:
            gains = self._steering.gains(aims, np.zeros((len(aims), 2, 1)))
            errors.set_level(self.index, float(np.mean(readings - gains)))
            self._level_known = True
        mean, covariance = errors.moments(self.index, jacobian)
        root = _root(covariance)
        spread = root[:2, :2].dot(points()[0])
        gains = self._steering.gains(aims, (mean[:2] - applied)[..., None] + spread)
        step, self._updated = min(time - self._updated, OLDEST), time
        wrong = self._judge(block, gains)
        if self.monitor.trust is Trust.DEAF:
            return
        if wrong:
            self._level_known = False
            if strikes := self.monitor.strikes:
                errors.doubt(self.index, LOST_ANGLE * strikes, geometry.distance)
            return
        # On a main lobe an error e loses 14 (e / w)² dB. This is that loss's variance.
        noise = self.noise.reading + 20 * blur + 400 * blur**2
        posterior = weigh(readings - mean[2] - gains, root, noise)
        errors.update(self.index, jacobian, root, *posterior)
        self.noise.add_update(posterior, step)
        self.monitor.add_level(mean.item(2) + root[2].dot(posterior.shift), step)

    def _judge(self, block: list[tuple[Flown, float]], gains: Floats) -> bool:
        """Compare each check with the readings on either side. Return whether the aim is wrong."""
        wrong = False
        for (flown, value), at_points in zip(block, gains, strict=True):
            seen, before, check = _Seen(value, at_points), self._before, self._check
            if flown.probe is Probe.CHECK:
                self._check = seen
                continue
            if before and check:
                dips, weights = check.gains - before.gains, points()[1]
                dip, moved = weights.dot(dips), seen.residual - before.residual
                # If the level moved meanwhile, half of that is put down to each side.
                noise = 1.5 * self.noise.reading + max(moved**2 - 2 * self.noise.reading, 0) / 4
                change = check.value - before.value - moved / 2
                wrong |= self.monitor.add_check(change, dip, weights.dot((dips - dip) ** 2), noise)
            self._before, self._check = seen, None
            self.noise.add_residual(seen.residual)
        return wrong

    def _move_to(self, hit: Flown) -> None:
        """A search was read and the beams around it were not: the peer is within that one."""
        errors, bearing = self._errors, hit.bearing
        errors.doubt(self.index, LOST_ANGLE, bearing.distance)
        jacobian = hit.geometry.jacobian()
        mean, covariance = errors.moments(self.index, jacobian)
        root = _root(covariance)
        across = math.remainder(hit.beam.azimuth - bearing.azimuth, math.tau)
        innovation = jacobian[:2].dot(hit.errors[errors.views[self.index]]) - mean[:2]
        innovation += across * math.sin(bearing.polar), hit.beam.polar - bearing.polar
        # A Kalman update, with a deviation of a third of the way to that beam's null.
        deviations = np.array(self._steering.widths(hit.beam)) / 3
        measured = root[:2] / deviations[:, None]
        left = np.linalg.inv(np.eye(3) + measured.T.dot(measured))
        shift = left.dot(measured.T).dot(innovation / deviations)
        errors.update(self.index, jacobian, root, shift, left)
        self._level_known = False
        self.monitor.suspect()
