"""The choice of beams for a radio that can use only those of its table."""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping

import numpy as np
from scipy.optimize import linear_sum_assignment

from cca_beam_tracking.antenna.array import AntennaArray
from cca_beam_tracking.antenna.beam import Beam, Bearing
from cca_beam_tracking.antenna.patterns import BeamPatterns, sampled_grid
from cca_beam_tracking.antenna.table import beam_table
from cca_beam_tracking.beams.view import View
from cca_beam_tracking.common.types import Floats
from cca_beam_tracking.settings import Settings

_NO_GAIN = 1e-9


class TableAssignment:
    """Gives each link a line of the table, for the greatest product of gains."""

    def __init__(self, array: AntennaArray, settings: Settings) -> None:
        self._array = array
        self._beams = beam_table(array, settings)
        self._spans = settings.codebook.field_of_view()
        self._fields = np.array(self._beams, dtype=float)
        row, rows, column, columns = self._fields[:, :4].T
        # The subarrays are of one size, so two overlap if their first elements are that near.
        apart = np.abs(column[:, None] - column)
        self._conflicts = np.minimum(apart, array.columns - apart) < columns
        self._conflicts &= np.abs(row[:, None] - row) < rows

    @functools.cached_property
    def patterns(self) -> BeamPatterns:
        """The lines' gains on a grid, which is quicker than the sum over elements."""
        return BeamPatterns(sampled_grid(self._array, self._beams))

    def view(self, bearing: Bearing) -> View:
        """Return whether the table was designed for a direction."""
        width, height = self._spans
        inside = (
            abs(bearing.azimuth) <= width / 2 and abs(bearing.polar - math.pi / 2) <= height / 2
        )
        return View.INSIDE if inside else View.FRINGE

    def assign(self, bearings: Mapping[int, Bearing]) -> dict[int, Beam]:
        """Return a beam for each peer that a free one reaches. No two share an element."""
        if not bearings:
            return {}
        directions = np.array([bearing[:2] for bearing in bearings.values()]).T
        azimuths, polars = np.repeat(directions[:, None], len(self._beams), axis=1)
        gains = self._array.gain(self._fields, azimuths, polars).T
        worths = np.log(np.maximum(gains / _NO_GAIN, 1))
        return self.best(dict(zip(bearings, worths, strict=True)))

    def best(self, worths: Mapping[int, Floats]) -> dict[int, Beam]:
        """Return lines that share no element, for the greatest sum of worths above 0."""
        if not worths:
            return {}
        pairs = linear_sum_assignment(np.array(list(worths.values())), maximize=True)
        matched = dict(zip(*pairs, strict=True))
        free = np.ones(len(self._beams), dtype=bool)
        beams = {}
        for link, (peer, worth) in enumerate(worths.items()):
            line = matched.get(link)
            if line is None or not free[line]:
                # On a small array, some lines share elements.
                line = (worth * free).argmax()
            if free[line] and worth[line] > 0:
                beams[peer] = self._beams[line]
                free &= ~self._conflicts[line]
        return beams

    def line(self, beam: Beam) -> int:
        """Return a beam's place among the patterns."""
        return beam.table_index
