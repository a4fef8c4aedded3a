"""From a beam command to what a radio driver writes: element weights, or phase codes."""

from __future__ import annotations

import functools
import math
from typing import Literal, Protocol

import numpy as np

from cca_beam_tracking.antenna.array import AntennaArray, build_array
from cca_beam_tracking.antenna.beam import Beam
from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.common.types import Complexes, Ints
from cca_beam_tracking.settings import Settings

__all__ = ["element_weights", "phase_codes"]


class _BeamFields(Protocol):
    """What a ``LinkBeam`` message and a :class:`Beam` have in common."""

    @property
    def row(self) -> int: ...
    @property
    def rows(self) -> int: ...
    @property
    def column(self) -> int: ...
    @property
    def columns(self) -> int: ...
    @property
    def azimuth(self) -> float: ...
    @property
    def polar(self) -> float: ...


def element_weights(
    beam: _BeamFields, settings: Settings, role: Literal["leader", "follower"]
) -> Complexes:
    """Return what each element's signal is multiplied by, with the array's shape (rows, columns).

    The element at position r gets the phase -2 pi (r . u) / wavelength for a beam along the unit
    vector u, rounded to ``array.phase_bits``. The same weights serve to send and to receive. Their
    squared magnitudes add up to 1; dead elements and those outside the subarray get 0.

    Parameters
    ----------
    beam
        A ``LinkBeam`` message, or anything with its ``row``, ``rows``, ``column``, ``columns``,
        ``azimuth`` and ``polar``. With no rows there is no beam, and every weight is 0.
    settings, role
        Those of the selector that sent the beam.
    """
    array = _array(settings, role)
    if not beam.rows:
        return np.zeros((array.rows, array.columns), dtype=complex)
    subarray = beam.row, beam.rows, beam.column, beam.columns
    if not array.holds(*subarray):
        raise InputError(
            f"{beam.rows} rows from row {beam.row} and {beam.columns} columns from column "
            f"{beam.column} do not fit the {role}'s array of {array.rows} x {array.columns}: "
            "does the selector have the same settings and role?"
        )
    if not (math.isfinite(beam.azimuth) and math.isfinite(beam.polar)):
        raise InputError(f"the beam's direction ({beam.azimuth}, {beam.polar}) is not finite")
    return array.weights(Beam(*subarray, beam.azimuth, beam.polar))


def phase_codes(beam: _BeamFields, settings: Settings, role: Literal["leader", "follower"]) -> Ints:
    """Return the phase shifters' codes for :func:`element_weights`, and -1 for an element off.

    Code c stands for the phase 2 pi c / 2 ** ``array.phase_bits``.
    """
    if not settings.array.phase_bits:
        raise InputError("phase codes need the setting array.phase_bits, which is 0 (exact phases)")
    return codes_of(element_weights(beam, settings, role), settings.array.phase_bits)


def codes_of(weights: Complexes, bits: int) -> Ints:
    """Return the codes of weights whose phases are already rounded, and -1 where they are 0."""
    levels = 1 << bits
    codes = np.rint(np.angle(weights) * (levels / math.tau)).astype(np.int64) % levels
    return np.where(weights == 0, -1, codes)


@functools.lru_cache(maxsize=4)
def _array(settings: Settings, role: Literal["leader", "follower"]) -> AntennaArray:
    if role not in ("leader", "follower"):
        raise InputError(f"the role is {role!r}, which is neither 'leader' nor 'follower'")
    if getattr(settings, role).beam_patterns:
        raise InputError(
            f"with {role}.beam_patterns the radio forms its own beams: give it the table_index"
        )
    return build_array(settings, role)
