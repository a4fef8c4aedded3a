"""Where the columns of an array stand, and which of them face a direction (Theorems 1 to 3)."""

from __future__ import annotations

import abc
import math

import numpy as np

from cca_beam_tracking.common.types import Floats, Ints

SECTOR = 2 * math.pi / 3
"""A column faces the azimuths within half of this of its normal [rad]."""
EDGE_TOLERANCE = 1e-12
"""A direction on a sector's very edge lies inside it, whichever way rounding falls [rad]."""


def wrap(angle: Floats) -> Floats:
    """Return angles in the range -pi to pi [rad]."""
    return angle - math.tau * np.rint(angle / math.tau)


class Layout(abc.ABC):
    """One row of elements, seen from above. Lengths are in radians of carrier phase."""

    x: Floats
    y: Floats
    normals: Floats
    """The azimuth that each column faces [rad]."""

    def __init__(self, columns: int) -> None:
        self.columns = columns

    @abc.abstractmethod
    def facing_arc(self, azimuth: float) -> tuple[int, int]:
        """Return the first and the count of the columns that a beam can use (Theorem 1)."""

    @property
    @abc.abstractmethod
    def facing_range(self) -> tuple[int, int]:
        """The least and the greatest count of :meth:`facing_arc` over all azimuths."""

    @abc.abstractmethod
    def coverage(self, columns: int) -> float:
        """Return the azimuth range that some of ``columns`` adjacent columns face (Theorem 2)."""

    @abc.abstractmethod
    def first_column(self, azimuth: float, columns: int) -> int:
        """Return where a subarray starts that is centred on a beam (Theorem 3)."""

    @abc.abstractmethod
    def extent(self, columns: int) -> tuple[float, float]:
        """Return the width and the depth of a subarray, seen from its normal."""

    @abc.abstractmethod
    def seen_squarely(self, columns: int) -> tuple[Floats, Floats, Floats]:
        """Return a subarray's positions across and along its normal, and its normals."""

    def spans(self, first: Ints, count: int) -> Ints:
        """Return ``count`` column indices from each ``first``, along a new last axis."""
        return (first[..., None] + np.arange(count)) % self.columns


class Cylinder(Layout):
    """Column n of N faces azimuth (2n + 1 - N) pi / N."""

    def __init__(self, columns: int, radius: float, wavelength: float) -> None:
        super().__init__(columns)
        self.pitch = math.tau / columns
        self.radius = math.tau * radius / wavelength
        self.normals = (np.arange(columns) - (columns - 1) / 2) * self.pitch
        self.x, self.y = self.radius * np.cos(self.normals), self.radius * np.sin(self.normals)
        self._reach = (SECTOR / 2 + EDGE_TOLERANCE) / self.pitch

    def _place(self, azimuth: float) -> float:
        """Return the fractional index of the column that would face ``azimuth`` squarely."""
        return azimuth / self.pitch + (self.columns - 1) / 2

    def facing_arc(self, azimuth: float) -> tuple[int, int]:
        place = self._place(azimuth)
        first = math.ceil(place - self._reach)
        return first % self.columns, math.floor(place + self._reach) - first + 1

    @property
    def facing_range(self) -> tuple[int, int]:
        return self.columns // 3, -(-self.columns // 3)

    def coverage(self, columns: int) -> float:
        return min(SECTOR + (columns - 1) * self.pitch, math.tau)

    def first_column(self, azimuth: float, columns: int) -> int:
        return math.floor(self._place(azimuth) - columns / 2 + 1) % self.columns

    def extent(self, columns: int) -> tuple[float, float]:
        half_arc = columns * self.pitch / 2
        width = 2 * self.radius * math.sin(min(half_arc, math.pi / 2))
        return width, self.radius * (1 - math.cos(half_arc))

    def seen_squarely(self, columns: int) -> tuple[Floats, Floats, Floats]:
        normals = (np.arange(columns) - (columns - 1) / 2) * self.pitch
        return self.radius * np.sin(normals), self.radius * np.cos(normals), normals


class Plane(Layout):
    """The baseline: columns half a wavelength apart along array y, all facing array x."""

    def __init__(self, columns: int) -> None:
        super().__init__(columns)
        self.y = (np.arange(columns) - (columns - 1) / 2) * math.pi
        self.x = self.normals = np.zeros(columns)

    def facing_arc(self, azimuth: float) -> tuple[int, int]:
        return 0, self.columns

    @property
    def facing_range(self) -> tuple[int, int]:
        return self.columns, self.columns

    def coverage(self, columns: int) -> float:
        return SECTOR

    def first_column(self, azimuth: float, columns: int) -> int:
        return (self.columns - columns) // 2

    def extent(self, columns: int) -> tuple[float, float]:
        return columns * math.pi, 0.0

    def seen_squarely(self, columns: int) -> tuple[Floats, Floats, Floats]:
        return np.arange(columns, dtype=float) * math.pi, np.zeros(columns), np.zeros(columns)
