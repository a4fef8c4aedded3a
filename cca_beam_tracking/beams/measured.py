"""The choice among a radio's own beams, by expected rate over the pointing error.

Beam b, on a link whose SNR at a gain of 1 is S, is worth E log(1 + S G_b(bearing + error)). The
error is Gaussian, with the deviations that the bearing's bounds stand for.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from statistics import NormalDist

import numpy as np

from cca_beam_tracking.antenna.beam import Beam, Bearing
from cca_beam_tracking.antenna.patterns import BeamPatterns, unit_vectors
from cca_beam_tracking.antenna.power import capped_radio, peak_gain
from cca_beam_tracking.antenna.propagation import unit_gain_snr
from cca_beam_tracking.beams.command import Role
from cca_beam_tracking.beams.view import View
from cca_beam_tracking.common.types import Floats
from cca_beam_tracking.estimation.calibration import deviations_for
from cca_beam_tracking.settings import Settings

_POINTS, _STRIDE = 89, 55
"""A Fibonacci lattice. No two points share a value on either axis, so narrow lobes are seen."""
_QUANTILES = np.array([NormalDist().inv_cdf((point + 0.5) / _POINTS) for point in range(_POINTS)])
_ERRORS = np.array((_QUANTILES, _QUANTILES[(np.arange(_POINTS) * _STRIDE + 17) % _POINTS]))
_STRENGTHS = (1e-4, 1e12)
"""Outside these the best beam no longer changes with S, and single precision would fail."""


class LineRates:
    """What each line of a table would carry, on one role's links."""

    def __init__(self, settings: Settings, role: Role) -> None:
        self._radio = capped_radio(settings)
        self._peer_gain = peak_gain(settings, role.other.value)

    def __call__(self, gains: Floats, distance: float) -> Floats:
        """Return 10 log10(1 + SNR), which is the rate in dB, for gains at a distance [m]."""
        strength = unit_gain_snr(self._radio, distance) * self._peer_gain
        strength = min(max(strength, _STRENGTHS[0]), _STRENGTHS[1])
        return np.log1p(strength * gains) * (10 / math.log(10))


class MeasuredChoice:
    """Gives each link its best line. Every RF chain can form any of them."""

    def __init__(self, patterns: BeamPatterns, settings: Settings, role: Role) -> None:
        self.patterns = patterns
        self._rates = LineRates(settings, role)
        self._errors = _ERRORS / deviations_for(settings.bounds.confidence)

    def view(self, bearing: Bearing) -> View:
        """Return whether the bearing was measured, or else some direction within its error."""
        if self.patterns.gains(unit_vectors(*np.array(bearing[:2]))[None]).any():
            return View.INSIDE
        return View.FRINGE if self._gains(bearing).any() else View.OUTSIDE

    def assign(self, bearings: Mapping[int, Bearing]) -> dict[int, Beam]:
        """Return a beam for each peer that may lie in a measured direction."""
        return self.best(
            {
                peer: self._rates(self._gains(bearing), bearing.distance).sum(axis=0)
                for peer, bearing in bearings.items()
            }
        )

    def best(self, worths: Mapping[int, Floats]) -> dict[int, Beam]:
        """Return each peer's line of the greatest worth, if that is above 0."""
        beams = self.patterns.beams
        return {peer: beams[worth.argmax()] for peer, worth in worths.items() if worth.max() > 0}

    def line(self, beam: Beam) -> int:
        """Return a beam's place among the patterns."""
        return self.patterns.beams.index(beam)

    def _gains(self, bearing: Bearing) -> Floats:
        across, down = self._errors
        azimuths = bearing.azimuth + bearing.azimuth_bound * across
        return self.patterns.gains(
            unit_vectors(azimuths, bearing.polar + bearing.polar_bound * down)
        )
