"""The best few beams of the codebook, for a radio that stores a table and takes an index.

A table must cover its field of view, so its beams are wide: over the whole sphere, a gain of G
needs some 3 G beams. They stand in rings, evenly spaced in the cosine of the polar angle. The count
of rings and the layer are those with the best harmonic mean of gain, a measure that no hole in the
coverage escapes.

Radios keep their tables, so the same settings must always give the same table.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from cca_beam_tracking.antenna.array import AntennaArray, row_gain
from cca_beam_tracking.antenna.beam import Beam
from cca_beam_tracking.antenna.codebook import Codebook
from cca_beam_tracking.common.types import Floats, Ints
from cca_beam_tracking.settings import Settings

_CELL = np.linspace(-0.5, 0.5, 9)
"""Where a beam's share of the sphere is sampled, in spacings from its aim."""
_SAMPLED_BEAMS = 7
_WIDTHS_TRIED = 16
_HOLE = 1e-6
"""The gain that a direction counts with when nothing covers it."""


class _View(NamedTuple):
    width: float
    """In azimuth [rad]."""
    top: float
    """The cosine of the least polar angle."""


def beam_table(array: AntennaArray, settings: Settings) -> list[Beam]:
    """Return ``codebook.table_size`` codewords of the dense grid, each with its ``table_index``."""
    size = settings.codebook.table_size
    dense = settings.updated({"codebook.grid": "dense"})
    # An element that fails must not change the table that the radio holds.
    sound = AntennaArray(array.layout, np.ones_like(array.live), array.element, 0)
    codebook = Codebook(sound, dense)
    counts = {size // per_ring for per_ring in range(1, size + 1)}
    width, height = settings.codebook.field_of_view()
    view = _View(min(width, array.layout.coverage(array.columns)), math.sin(height / 2))
    _, rings, rows, columns = max(_design(codebook, view, size, rings) for rings in counts)
    beams = [
        codebook.nearest(rows, columns, azimuth, math.acos(cosine))
        for azimuth, cosine, _ in _aims(view, size, rings)
    ]
    return _spread_over_rows(beams, array)


def _aims(view: _View, size: int, rings: int) -> list[tuple[float, float, float]]:
    """Return each beam's azimuth, the cosine of its polar angle, and its ring's spacing [rad]."""
    width, top = view
    per_ring, spare = divmod(size, rings)
    aims = []
    for ring in range(rings):
        # Beams left over go to the rings round the horizon.
        count = per_ring + (0 <= ring - (rings - spare) // 2 < spare)
        # A cylinder's rings are staggered, so that they use different columns.
        first = (ring + 0.5) / rings if width == math.tau else 0.5
        cosine = top * (1 - (2 * ring + 1) / rings)
        aims += [
            (width * ((first + place) / count - 0.5), cosine, width / count)
            for place in range(count)
        ]
    return aims


def _design(codebook: Codebook, view: _View, size: int, rings: int) -> tuple[float, int, int, int]:
    """Return the score, the rings, and the rows and columns of the best layer for so many rings."""
    array = codebook.array
    heights = np.arange(1, array.rows + 1)
    _, rows = _best(heights, row_gain(heights[:, None], _CELL * 2 * view.top / rings))
    aims = _aims(view, size, rings)[:: -(-size // _SAMPLED_BEAMS)]
    azimuth, cosine, spacing = np.array(aims).T[..., None]
    across, down = (offsets.ravel() for offsets in np.meshgrid(_CELL, _CELL))
    cells = (
        azimuth + across * spacing,
        np.arccos(np.clip(cosine + down * 2 * view.top / rings, -1, 1)),
    )
    widths = np.unique(np.geomspace(1, codebook.widest, _WIDTHS_TRIED).round().astype(int))
    gains = []
    for columns in widths.tolist():
        beams = [codebook.nearest(rows, columns, aim[0], math.acos(aim[1])) for aim in aims]
        gains.append(array.gain(beams, *cells).ravel())
    score, columns = _best(widths, np.array(gains))
    return score, rings, rows, columns


def _best(sizes: Ints, gains: Floats) -> tuple[float, int]:
    """Return the log of the best harmonic mean along axis 1, and the size that has it."""
    scores = np.round(-np.log((1 / (gains + _HOLE)).mean(axis=1)), 6)
    return float(scores.max()), int(sizes[scores.argmax()])


def _spread_over_rows(beams: list[Beam], array: AntennaArray) -> list[Beam]:
    """Put each beam on the band of rows least used so far, so that many can serve at once."""
    rows = beams[0].rows
    users = np.zeros((array.rows // rows, array.columns), dtype=int)
    table = []
    for index, beam in enumerate(beams):
        columns = array.layout.spans(np.array(beam.column), beam.columns)
        band = int(users[:, columns].sum(axis=1).argmin())
        users[band, columns] += 1
        table.append(beam._replace(row=band * rows, table_index=index))
    return table
