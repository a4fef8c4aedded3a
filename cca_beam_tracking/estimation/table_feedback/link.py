"""One link of a table radio: its corrected bearing, and what each line is worth in a slot.

The error is the memory's, which lasts, plus the particles', which passes. A line is worth its mean
rate over the particles. In a slot that will be read it is worth more::

    worth = rate + w sqrt(regret) information

``regret`` is the rate that knowing the direction would add, so probes stop as it nears nothing.
"""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from cca_beam_tracking.antenna.beam import Bearing
from cca_beam_tracking.antenna.patterns import BeamPatterns
from cca_beam_tracking.common.types import Floats
from cca_beam_tracking.estimation.calibration import deviations_for
from cca_beam_tracking.estimation.feedback.cadence import Cadence
from cca_beam_tracking.estimation.table_feedback.checks import Checks
from cca_beam_tracking.estimation.table_feedback.memory import ErrorMemory
from cca_beam_tracking.estimation.table_feedback.particles import Particles
from cca_beam_tracking.estimation.table_feedback.readings import ReadingQuality
from cca_beam_tracking.settings import Settings

_CURIOSITY = 1.5
"""w, with rates in dB."""
_FIRST_SCATTER, _SCATTERS, _SCATTER_TIME = 0.06, (0.02, 0.2), 20.0
"""The passing error beyond the stated one: at first and its range [rad]; its memory [s]."""
_WIDEST = 0.25
"""No deviation of the passing error is taken to be greater [rad]. Checks search further."""
_RENEWAL = 1.5
"""When that deviation falls by this factor at once, navigation has found the peer anew."""
_LESSON_PERIOD, _LESSON_REPEATS = 0.2, 10.0
"""The memory learns once in this time [s]; so many lessons in a row count as one."""
_DEPTH = 30.0
"""No gain counts as further than this below the radio's peak [dB]."""
_KEPT_FOR = 1.0
"""A reading may come this late [s]."""
_SEARCH, _SEARCH_DRAWS = 0.3, 16
"""A check aims at the first of so many directions, drawn with this deviation [rad], ..."""
_FAR = 6.0
"""... whose best line should read this much weaker than the chosen one [dB]."""
_CLEAR, _FOUND, _WEAK = 2.0, 3.0, 6.0
"""Deviations of noise that make a reading clearly other; a find's rise and a weak level [dB]."""
_BLOCKED = 10.0
"""A level this far below the usual is named [dB]."""
_MARGIN = 1.2
"""On the particles' deviation, for a bound: a few hundred of them miss the tails."""


class Flown(NamedTuple):
    """What a reading of one slot is weighed against."""

    time: float
    line: int
    axes: Floats
    """Rows along the navigation's bearing, across and down, in the array's frame."""
    lasting: Floats
    """The memory's error then [rad]."""
    distance: float
    check: tuple[int, Floats] | None = None
    """In a check: the line that was best, and the error that the check aimed at [rad]."""


