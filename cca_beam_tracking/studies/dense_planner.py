"""Algorithms 3 and 1 as the paper writes them, with an entry for every element in every vector.

This is the reference that the separable form is tested and timed against. It ignores phase bits
and dead elements. Each candidate gets a whole steering vector, which is then masked; computing
the phases of its active elements alone would make this form about 2.5 times faster.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from cca_beam_tracking.antenna.array import build_array
from cca_beam_tracking.antenna.beam import Beam, Bearing
from cca_beam_tracking.antenna.codebook import Codebook
from cca_beam_tracking.beams.beamwidth.paper import first_best, range_ends
from cca_beam_tracking.beams.partition.paper import resolve_conflicts
from cca_beam_tracking.common.types import Complexes, Floats
from cca_beam_tracking.settings import Settings


class DensePlanner:
    """Chooses the leader's beams with one steering vector for each candidate codeword."""

    def __init__(self, settings: Settings) -> None:
        self._array = array = build_array(settings, "leader")
        self._codebook = Codebook(array, settings)
        x, y, z = np.broadcast_arrays(array.layout.x, array.layout.y, array.heights[:, None])
        self._positions = np.stack((x, y, z), axis=-1).reshape(-1, 3)

    def plan(self, bearings: Mapping[int, Bearing]) -> dict[int, Beam]:
        """Return a beam for each peer, by its id. No two share an element."""
        beams = {peer: self._two_step(bearing) for peer, bearing in bearings.items()}
        return resolve_conflicts(beams, self._array.rows, self._array.columns)

    def _two_step(self, bearing: Bearing) -> Beam:
        nearest, all_rows = self._codebook.nearest, self._array.rows
        azimuths, polars = range_ends(bearing)
        counts = range(1, self._codebook.usable_columns(bearing.azimuth) + 1)
        beams = [nearest(all_rows, columns, *bearing[:2]) for columns in counts]
        columns = self._best(beams, azimuths[:2], polars[:2]).columns
        beams = [nearest(rows, columns, *bearing[:2]) for rows in range(1, all_rows + 1)]
        return self._best(beams, azimuths[2:], polars[2:])

    def _best(self, beams: Sequence[Beam], azimuths: Floats, polars: Floats) -> Beam:
        """Return the beam whose least gain over some directions is greatest."""
        array = self._array
        elements = array.column_amplitudes(
            np.arange(array.columns), azimuths[:, None], polars[:, None]
        )
        steering = [self._steering(*direction) for direction in zip(azimuths, polars, strict=True)]
        responses = (np.tile(elements, array.rows) * steering).conj()
        gains = [np.abs(responses @ self._codeword(beam)).min() ** 2 for beam in beams]
        return beams[first_best(np.array(gains))]

    def _codeword(self, beam: Beam) -> Complexes:
        active = np.zeros((self._array.rows, self._array.columns))
        columns = np.arange(beam.column, beam.column + beam.columns) % self._array.columns
        active[beam.row : beam.row + beam.rows, columns] = 1 / math.sqrt(beam.rows * beam.columns)
        return active.ravel() * self._steering(beam.azimuth, beam.polar)

    def _steering(self, azimuth: float, polar: float) -> Complexes:
        level = math.sin(polar)
        direction = level * math.cos(azimuth), level * math.sin(azimuth), math.cos(polar)
        return np.exp(1j * (self._positions @ direction))
