"""The choice of beams for a radio that can use only those of its table."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from scipy.optimize import linear_sum_assignment

from cca_beam_tracking.antenna.array import AntennaArray
from cca_beam_tracking.antenna.beam import Beam, Bearing
from cca_beam_tracking.antenna.table import beam_table
from cca_beam_tracking.settings import Settings

_NO_GAIN = 1e-9


class TableAssignment:
    """Gives each link a line of the table, for the greatest product of gains."""

    def __init__(self, array: AntennaArray, settings: Settings) -> None:
        self._array = array
        self._beams = beam_table(array, settings)
        self._fields = np.array(self._beams, dtype=float)
        row, rows, column, columns = self._fields[:, :4].T
        # The subarrays are of one size, so two overlap if their first elements are that near.
        apart = np.abs(column[:, None] - column)
        self._conflicts = np.minimum(apart, array.columns - apart) < columns
        self._conflicts &= np.abs(row[:, None] - row) < rows

    def assign(self, bearings: Mapping[int, Bearing]) -> dict[int, Beam]:
        """Return a beam for each peer that a free one reaches. No two share an element."""
        if not bearings:
            return {}
        directions = np.array([bearing[:2] for bearing in bearings.values()]).T
        azimuths, polars = np.repeat(directions[:, None], len(self._beams), axis=1)
        gains = self._array.gain(self._fields, azimuths, polars).T
        matched = dict(zip(*linear_sum_assignment(-np.log(gains + _NO_GAIN)), strict=True))
        free = np.ones(len(self._beams), dtype=bool)
        beams = {}
        for link, peer in enumerate(bearings):
            line = matched.get(link)
            if line is None or not free[line]:
                # On a small array, some lines share elements.
                line = (gains[link] * free).argmax()
            if free[line] and gains[link, line] > _NO_GAIN:
                beams[peer] = self._beams[line]
                free &= ~self._conflicts[line]
        return beams
