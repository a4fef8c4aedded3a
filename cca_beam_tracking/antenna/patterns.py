"""A radio that has only its own fixed beams, on one panel or several."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np
from scipy.spatial.transform import Rotation

from cca_beam_tracking.antenna.array import AntennaArray, build_array
from cca_beam_tracking.antenna.beam import Beam
from cca_beam_tracking.antenna.pattern_files import MOST_GAINS, GainGrid, read_patterns
from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.common.types import Floats, Ints
from cca_beam_tracking.settings import Settings


def build_antenna(
    settings: Settings, role: Literal["leader", "follower"]
) -> AntennaArray | BeamPatterns:
    """Return a role's measured beams if it has them, and else its phased array."""
    airframe = getattr(settings, role)
    if not airframe.beam_patterns:
        if airframe.panels:
            raise InputError(f"setting {role}.panels needs {role}.beam_patterns")
        return build_array(settings, role)
    grid = read_patterns(airframe.beam_patterns, f"{role}.beam_patterns")
    return BeamPatterns(grid, airframe.panel_rotations())


def unit_vectors(azimuth: Floats, polar: Floats) -> Floats:
    """Return directions [rad] as vectors, along a new last axis."""
    level = np.sin(polar)
    parts = level * np.cos(azimuth), level * np.sin(azimuth), np.cos(polar)
    return np.stack(np.broadcast_arrays(*parts), axis=-1)


class BeamPatterns:
    """Power gain, linear between the points of a grid.

    A *line* is one beam of one panel. As a :class:`Beam`, its ``row`` is the panel, its ``column``
    and ``table_index`` are the radio's number for it, and it points where its gain peaks.

    Parameters
    ----------
    panels
        Each panel's roll, pitch and yaw in the array's frame [rad]. With none there is one, which
        faces array x.
    """

    def __init__(self, grid: GainGrid, panels: Sequence[Sequence[float]] = ()) -> None:
        self._grid = grid
        self._flat = grid.gains.reshape(-1, len(grid.numbers))
        self._turns = Rotation.from_euler("xyz", panels or [(0, 0, 0)]).as_matrix()
        self.numbers = grid.numbers
        self.peak_gain = float(grid.gains.max())
        # The middle of a peak that is flat in polar angle, as a cut's is.
        tops = grid.gains == grid.gains.max(axis=(0, 1))
        across = tops.any(axis=1).argmax(axis=0)
        down = tops[across, :, np.arange(len(across))]
        peaks = unit_vectors(grid.azimuths[across], down @ grid.polars / down.sum(axis=1))
        self.beams = [
            Beam(panel, 1, number, 1, math.atan2(y, x), math.atan2(math.hypot(x, y), z))._replace(
                layer_rows=1, layer_columns=1, table_index=number
            )
            for panel, turn in enumerate(self._turns)
            for number, (x, y, z) in zip(grid.numbers, (peaks @ turn.T).tolist(), strict=True)
        ]
        """By line."""

    def half_widths(self) -> tuple[float, float]:
        """Return half the half-power width of the middling beam, in azimuth and polar [rad]."""
        grid = self._grid
        strong = grid.gains >= grid.gains.max(axis=(0, 1)) / 2
        across = np.einsum("a,apb->pb", np.gradient(grid.azimuths), strong).max(axis=0)
        down = np.einsum("p,apb->ab", np.gradient(grid.polars), strong).max(axis=0)
        return float(np.median(across)) / 2, float(np.median(down)) / 2

    def line(self, panel: int, number: int) -> int | None:
        """Return the line of a panel's beam, if the radio has it."""
        if number not in self.numbers or not 0 <= panel < len(self._turns):
            return None
        return panel * len(self.numbers) + self.numbers.index(number)

    def gains(self, toward: Floats) -> Floats:
        """Return every line's gain, shape (directions, lines), toward vectors of any length."""
        parts = [self._panel_gains(toward @ turn) for turn in self._turns]
        return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)

    def ideal_gain(self, azimuth: Floats, polar: Floats) -> Floats:
        """Return the gain of the best line toward each direction [rad]."""
        toward = unit_vectors(azimuth, polar)
        return self.gains(toward.reshape(-1, 3)).max(axis=1).reshape(toward.shape[:-1])

    def gain(self, beams: Sequence[Beam] | Floats, azimuth: Floats, polar: Floats) -> Floats:
        """Return the gain of beam i toward direction or directions i, as an array's does."""
        fields, toward = np.asarray(beams, dtype=float), unit_vectors(azimuth, polar)
        lines = fields[:, 0].astype(int) * len(self.numbers)
        lines += np.searchsorted(self.numbers, fields[:, Beam._fields.index("table_index")])
        gains = self.gains(toward.reshape(-1, 3))
        lines = lines.repeat(len(gains) // len(lines))
        return gains[np.arange(len(gains)), lines].reshape(toward.shape[:-1]).astype(float)

    def _panel_gains(self, toward: Floats) -> Floats:
        x, y, z = toward.T
        across, right = _cells(self._grid.azimuths, np.arctan2(y, x))
        down, lower = _cells(self._grid.polars, np.arctan2(np.hypot(x, y), z))
        stride, left, upper = len(self._grid.polars), 1 - right, 1 - lower
        corners = (across * stride + down)[:, None] + (0, 1, stride, stride + 1)
        weights = np.array((left * upper, left * lower, right * upper, right * lower), np.float32)
        return np.einsum("ck,kcb->kb", weights, self._flat.take(corners, axis=0))


def _cells(knots: Floats, angles: Floats) -> tuple[Ints, Floats]:
    """Return the knot before each angle, and how far the angle lies toward the next."""
    place = np.interp(angles, knots, np.arange(len(knots)))
    before = np.minimum(place.astype(int), len(knots) - 2)
    return before, place - before


def sampled_grid(array: AntennaArray, beams: Sequence[Beam]) -> GainGrid:
    """Return the patterns of a phased array's table, in three steps from a peak to its null."""
    # In radians of carrier phase, the first null of an aperture L lies 2 pi / L off its peak.
    apertures = array.layout.extent(beams[0].columns)[0], math.pi * beams[0].rows
    turn, half_turn = (max(math.ceil(1.5 * length), 36) for length in apertures)
    if (2 * turn + 1) * (half_turn + 1) * len(beams) > MOST_GAINS:
        raise InputError(
            f"the patterns of {len(beams)} such beams would take over {MOST_GAINS:,} points; "
            "take fewer or wider beams"
        )
    azimuths = np.linspace(-math.pi, math.pi, 2 * turn + 1)
    polars = np.linspace(0, math.pi, half_turn + 1)
    across, down = (part.reshape(1, -1) for part in np.meshgrid(azimuths, polars, indexing="ij"))
    gains = np.array([array.gain([beam], across, down)[0] for beam in beams], np.float32)
    shaped = np.ascontiguousarray(gains.T).reshape(len(azimuths), len(polars), -1)
    return GainGrid(tuple(range(len(beams))), azimuths, polars, shaped)
