"""What a designed table gives over its field of view, with perfect aim and no flight."""

from __future__ import annotations

import math
from typing import Literal

import numpy as np

from cca_beam_tracking.antenna.array import build_array
from cca_beam_tracking.antenna.power import capped_radio
from cca_beam_tracking.antenna.propagation import unit_gain_snr
from cca_beam_tracking.antenna.table import beam_table
from cca_beam_tracking.common.types import Floats
from cca_beam_tracking.evaluation.rates import decibels
from cca_beam_tracking.settings import Settings

DISTANCE = 100.0
"""Of the link whose share is given [m]."""
_DIRECTIONS, _STRIDE = 233, 144
"""A Fibonacci lattice, even over the solid angle."""


def table_reach(settings: Settings, role: Literal["leader", "follower"]) -> tuple[float, float]:
    """Return the mean gain of the best beam [dBi], and the share with such tables at both ends."""
    own, other = (
        _gains(settings, role),
        _gains(settings, "leader" if role == "follower" else "follower"),
    )
    strength = unit_gain_snr(capped_radio(settings), DISTANCE)
    kept, limit = (
        np.log1p(strength * np.outer(*ends)).sum() for ends in zip(own, other, strict=True)
    )
    return float(decibels(own[0]).mean()), float(kept / limit) if limit else 0.0


def _gains(settings: Settings, role: Literal["leader", "follower"]) -> tuple[Floats, Floats]:
    """Return the gain of the best beam, and of the whole array, toward each direction."""
    array = build_array(settings, role)
    beams, (width, height) = beam_table(array, settings), settings.codebook.field_of_view()
    points = np.arange(_DIRECTIONS)
    across, down = (np.array((points, points * _STRIDE % _DIRECTIONS)) + 0.5) / _DIRECTIONS - 0.5
    azimuth = across * min(width, array.layout.coverage(array.columns))
    polar = np.arccos(2 * down * math.sin(height / 2))
    each = (np.tile(angles, (len(beams), 1)) for angles in (azimuth, polar))
    return array.gain(beams, *each).max(axis=0), array.ideal_gain(azimuth, polar)
