"""Ways to lay out a group of links that contest columns, and the rate that each way gives."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from cca_beam_tracking.antenna.array import AntennaArray
from cca_beam_tracking.beams.beamwidth.expected_rate import LinkCondition, RateModel
from cca_beam_tracking.beams.partition.columns import divide_columns, fill, whole_edges
from cca_beam_tracking.beams.partition.paper import column_mask, conflict_sets

SHORT_APART = 0
"""The scheme with one band for links that want few rows, and one for the rest. Any other scheme
is a number of bands, to which the links are dealt in their order round the cylinder."""
_BAND_COUNTS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48)


class Claim(NamedTuple):
    """What one link would use if it were alone. Column numbers go on instead of wrapping."""

    start: int
    """With ``end``, the arc of columns that face the peer."""
    end: int
    peer: int
    column: int
    """With ``columns`` and ``rows``, the layer's subarray, within that arc."""
    columns: int
    rows: int
    condition: LinkCondition


class Cell(NamedTuple):
    """One link's subarray, centred in a band of rows."""

    band_row: int
    band_rows: int
    rows: int
    column: int
    columns: int
    snr_a_column: float
    """The link's expected SNR, divided by the gain of one of its columns."""
    chance: float
    """That any of the columns faces the peer."""
    rate: float
    """Expected, without interference [nat/s/Hz]."""

    def cut(self, rows: int) -> tuple[int, int, int, int]:
        """Return the first row, rows, first column and columns of the subarray at a height."""
        return self.band_row + (self.band_rows - rows) // 2, rows, self.column, self.columns


Layout = dict[int, Cell]
"""By peer. A link that gets no working element is left out."""


def merit(layout: Layout) -> tuple[int, float]:
    """Return how many links are served, which counts first, and their summed rate."""
    return len(layout), sum([cell.rate for cell in layout.values()])


class Layouts:
    """Lays out claims that come in their order round the cylinder."""

    def __init__(self, array: AntennaArray, model: RateModel) -> None:
        self._array = array
        self._model = model

    def schemes(self, links: int) -> list[int]:
        """Return the schemes worth trying for so many links."""
        most = min(links, self._array.rows)
        counts = [count for count in _BAND_COUNTS if count < most]
        return [*counts, most, SHORT_APART] if links > 2 and most > 1 else [*counts, most]

    def banded(self, claims: Sequence[Claim], scheme: int) -> Layout:
        """Split the rows into bands, and each band's columns among its links."""
        if scheme == SHORT_APART:
            half = max(claim.rows for claim in claims) / 2
            short = [claim for claim in claims if claim.rows <= half]
            bands = [band for band in (short, [c for c in claims if c.rows > half]) if band]
        else:
            bands = [list(claims[first::scheme]) for first in range(scheme)]
        edges = self._band_edges(bands)
        layout: Layout = {}
        for band, bottom, top in zip(bands, edges, edges[1:], strict=False):
            starts, ends, _, _, wants, _, _ = zip(*band, strict=True)
            stretches = divide_columns(starts, ends, wants, self._array.columns)
            for claim, (start, end) in zip(band, stretches, strict=True):
                self._place(layout, claim, bottom, top - bottom, start, end)
        return layout

    def by_algorithm_1(self, claims: Sequence[Claim]) -> Layout:
        """Lay the same claims out as the paper would."""
        columns, rows = self._array.columns, self._array.rows
        masks = {at: column_mask(c.column, c.columns, columns) for at, c in enumerate(claims)}
        layout: Layout = {}
        for members in conflict_sets(masks):
            band = max(rows // len(members), 1)
            ranked = sorted((claims[at] for at in members), key=lambda claim: claim.peer)
            for rank, claim in enumerate(ranked[:rows]):
                end = claim.column + claim.columns
                self._place(layout, claim, rank * band, band, claim.column, end)
        return layout

    def _band_edges(self, bands: Sequence[Sequence[Claim]]) -> list[int]:
        if len(bands) == 1:
            return [0, self._array.rows]
        # Each band has one row for certain.
        wants = [max([claim.rows for claim in band]) - 1 for band in bands]
        shares = fill(self._array.rows - len(bands), wants, [len(band) for band in bands])
        return whole_edges(0, [share + 1 for share in shares])

    def _place(
        self, layout: Layout, claim: Claim, band_row: int, band_rows: int, start: int, end: int
    ) -> None:
        """Give a link what it wants of a stretch of a band, as near to facing as can be."""
        first, last, peer, column, columns, layer_rows, condition = claim
        if columns >= end - start:
            column, columns = start, end - start
            if not columns:
                return
        else:
            column = min(max(column, start), end - columns)
        rows = min(layer_rows, band_rows)
        working = 1.0
        if not self._array.intact:
            row = band_row + (band_rows - rows) // 2
            working = self._array.live_count(row, rows, column, columns) / (rows * columns)
            if not working:
                return
        model, arc, offset = self._model, last - first, column - first
        snr = condition.strength * working * model.column_gain(condition, arc, offset, columns)
        chance = model.facing_chance(condition, arc, offset, columns)
        rate = chance * math.log1p(snr * condition.row_gain(rows))
        column %= self._array.columns
        layout[peer] = Cell(band_row, band_rows, rows, column, columns, snr, chance, rate)
