"""Figures by which a person can tell that a log was read rightly."""

from __future__ import annotations

import collections
from collections.abc import Sequence

import numpy as np

from cca_beam_tracking.common.types import Floats
from cca_beam_tracking.logs.tracks import rows as row
from cca_beam_tracking.logs.tracks.track import Track

_TILT_EDGES = np.linspace(0, 180, 18_001)


def extent(track: Track, start: float = -np.inf, end: float = np.inf) -> Floats:
    """Return the greatest less the least east, north and up between two times [m]."""
    low, high = np.full(3, np.inf), np.full(3, -np.inf)
    for knots in track.position.knots.blocks():
        positions = knots[(knots[:, 0] >= start) & (knots[:, 0] < end), 1:4]
        low = np.minimum(low, positions.min(axis=0, initial=np.inf))
        high = np.maximum(high, positions.max(axis=0, initial=-np.inf))
    return high - low


def tilt_percentiles(track: Track, percents: Sequence[float]) -> Floats:
    """Return percentiles of the angle between body-up and vertical, to 0.01 [degrees]."""
    counts = np.zeros(len(_TILT_EDGES) - 1)
    for knots in track.attitude.knots.blocks():
        tilts = np.degrees(2 * np.arcsin(np.hypot(knots[:, 1], knots[:, 2]).clip(max=1)))
        counts += np.histogram(tilts, _TILT_EDGES)[0]
    return _TILT_EDGES[np.searchsorted(counts.cumsum(), counts.sum() * np.divide(percents, 100))]


def field_counts(track: Track) -> dict[str, int]:
    """Count the samples of each field that the track has."""
    counts: collections.Counter[str] = collections.Counter()
    for rows in track.samples.blocks():
        counts.update({name: int(row.has(rows, at).sum()) for name, at in row.VECTORS.items()})
    return {name: count for name, count in counts.items() if count}
