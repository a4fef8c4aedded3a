"""A beam, and the direction that it is chosen for. Angles are in the array's frame."""

from __future__ import annotations

from typing import NamedTuple


class Bearing(NamedTuple):
    """Where a peer is thought to be, and how wrong that may be."""

    azimuth: float
    """From array x toward y, -pi to pi [rad]."""
    polar: float
    """From array z, 0 to pi [rad]."""
    azimuth_bound: float
    """Half the width of the azimuth range; both ranges hold at the stated confidence [rad]."""
    polar_bound: float
    """Half the width of the polar range [rad]."""
    distance: float
    """Between the arrays' centres [m]."""


class Beam(NamedTuple):
    """A codeword on a rectangular subarray. Rows, columns and indices count from 0."""

    row: int
    """The subarray's first row."""
    rows: int
    column: int
    """The subarray's first column; on a cylinder it wraps round from there."""
    columns: int
    azimuth: float
    """Where the codeword points, from array x toward y, -pi to pi [rad]."""
    polar: float
    """Where the codeword points, from array z [rad]."""
    layer_rows: int = 0
    """With ``layer_columns``, the codeword's layer. A partition may leave a smaller subarray."""
    layer_columns: int = 0
    azimuth_index: int = 0
    """With ``polar_index``, the codeword's place in its layer."""
    polar_index: int = 0
    table_index: int = -1
    """The beam's line in the radio's beam table, or -1 where no table is in use."""
