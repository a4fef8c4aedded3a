"""The layered codebook. A layer is a subarray size; its codewords are computed from their index."""

from __future__ import annotations

import math

from cca_beam_tracking.antenna.array import AntennaArray
from cca_beam_tracking.antenna.beam import Beam
from cca_beam_tracking.settings import Settings

_DENSE_STEPS = 16
"""Steps of the dense grid between a beam's peak and its first null."""


class Codebook:
    """Codeword (i, j) of a layer points at (i + 1/2, j + 1/2) times the layer's two spacings."""

    def __init__(self, array: AntennaArray, settings: Settings) -> None:
        self.array = array
        self._layout = array.layout
        self._dense = settings.codebook.grid == "dense"
        self.column_cap = min(settings.array.max_active_columns or array.columns, array.columns)
        self.widest = min(self._layout.facing_range[self._dense], self.column_cap)
        """The most columns of any layer. The paper's grid stops at those that always face."""
        self._grids: dict[tuple[int, int], tuple[float, int, float, int]] = {}

    def usable_columns(self, azimuth: float) -> int:
        """Return the columns of the narrowest layer toward ``azimuth``."""
        return min(self._layout.facing_arc(azimuth)[1], self.widest)

    def grid(self, rows: int, columns: int) -> tuple[float, int, float, int]:
        """Return a layer's azimuth spacing [rad] and count, then its polar spacing and count."""
        grid = self._grids.get((rows, columns))
        if grid is None:
            across, down = (self._dense_spacing if self._dense else self._paper_spacing)(
                rows, columns
            )
            # Theorem 4: this many cover the sphere.
            counts = math.ceil(math.tau / across - 1e-9), math.ceil(math.pi / down - 1e-9)
            grid = self._grids[rows, columns] = (across, counts[0], down, counts[1])
        return grid

    def codeword(self, rows: int, columns: int, azimuth_index: int, polar_index: int) -> Beam:
        """Return a layer's codeword, on a subarray that is centred on it."""
        across, _, down, _ = self.grid(rows, columns)
        azimuth = math.remainder((azimuth_index + 0.5) * across, math.tau)
        polar = min((polar_index + 0.5) * down, math.pi)
        row, column = (self.array.rows - rows) // 2, self._layout.first_column(azimuth, columns)
        return Beam(
            row, rows, column, columns, azimuth, polar, rows, columns, azimuth_index, polar_index
        )

    def nearest(self, rows: int, columns: int, azimuth: float, polar: float) -> Beam:
        """Return the codeword of a layer that covers a direction."""
        across, azimuths, down, polars = self.grid(rows, columns)
        azimuth_index = min(int(azimuth % math.tau / across), azimuths - 1)
        return self.codeword(rows, columns, azimuth_index, min(int(polar / down), polars - 1))

    def turned(self, beam: Beam, azimuth: float, polar: float) -> Beam:
        """Return the beam on the same elements, with its layer's codeword for a direction."""
        across, azimuths, down, polars = self.grid(beam.layer_rows, beam.layer_columns)
        i, j = (
            min(int(azimuth % math.tau / across), azimuths - 1),
            min(int(polar / down), polars - 1),
        )
        aim = math.remainder((i + 0.5) * across, math.tau), min((j + 0.5) * down, math.pi)
        return Beam._make(beam[:4] + aim + beam[6:8] + (i, j) + beam[10:])

    def _paper_spacing(self, rows: int, columns: int) -> tuple[float, float]:
        """The lesser of the array's nominal beamwidth and its elements' coverage."""
        across = min(math.tau / columns, self._layout.coverage(columns))
        return across, min(math.tau / rows, math.pi)

    def _dense_spacing(self, rows: int, columns: int) -> tuple[float, float]:
        width, depth = self._layout.extent(columns)
        # Columns come into view only at multiples of a sixth of their pitch. With cell edges
        # there, a codeword has the same facing columns as every direction in its cell.
        edges = 6 * self.array.columns
        azimuths = edges * math.ceil(_DENSE_STEPS * width / edges)
        # Toward a pole it is the subarray's depth, or a plane's width, that narrows the beam.
        height = max(math.pi * rows, depth or width)
        return math.tau / azimuths, math.pi / math.ceil(_DENSE_STEPS * height / 2)
