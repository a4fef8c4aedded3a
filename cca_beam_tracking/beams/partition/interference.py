"""What links hear of their neighbours through side lobes, and the heights that silence them.

A beam's gain toward a neighbour is a factor for its columns times one for its rows. The first
changes slowly, and is computed now and then. The second has nulls about a degree apart, which move
with every roll of the leader: each slot, a link may give up some rows to put one on a neighbour.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from cca_beam_tracking.antenna.array import AntennaArray
from cca_beam_tracking.antenna.beam import Bearing
from cca_beam_tracking.beams.beamwidth.expected_rate import LinkCondition
from cca_beam_tracking.beams.partition.layouts import Cell, Layout

_MOST_NEIGHBOURS = 3
_AUDIBLE = 0.2
"""A neighbour whose side lobes stay below this fraction of the noise is left alone."""
_NULLS_TRIED = 2
_LEAST_GAIN = 0.02
"""A height changes only for this much rate [nat/s/Hz], which keeps it from flapping."""
_ABSENT = Cell(0, 1, 1, 0, 1, 0.0, 0.0, 0.0)


class Neighbour(NamedTuple):
    """A peer that another's link can hear."""

    peer: int
    leak: float
    """Its linear SNR through one row of that link's subarray."""
    blur: float
    """Its condition's ``row_blur``, which fills the nulls."""


class Leakage:
    """The interference within a group, under each of some layouts."""

    def __init__(
        self,
        array: AntennaArray,
        layouts: Sequence[Layout],
        bearings: Mapping[int, Bearing],
        conditions: Mapping[int, LinkCondition],
    ) -> None:
        self._peers = list(conditions)
        self._blurs = [condition.row_blur for condition in conditions.values()]
        azimuth, polar = np.array([bearings[peer][:2] for peer in conditions]).T[..., None]
        cells = np.array([[layout.get(peer, _ABSENT) for peer in conditions] for layout in layouts])
        _, _, rows, first, count, _, chance, rate = cells.transpose(2, 0, 1)[..., None]
        columns = np.arange(array.columns)
        waves = np.exp(1j * array.column_phases(columns, azimuth, polar))
        arrivals = waves * array.column_amplitudes(columns, azimuth, polar)
        active = (columns - first.astype(int)) % array.columns < count
        strengths = np.array([condition.strength for condition in conditions.values()])
        # From here on, the axes are layout, listener and neighbour.
        self._leaks = np.abs((waves.conj() * active) @ arrivals.T) ** 2 / count
        self._leaks *= strengths - np.diag(strengths)
        steps = math.pi / 2 * np.cos(polar)
        # The rows' gain without its ripple: the main lobe, then the mean of the side lobes.
        self._heard = self._leaks * rows / np.maximum(2 * (rows * np.sin(steps.T - steps)) ** 2, 1)
        noise = 1 + self._heard.sum(axis=2, keepdims=True)
        kept = chance * np.log1p(np.expm1(rate / (chance + 1e-12)) / noise)
        self.losses: list[float] = (rate - kept).sum(axis=(1, 2)).tolist()
        """The rate that each layout loses [nat/s/Hz]."""

    def neighbours(self, layout: int) -> dict[int, list[Neighbour]]:
        """Return whom the links hear under one of the layouts, the loudest first."""
        loudest = np.argsort(-self._heard[layout])[:, :_MOST_NEIGHBOURS].tolist()
        leaks, heard = self._leaks[layout].item, self._heard[layout].item
        return {
            peer: [
                Neighbour(self._peers[other], leaks(link, other), self._blurs[other])
                for other in others
                if heard(link, other) > _AUDIBLE
            ]
            for link, (peer, others) in enumerate(zip(self._peers, loudest, strict=True))
            if heard(link, others[0]) > _AUDIBLE
        }


def quietest_height(
    cell: Cell,
    condition: LinkCondition,
    polar: float,
    neighbours: Sequence[Neighbour],
    bearings: Mapping[int, Bearing],
    held: int,
    weight: float,
) -> tuple[int, float]:
    """Return the best count of rows for a beam at ``polar``, and what it costs in rate by SNR.

    Rate by SINR counts ``weight``, and rate by SNR the rest. ``held`` is the last slot's count.
    """
    aim = math.cos(polar)
    lobes = []
    for peer, leak, blur in neighbours:
        # Half the phase from one row to the next.
        step = abs(math.remainder(math.pi / 2 * (math.cos(bearings[peer].polar) - aim), math.pi))
        spread = blur * blur + 1e-12
        lobes.append((2 * step, -2 * spread, leak / (2 * (math.sin(step) ** 2 + spread))))
    # After the held height, the tallest first: the search ends at one that even silence
    # could not make the best.
    heights = [held, cell.rows] if held < cell.rows else [cell.rows]
    period = math.tau / (lobes[0][0] + 1e-12)
    nulls = int((cell.rows + 0.5) / period)
    for null in range(nulls, max(nulls - _NULLS_TRIED, 0), -1):
        rows = round(null * period)
        if rows < cell.rows and rows != held:
            heights.append(rows)
    best, choice = -1.0, (cell.rows, 0.0)
    for rows in heights:
        if math.log1p(cell.snr_a_column * rows) <= best:
            break
        heard = 0.0
        for phase, decay, level in lobes:
            heard += level * (1 - math.cos(rows * phase) * math.exp(rows * rows * decay))
        snr = cell.snr_a_column * condition.row_gain(rows)
        rate = math.log1p(snr)
        score = rate + weight * (math.log1p(snr / (1 + heard / rows)) - rate)
        if rows == held:
            score += _LEAST_GAIN
        if score > best:
            best, choice = score, (rows, cell.rate - cell.chance * rate)
    return choice
