"""How much of its neighbours each link of a layout would hear through its side lobes."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from cca_beam_tracking.antenna.array import AntennaArray
from cca_beam_tracking.antenna.beam import Bearing
from cca_beam_tracking.arrays import Floats
from cca_beam_tracking.tracking.beamwidth import Outlook, RateModel
from cca_beam_tracking.tracking.partition_layouts import Cell, Layout

_ROW_FACTORS = (1.25, 1.1, 0.99, 0.98, 0.97, 0.955, 0.94, 0.92, 0.89, 0.85, 0.8)
"""Other heights to try for a subarray; one of them may put a null on a neighbour."""
_RETUNED_LINKS = 4
"""Only so many links, those that lose most, try other heights at one review."""
_LEAST_GAIN = 0.05
"""A height changes only for this much rate [nat/s/Hz], which keeps it from flapping."""
_ABSENT = Cell(0, 1, 1, 0, 1, 0.0, 0.0, 0.0)


class Interference:
    """The leakage among a group of links, for the directions that they have now."""

    def __init__(
        self,
        array: AntennaArray,
        bearings: Mapping[int, Bearing],
        outlooks: Mapping[int, Outlook],
        earlier: Interference | None,
    ) -> None:
        """``earlier`` is the same group at its last review: it shows how fast the nulls drift."""
        self._peers = sorted(outlooks)
        self._outlooks = [outlooks[peer] for peer in self._peers]
        azimuth, polar, strength, blur = np.array(
            [
                (*bearings[peer][:2], outlook.strength, outlook.row_blur)
                for peer, outlook in zip(self._peers, self._outlooks, strict=True)
            ]
        ).T[..., None]
        self._columns = np.arange(array.columns)
        waves = np.exp(1j * array.column_phases(self._columns, azimuth, polar))
        self._aims = waves.conj()
        self._arrivals = (waves * array.column_amplitudes(self._columns, azimuth, polar)).T
        self._strengths = strength.T * (1 - np.eye(len(self._peers)))
        # Half the phase from row to row, for the listener down and the neighbour across.
        heights = math.pi / 2 * np.cos(polar)
        self._steps: Floats = heights.T - heights
        drift = self._steps - (earlier or self)._steps
        self._variance = 2 * blur.T**2 + drift**2 / 3 + 1e-10
        self._envelope = 2 * (np.sin(self._steps) ** 2 + self._variance)

    def losses(self, layouts: Sequence[Layout]) -> Floats:
        """Return the rate that each link loses [nat/s/Hz], with shape (layouts, links)."""
        cells = np.array(
            [[layout.get(peer, _ABSENT) for peer in self._peers] for layout in layouts]
        )
        heard = self._heard(cells[..., 2:3], self._column_leaks(cells), slice(None))
        chance, rate = cells[..., 6], cells[..., 7]
        return rate - chance * np.log1p(np.expm1(rate / (chance + 1e-12)) / (1 + heard))

    def better_rows(
        self,
        layout: Layout,
        losses: Floats,
        held: Mapping[int, int],
        model: RateModel,
        weight: float,
    ) -> dict[int, int]:
        """Return, by peer, the heights that beat a layout's once interference counts ``weight``.

        ``losses`` are the layout's, and ``held`` the heights chosen last time, which are favoured.
        """
        chosen = {}
        for link in np.argsort(-losses)[:_RETUNED_LINKS].tolist():
            if weight * losses[link] < 2 * _LEAST_GAIN:
                break
            peer, outlook = self._peers[link], self._outlooks[link]
            cell = layout[peer]
            heights = [held.get(peer, cell.rows), cell.rows]
            heights += [round(cell.rows * factor) for factor in _ROW_FACTORS]
            heights = list(dict.fromkeys(min(height, cell.band_rows) for height in heights))
            leaks = self._column_leaks(np.array(cell), link)
            heard = self._heard(np.array(heights, dtype=float)[:, None], leaks, link).tolist()
            rates = []
            for height, noise in zip(heights, heard, strict=True):
                snr = cell.snr_a_column * model.row_gain(outlook, height)
                rates.append(
                    (1 - weight) * math.log1p(snr) + weight * math.log1p(snr / (1 + noise))
                )
            rates[0] += _LEAST_GAIN
            if (best := heights[rates.index(max(rates))]) != cell.rows:
                chosen[peer] = best
        return chosen

    def _column_leaks(self, cells: Floats, links: int | slice = slice(None)) -> Floats:
        """Return each neighbour's SNR through one row of each cell, along the last axis."""
        first, count = cells[..., 3:4], cells[..., 4:5]
        active = (self._columns - first.astype(int)) % len(self._columns) < count
        fields = (self._aims[links] * active) @ self._arrivals
        return (fields.real**2 + fields.imag**2) * self._strengths[links] / count

    def _heard(self, rows: Floats, leaks: Floats, links: int | slice) -> Floats:
        """Return interference over noise. Error and drift fill the nulls between side lobes."""
        ripple = np.cos(2 * rows * self._steps[links]) * np.exp(
            -2 * rows**2 * self._variance[links]
        )
        return (leaks * (1 - ripple) / (rows * self._envelope[links])).sum(axis=-1)
