"""Small changes to a chosen beam, and its gain near its aim: what feedback needs of a radio."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence

import numpy as np

from cca_beam_tracking.antenna.beam import Beam, Bearing
from cca_beam_tracking.antenna.codebook import Codebook
from cca_beam_tracking.common.types import Floats

_STEPS = 64
"""Entries of the lobes' table for each radian of phase."""
_NULL_DEPTH = 0.01
"""Errors within a slot fill a pattern's nulls to about this part of its peak."""
_WIDEST = 0.6
"""No probe takes a beam for wider than this, from peak to null [rad]."""


@functools.cache
def _lobes() -> Floats:
    """Return sinc² in dB, against the phase error at an aperture's edge."""
    phases = (np.arange(8 * _STEPS * 4) + 0.5) / _STEPS
    return 10 * np.log10(np.sinc(phases / math.pi) ** 2 + _NULL_DEPTH / (1 + (phases / 8) ** 2))


class Steering:
    """For a phased array. A beam stays within the subarray that the partition gave it.

    Its gain is modelled as that of two uniform apertures, one for its rows and one with the same
    second moments as its columns. Those are exact on the main lobe, and far cheaper than a sum.
    """

    def __init__(self, codebook: Codebook) -> None:
        self._codebook = codebook
        self._layout = codebook.array.layout
        self._spreads: dict[tuple[int, int], tuple[float, float, float]] = {}

    def widths(self, beam: Beam) -> tuple[float, float]:
        """Return the arcs from the peak to the first null, across and down [rad]."""
        (_, down, _), *columns = self._phases(beam, beam.azimuth, beam.polar)
        across = math.hypot(*(row[0] for row in columns))
        down = math.hypot(down, *(row[1] for row in columns))
        return math.pi / max(across, math.pi / _WIDEST), math.pi / max(down, math.pi / _WIDEST)

    def nudged(self, beam: Beam, bearing: Bearing, across: float, down: float) -> Beam:
        """Return the beam aimed these arcs off the bearing [rad]."""
        azimuth = bearing.azimuth + across / max(math.sin(bearing.polar), 2 * abs(across), 1e-9)
        polar = min(max(bearing.polar + down, 0.0), math.pi)
        return self._codebook.turned(beam, azimuth, polar)

    def widened(self, beam: Beam, bearing: Bearing, factor: float) -> Beam:
        """Return the beam on the middle of its subarray, ``factor`` times as wide each way."""
        columns = max(round(beam.columns / factor), 1)
        rows = max(round(beam.rows * beam.columns / columns / factor**2), 1)
        columns = max(round(beam.rows * beam.columns / rows / factor**2), 1)
        row = beam.row + (beam.rows - rows) // 2
        column = (beam.column + (beam.columns - columns) // 2) % self._layout.columns
        if not self._codebook.array.live_count(row, rows, column, columns):
            return beam
        aimed = self._codebook.nearest(rows, columns, bearing.azimuth, bearing.polar)
        return aimed._replace(row=row, column=column)

    def gains(self, aims: Sequence[tuple[Beam, Bearing]], errors: Floats) -> Floats:
        """Return each beam's gain [dB], shape (beams, points), toward points near its bearing.

        ``errors`` has shape (beams, 2, points): arcs across and down from each bearing [rad].
        """
        phases = np.array([self._phases(beam, *bearing[:2]) for beam, bearing in aims])
        edges = phases[..., :2] @ errors + phases[..., 2:]
        edges[:, 1] = np.hypot(edges[:, 1], edges[:, 2])
        lobes = _lobes().take((np.abs(edges[:, :2]) * _STEPS).astype(int), mode="clip")
        return lobes[:, 0] + lobes[:, 1] + [[self._peak(beam)] for beam, _ in aims]

    def _peak(self, beam: Beam) -> float:
        array = self._codebook.array
        live = beam.rows * beam.columns if array.intact else array.live_count(*beam[:4])
        facing = min(self._layout.facing_range[1] / beam.columns, 1.0)
        return 10 * math.log10(live * facing**2)

    def _phases(self, beam: Beam, azimuth: float, polar: float) -> list[tuple[float, float, float]]:
        """Return the phase errors at the edges of the rows, and of the columns along x and y.

        Each is linear in the arcs across and down from a direction: two slopes, then a constant.
        """
        cosine, sine = math.cos(azimuth), math.sin(azimuth)
        level, upright, aimed = math.sin(polar), math.cos(polar), math.sin(beam.polar)
        x = -sine, upright * cosine, level * cosine - aimed * math.cos(beam.azimuth)
        y = cosine, upright * sine, level * sine - aimed * math.sin(beam.azimuth)
        height = math.pi / 2 * math.sqrt(beam.rows**2 - 1)
        xx, xy, yy = self._spread(beam.column, beam.columns)
        return [
            (0.0, -height * level, height * (upright - math.cos(beam.polar))),
            (xx * x[0] + xy * y[0], xx * x[1] + xy * y[1], xx * x[2] + xy * y[2]),
            (yy * y[0], yy * y[1], yy * y[2]),
        ]

    def _spread(self, first: int, count: int) -> tuple[float, float, float]:
        """Return the Cholesky factor of three times the covariance of some columns' places."""
        if (first, count) not in self._spreads:
            columns = self._layout.spans(np.array(first), min(count, self._layout.columns))
            places = self._layout.x[columns], self._layout.y[columns]
            root = np.linalg.cholesky(3 * np.cov(places, bias=True) + 1e-9 * np.eye(2))
            self._spreads[first, count] = root.item(0, 0), root.item(1, 0), root.item(1, 1)
        return self._spreads[first, count]