class TableLink:
    """Call :meth:`look`, :meth:`worth` and :meth:`fly` in each slot that the link has."""

    def __init__(
        self,
        settings: Settings,
        patterns: BeamPatterns,
        rng: np.random.Generator,
        mounting: tuple[Floats, Floats] | None,
    ) -> None:
        self._settings, self._patterns, self._rng = settings, patterns, rng
        self._mounting = mounting
        self._deviations = deviations_for(settings.bounds.confidence)
        self.cadence = Cadence(settings.feedback.rate, settings.timing.slot)
        self.quality = ReadingQuality()
        self._flown: deque[Flown] = deque(maxlen=math.ceil(_KEPT_FOR / settings.timing.slot))
        self._now = Flown(-math.inf, 0, np.eye(3), np.zeros(2), 1.0)
        self._heard = self._taught = -math.inf
        self._check: tuple[int, tuple[int, Floats]] | None = None
        self.correction = (0.0, 0.0)
        """The arcs that were last added to the bearing, across and down [rad]."""
        self._forget()

    def _forget(self) -> None:
        self.memory = ErrorMemory(self._settings.feedback, self._mounting)
        self._particles: Particles | None = None
        self._checks = Checks()
        self._spread = np.zeros(2)
        self._scatter = np.full(2, _FIRST_SCATTER**2)

    @property
    def trusted(self) -> bool:
        """Whether the readings are sound, and checks bear out the aim."""
        return self.quality.trusted and self._checks.trusted

    @property
    def blocked(self) -> bool:
        """Whether the level is far below its usual, though the aim is trusted."""
        return self.trusted and self._particles is not None and self._particles.shortfall > _BLOCKED

    def silent(self, time: float) -> bool:
        """Return whether readings are overdue."""
        return time - self._heard > max(0.5, 4 * self.cadence.interval)

    def look(
        self, time: float, bearing: Bearing, to_world: Floats, velocity: Floats
    ) -> tuple[float, ...]:
        """Return the corrected azimuth and polar angle, and bounds on the arcs across and down.

        ``bearing`` is navigation's, and ``velocity`` the peer's in the world frame [m/s].
        """
        azimuth, polar, azimuth_bound, polar_bound, distance = bearing
        cosine, sine = math.cos(azimuth), math.sin(azimuth)
        level, up = math.sin(polar), math.cos(polar)
        axes = np.array(
            (
                (level * cosine, level * sine, up),
                (-sine, cosine, 0),
                (up * cosine, up * sine, -level),
            )
        )
        self.memory.look(axes, to_world, velocity, distance)
        lasting, doubt = self.memory.expected()
        stated = np.square((azimuth_bound * level, polar_bound)) / self._deviations**2
        spread = np.sqrt(np.minimum(doubt + self._scatter + stated, _WIDEST**2))
        if self._particles is None or (spread * _RENEWAL < self._spread).any():
            usual = self._particles.usual_level if self._particles else math.nan
            self._particles = Particles(spread, self._rng, usual)
        else:
            self._particles.drift(time - self._now.time, spread)
        self._spread = spread
        mean, variance = self._particles.moments()
        if time - self._taught >= _LESSON_PERIOD and self._heard > self._taught and self.trusted:
            self._teach(time, mean, variance, spread**2, stated)
            # The sum of the two errors is what the readings showed, and stays.
            moved = self.memory.expected()[0] - lasting
            self._particles.errors -= moved
            lasting, mean = lasting + moved, mean - moved
        self._now = Flown(time, 0, axes, lasting, distance)
        across, down = (lasting + mean).tolist()
        self.correction = across, down
        x, y, z = np.dot((1, across, down), axes).tolist()
        polar = math.atan2(math.hypot(x, y), z)
        arcs = (_MARGIN * self._deviations * np.sqrt(variance)).tolist()
        return math.atan2(y, x), polar, *arcs

    def _teach(
        self, time: float, mean: Floats, variance: Floats, prior: Floats, stated: Floats
    ) -> None:
        self.memory.age(min(time - self._taught, 10 * _LESSON_PERIOD))
        self._taught = time
        for axis in np.flatnonzero(variance < 0.7 * prior).tolist():
            # The readings' own part: the particles' Gaussian, divided by the one they began as.
            told = 1 - variance[axis] / prior[axis]
            surplus, noise = mean[axis] / told, variance[axis] / told
            passing = self._scatter[axis] + stated[axis]
            self.memory.learn(axis, surplus, _LESSON_REPEATS * (noise + passing))
            seen = mean[axis] ** 2 + variance[axis] - stated[axis]
            self._scatter[axis] += _LESSON_PERIOD / _SCATTER_TIME * (seen - self._scatter[axis])
        self._scatter = self._scatter.clip(*np.square(_SCATTERS))

    def gains(self, slot: Flown | None = None) -> Floats:
        """Return each line's power gain for each particle, in this slot or an earlier."""
        assert self._particles
        _, _, axes, lasting, *_ = slot or self._now
        return self._patterns.gains(axes[0] + (lasting + self._particles.errors) @ axes[1:])

    def worth(self, gains: Floats, rates: Floats) -> Floats:
        """Return each line's worth [dB], from its gain and its rate for each particle."""
        assert self._particles
        time, weights = self._now.time, self._particles.weights
        mean, self._check = weights @ rates, None
        if self.cadence.number(time) is None:
            return mean
        levels, silent = self._decibels(gains), self.silent(time)
        weak = self._particles.shortfall > _WEAK
        if self._checks.due(time, self.cadence.interval, weak=weak, silent=silent) and mean.any():
            self._check = self._far_line(int(mean.argmax()), weights @ levels)
            if self._check:
                return mean + (mean.max() + 1) * (np.arange(len(mean)) == self._check[0])
        if self.quality.fault or silent:
            return mean
        regret = max(weights @ rates.max(axis=1) - mean.max(), 0.0)
        information = self._particles.information(levels, self.quality.noise)
        # A reading that is on its way will tell the same.
        for flown in reversed(self._flown):
            if flown.time <= self.cadence.newest:
                break
            information[flown.line] *= 0.5
        return mean + _CURIOSITY * math.sqrt(regret) * information * (mean > 0)

    def _far_line(self, best: int, levels: Floats) -> tuple[int, tuple[int, Floats]] | None:
        """Return the line for a check, and what :class:`Flown` keeps of it."""
        _, _, axes, lasting, *_ = self._now
        far = levels <= levels[best] - _FAR
        if not far.any():
            # No other beam would be much worse, or much better.
            self._checks.flown(self._now.time)
            self._checks.add(passed=True)
            return None
        errors = _SEARCH * self._rng.standard_normal((_SEARCH_DRAWS, 2))
        for error, gains in zip(
            errors, self._patterns.gains(axes[0] + errors @ axes[1:]), strict=True
        ):
            if gains.any() and far[line := int(gains.argmax())]:
                return line, (best, error - lasting)
        return int(self._rng.choice(np.flatnonzero(far))), (best, errors[0] - lasting)

    def fly(self, line: int) -> None:
        """Take the line that was commanded in this slot."""
        check = self._check[1] if self._check and self._check[0] == line else None
        if self._check:
            self._checks.flown(self._now.time)
        self._flown.append(self._now._replace(line=line, check=check))

    def flown_at(self, time: float) -> Flown | None:
        """Return the slot whose command had this time, if it had a beam and is not too old."""
        slot = self._settings.timing.slot
        for flown in reversed(self._flown):
            if -slot / 4 <= time - flown.time < slot * 3 / 4:
                return flown if self._now.time - time <= _KEPT_FOR else None
        return None

    def add_reading(self, now: float, flown: Flown, reading: float) -> None:
        """Take the level that was read in a slot [dB]."""
        self._pass_unread_check(flown.time)
        self.cadence.add(flown.time)
        sound, found = not self.quality.fault, self.silent(now)
        self._heard = now
        self.quality.add(reading, flown.line)
        if self.quality.fault:
            self._taught = now
            if sound:
                # What such readings taught before they were found out was wrong.
                self._forget()
        elif self._particles:
            particles, noise = self._particles, self.quality.noise
            at_a_metre = reading + 20 * math.log10(flown.distance)
            if flown.check:
                best, error = flown.check
                rise = at_a_metre - particles.expected(self._decibels(self.gains(flown)[:, best]))
                self._checks.add(passed=not found and rise < -_CLEAR * noise)
                if found or rise > max(_FOUND, _CLEAR * noise):
                    particles.move_half(error)
            gains = self._decibels(self.gains(flown)[:, flown.line])
            self.quality.add_surprise(particles.weigh(gains, at_a_metre, noise))

    def _pass_unread_check(self, time: float) -> None:
        """A radio reads nothing of a beam that is too weak, so one reading missed is a pass."""
        newest = self.cadence.newest
        if 1.5 < (time - newest) / self.cadence.interval < 2.5 and any(
            flown.check and newest < flown.time < time for flown in self._flown
        ):
            self._checks.add(passed=True)

    def _decibels(self, gains: Floats) -> Floats:
        return 10 * np.log10(gains / self._patterns.peak_gain + 10 ** (-_DEPTH / 10))
