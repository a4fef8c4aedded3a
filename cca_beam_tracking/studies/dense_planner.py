"""Algorithms 3 and 1 as the paper writes them: each gain is a sum over the active elements.

This is the reference that the separable form is tested and timed against, in plain NumPy. The
array's response is computed once for each direction, and a codeword for its own elements only.
It ignores phase bits and dead elements.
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
from cca_beam_tracking.common.types import Floats
from cca_beam_tracking.settings import Settings


class DensePlanner:
    """Chooses the leader's beams with one steering vector for each candidate codeword."""

    def __init__(self, settings: Settings) -> None:
        self._array = array = build_array(settings, "leader")
        self._codebook = Codebook(array, settings)
        x, y, z = np.broadcast_arrays(array.layout.x, array.layout.y, array.heights[:, None])
        self._positions = np.stack((x, y, z), axis=-1).transpose(1, 0, 2).copy()
        """In carrier phase, with shape (columns, rows, 3)."""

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
        spans = [(beam.column + np.arange(beam.columns)) % array.columns for beam in beams]
        used = np.unique(np.concatenate(spans))
        directions = np.array([_unit(*angles) for angles in zip(azimuths, polars, strict=True)])
        responses = np.zeros((array.columns, array.rows, len(directions)), dtype=complex)
        elements = array.column_amplitudes(used, azimuths[:, None], polars[:, None])
        responses[used] = elements.T[:, None] * np.exp(-1j * (self._positions[used] @ directions.T))
        gains = []
        for beam, columns in zip(beams, spans, strict=True):
            active = columns, slice(beam.row, beam.row + beam.rows)
            phases = self._positions[active].reshape(-1, 3) @ _unit(beam.azimuth, beam.polar)
            fields = np.exp(1j * phases) @ responses[active].reshape(len(phases), -1)
            gains.append(np.abs(fields).min() ** 2 / len(phases))
        return beams[first_best(np.array(gains))]


def _unit(azimuth: float, polar: float) -> tuple[float, float, float]:
    level = math.sin(polar)
    return level * math.cos(azimuth), level * math.sin(azimuth), math.cos(polar)
