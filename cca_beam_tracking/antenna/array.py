"""An array of directional elements: the weights of a beam, and their gain."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np

from cca_beam_tracking.antenna.beam import Beam
from cca_beam_tracking.antenna.elements import Pattern, element_pattern, live_elements, sector
from cca_beam_tracking.antenna.geometry import Cylinder, Layout, Plane, wrap
from cca_beam_tracking.common.types import Complexes, Flags, Floats, Ints
from cca_beam_tracking.settings import Settings

_BLOCK_ELEMENTS = 200_000
"""Gain is summed over about this many terms at a time, which bounds its memory."""


def build_array(settings: Settings, role: Literal["leader", "follower"]) -> AntennaArray:
    """Return the array that a leader or a follower carries."""
    array = settings.array
    layout = (
        Cylinder(array.columns, array.radius, settings.radio.wavelength)
        if array.shape == "cylinder"
        else Plane(array.columns)
    )
    live = live_elements(getattr(settings, role), array.columns)
    return AntennaArray(layout, live, element_pattern(array), array.phase_bits)


def row_gain(rows: Ints | Floats, cosine_error: Floats) -> Floats:
    """Return the power gain of a column of ``rows`` elements, half a wavelength apart.

    ``cosine_error`` is the cosine of the polar angle, less that of the angle aimed at.
    """
    half_step = cosine_error / 2 - np.rint(cosine_error / 2)
    return rows * (np.sinc(rows * half_step) / np.sinc(half_step)) ** 2


class AntennaArray:
    """Rows of elements stacked along array z, half a wavelength apart, with row 0 lowest.

    Angles are in the array's frame: azimuth from x toward y, the polar angle from z [rad].
    """

    def __init__(self, layout: Layout, live: Flags, element: Pattern, phase_bits: int) -> None:
        self.layout = layout
        self.live = live
        self.element = element
        self.phase_bits = phase_bits
        self.rows, self.columns = live.shape
        self.heights = (np.arange(self.rows) - (self.rows - 1) / 2) * math.pi
        """Of each row above the array's centre, in radians of carrier phase."""
        self.intact = bool(live.all())
        self._separable = self.intact and not phase_bits
        # Running counts over two turns, so that a subarray may wrap.
        self._live_before = np.pad(np.tile(live, 2).cumsum(0).cumsum(1), (1, 0))

    def holds(self, row: int, rows: int, column: int, columns: int) -> bool:
        """Return whether a subarray lies on the array."""
        on_rows = 0 <= row < row + rows <= self.rows
        return on_rows and 0 <= column < self.columns and 0 < columns <= self.columns

    def live_count(self, row: int, rows: int, column: int, columns: int) -> int:
        """Return how many of a subarray's elements work."""
        before, left = self._live_before.item, column % self.columns
        top, right = row + rows, left + columns
        return before(top, right) - before(row, right) - before(top, left) + before(row, left)

    def facing_columns(self, azimuth: Floats) -> Flags:
        """Return which columns face each azimuth, along a new last axis."""
        offsets = wrap(np.asarray(azimuth)[..., None] - self.layout.normals)
        return sector(offsets, offsets) > 0

    def ideal_gain(self, azimuth: Floats, polar: Floats) -> Floats:
        """Return the power gain of every facing element, exactly aimed, with none dead."""
        facing = self.facing_columns(azimuth)
        offsets = wrap(np.asarray(azimuth)[..., None] - self.layout.normals)
        field = (facing * self.element(offsets, np.asarray(polar)[..., None])).sum(axis=-1)
        return self.rows * field**2 / np.maximum(facing.sum(axis=-1), 1)

    def weights(self, beam: Beam) -> Complexes:
        """Return every element's weight, with shape (rows, columns) and unit norm."""
        weights = np.zeros((self.rows, self.columns), dtype=complex)
        columns = self.layout.spans(np.array(beam.column), beam.columns)
        weights[beam.row : beam.row + beam.rows, columns] = self.subarray_weights(beam)
        return weights

    def subarray_weights(self, beam: Beam) -> Complexes:
        """Return the weights of the beam's own rows and columns alone."""
        return self._applied(np.array([beam], dtype=float))[2][0]

    def gain(self, beams: Sequence[Beam] | Floats, azimuth: Floats, polar: Floats) -> Floats:
        """Return the power gain of the weights really applied, beam i toward direction i.

        ``beams`` may be an array with a row of :class:`Beam`'s fields for each. The angles have
        shape (beams,), or (beams, directions) for several directions a beam.
        """
        azimuth, polar = np.broadcast_arrays(azimuth, polar)
        if not azimuth.size:
            return np.zeros(azimuth.shape)
        fields, shape = np.asarray(beams, dtype=float), azimuth.shape
        azimuth, polar = azimuth.reshape(len(fields), -1), polar.reshape(len(fields), -1)
        rows, columns, directions = fields[:, 1].max(), fields[:, 3].max(), azimuth.shape[1]
        terms = columns * directions + (0 if self._separable else rows * (columns + directions))
        step = int(_BLOCK_ELEMENTS / max(terms, 1)) + 1
        method = self._separable_gain if self._separable else self._summed_gain
        blocks = (slice(start, start + step) for start in range(0, len(fields), step))
        gains = [method(fields[block], azimuth[block], polar[block]) for block in blocks]
        return np.concatenate(gains).reshape(shape)

    def column_fields(self, columns: Ints, azimuth: Floats, polar: Floats) -> Complexes:
        """Return the field of one element in each of ``columns``, toward the given directions."""
        phases = self.column_phases(columns, azimuth, polar)
        return self.column_amplitudes(columns, azimuth, polar) * np.exp(1j * phases)

    def column_amplitudes(self, columns: Ints, azimuth: Floats, polar: Floats) -> Floats:
        """Return the magnitude of that field."""
        return self.element(wrap(azimuth - self.layout.normals[columns]), polar)

    def column_phases(self, columns: Ints, azimuth: Floats, polar: Floats) -> Floats:
        """Return how far a wave from each direction leads at ``columns``, against the axis."""
        level = np.sin(polar)
        along_x, along_y = level * np.cos(azimuth), level * np.sin(azimuth)
        return self.layout.x[columns] * along_x + self.layout.y[columns] * along_y

    def _separable_gain(self, beams: Floats, azimuth: Floats, polar: Floats) -> Floats:
        """A closed-form factor for the rows, times a sum over the columns."""
        _, rows, first, count, aim_azimuth, aim_polar = beams[:, :6].T[..., None]
        columns = self.layout.spans(first.astype(int), int(count.max()))
        azimuth, polar = azimuth[..., None], polar[..., None]
        phases = self.column_phases(columns, azimuth, polar)
        phases -= self.column_phases(columns, aim_azimuth[..., None], aim_polar[..., None])
        amplitude = self.column_amplitudes(columns, azimuth, polar)
        amplitude *= np.arange(columns.shape[-1]) < count[..., None]
        power = np.abs((amplitude * np.exp(1j * phases)).sum(axis=-1)) ** 2
        cosine_error = np.cos(polar[..., 0]) - np.cos(aim_polar)
        return row_gain(rows, cosine_error) * power / np.maximum(count, 1)

    def _summed_gain(self, beams: Floats, azimuth: Floats, polar: Floats) -> Floats:
        """Rounded phases and dead elements do not separate, though the arriving wave still does."""
        rows, columns, weights = self._applied(beams)
        azimuth, polar = azimuth[..., None], polar[..., None]
        along_rows = np.exp(1j * self.heights[rows][:, None] * np.cos(polar))
        along_columns = self.column_fields(columns[:, None], azimuth, polar)
        return np.abs((along_rows @ weights * along_columns).sum(axis=-1)) ** 2

    def _applied(self, beams: Floats) -> tuple[Ints, Ints, Complexes]:
        """Return each beam's row indices, column indices and weights, padded to the largest."""
        first_row, row_count, first_column, column_count = beams[:, :4].astype(int).T
        azimuth, polar = beams[:, 4:6].T[..., None]
        down, across = np.arange(row_count.max()), np.arange(column_count.max())
        rows = (first_row[:, None] + down) % self.rows
        columns = self.layout.spans(first_column, len(across))
        active = self.live[rows[:, :, None], columns[:, None]]
        active &= down[:, None] < row_count[:, None, None]
        active &= across < column_count[:, None, None]
        row_phases = -(self.heights[rows] * np.cos(polar))[:, :, None]
        column_phases = -self.column_phases(columns, azimuth, polar)[:, None]
        if self.phase_bits:
            levels = 1 << self.phase_bits
            codes = np.rint((row_phases + column_phases) * (levels / math.tau)).astype(int)
            phasors = np.exp(1j * math.tau / levels * np.arange(levels))[codes & (levels - 1)]
        else:
            phasors = np.exp(1j * row_phases) * np.exp(1j * column_phases)
        norm = np.sqrt(np.maximum(active.sum(axis=(1, 2), keepdims=True), 1))
        return rows, columns, phasors * (active / norm)
