"""Figures by which a person can tell that a log was read rightly."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from cca_beam_tracking.common.types import Floats
from cca_beam_tracking.logs.tracks import rows as row
from cca_beam_tracking.logs.tracks.track import Track

_TILT_EDGES = np.linspace(0, 180, 18_001)
_INTERVAL_EDGES = np.geomspace(1e-5, 1e4, 2001)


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


def field_rates(track: Track) -> dict[str, tuple[int, float]]:
    """Return the number of samples of each field that the track has, and their usual rate [Hz]."""
    rates = {}
    for name, columns in row.VECTORS.items():
        # Intervals are counted in bins 1% wide, so that a long flight takes no more memory.
        counts, sums = np.zeros((2, len(_INTERVAL_EDGES) - 1))
        total, last = 0, np.empty(0)
        for rows in track.samples.blocks():
            times = np.r_[last, rows[row.has(rows, columns), row.TIME]]
            total, last, intervals = total + len(times) - len(last), times[-1:], np.diff(times)
            counts += np.histogram(intervals, _INTERVAL_EDGES)[0]
            sums += np.histogram(intervals, _INTERVAL_EDGES, weights=intervals)[0]
        # The mean of what is no gap: jitter would mislead a median.
        usual = _INTERVAL_EDGES[np.searchsorted(counts.cumsum(), 0.75 * counts.sum())]
        steady = _INTERVAL_EDGES[:-1] < 1.8 * usual
        if total:
            rates[name] = total, float(counts[steady].sum() / (sums[steady].sum() or np.inf))
    return rates
