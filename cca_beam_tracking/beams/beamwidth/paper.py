"""The paper's choices of a codebook layer: Algorithm 3, its exhaustive form, and the narrowest."""

from __future__ import annotations

import math

import numpy as np

from cca_beam_tracking.antenna.array import row_gain
from cca_beam_tracking.antenna.beam import Beam, Bearing
from cca_beam_tracking.antenna.codebook import Codebook
from cca_beam_tracking.common.types import Floats, Ints


def range_ends(bearing: Bearing) -> tuple[Floats, Floats]:
    """Return the azimuths and polar angles of the azimuth range's two ends, then the polar's."""
    azimuth, polar = bearing.azimuth, bearing.polar
    across, down = min(bearing.azimuth_bound, math.pi), bearing.polar_bound
    return (
        np.array((azimuth - across, azimuth + across, azimuth, azimuth)),
        np.array((polar, polar, max(polar - down, 0.0), min(polar + down, math.pi))),
    )


def first_best(gains: Floats) -> int:
    """Return the place of the greatest gain. Of those equal but for rounding, the first wins."""
    return int(np.argmax(gains >= gains.max() * (1 - 1e-9) - 1e-18))


class EdgeGainSearch:
    """Finds the layer whose lesser gain at the ends of the error range is greatest."""

    def __init__(self, codebook: Codebook) -> None:
        self._codebook = codebook
        self._array = codebook.array
        self._rows = np.arange(1, codebook.array.rows + 1)
        grids = np.array(
            [
                [codebook.grid(rows, columns) for rows in self._rows.tolist()]
                for columns in range(1, codebook.widest + 1)
            ]
        )
        self._polar_spacing, self._polar_count = grids[..., 2], grids[..., 3]

    def narrowest(self, bearing: Bearing) -> Beam:
        """Return the codeword with every usable element, whatever the error."""
        columns = self._codebook.usable_columns(bearing.azimuth)
        return self._codebook.nearest(self._array.rows, columns, *bearing[:2])

    def two_step(self, bearing: Bearing) -> Beam:
        """Algorithm 3: the columns with all rows, against azimuth error; then the rows."""
        azimuths, polars = range_ends(bearing)
        beams = self._tallest(bearing)
        _, _, first, counts, azimuth, polar = np.array([beam[:6] for beam in beams]).T[..., None]
        columns = self._array.layout.spans(first[:, 0].astype(int), len(beams))
        aims = self._array.column_phases(columns, azimuth, polar)
        gains = self._column_gains(columns, counts, aims, azimuths[:2], polars[:2])
        gains *= row_gain(self._rows[-1:], math.cos(bearing.polar) - np.cos(polar[:, 0]))
        beam = beams[first_best(gains.min(axis=0))]
        gains = self._gains_by_rows(beam, bearing, azimuths[2:], polars[2:])
        return self._codebook.nearest(first_best(gains) + 1, beam.columns, *bearing[:2])

    def exhaustive(self, bearing: Bearing) -> Beam:
        """Try every layer against all four ends."""
        ends = range_ends(bearing)
        gains = [self._gains_by_rows(beam, bearing, *ends) for beam in self._tallest(bearing)]
        columns, rows = divmod(first_best(np.concatenate(gains)), self._array.rows)
        return self._codebook.nearest(rows + 1, columns + 1, *bearing[:2])

    def _tallest(self, bearing: Bearing) -> list[Beam]:
        """Return the codeword with all rows, for each count of columns."""
        nearest, rows = self._codebook.nearest, self._array.rows
        counts = range(1, self._codebook.usable_columns(bearing.azimuth) + 1)
        return [nearest(rows, columns, bearing.azimuth, bearing.polar) for columns in counts]

    def _gains_by_rows(
        self, beam: Beam, bearing: Bearing, azimuths: Floats, polars: Floats
    ) -> Floats:
        """Return the least gain over some directions, by count of rows on a beam's columns."""
        spacing, count = self._polar_spacing[beam.columns - 1], self._polar_count[beam.columns - 1]
        index = np.minimum(np.floor(bearing.polar / spacing), count - 1)
        polar = np.minimum((index + 0.5) * spacing, math.pi)
        columns = self._array.layout.spans(np.array(beam.column), beam.columns)
        aims = self._array.column_phases(columns, np.array(beam.azimuth), polar[:, None])
        fields = self._array.column_fields(columns, azimuths[:, None], polars[:, None])
        across = np.abs(fields @ np.exp(-1j * aims).T) ** 2 / beam.columns
        return (across * row_gain(self._rows, np.cos(polars)[:, None] - np.cos(polar))).min(axis=0)

    def _column_gains(
        self, columns: Ints, counts: Floats, aims: Floats, azimuths: Floats, polars: Floats
    ) -> Floats:
        """Return one row's gain with shape (directions, layers); ``columns`` is padded."""
        every = np.arange(self._array.columns)
        fields = self._array.column_fields(every, azimuths[:, None], polars[:, None])
        weights = np.exp(-1j * aims) * (np.arange(columns.shape[1]) < counts)
        return np.abs((fields[:, columns] * weights).sum(axis=-1)) ** 2 / counts[:, 0]
