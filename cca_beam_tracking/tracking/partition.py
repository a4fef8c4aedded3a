"""Shares the leader's contested columns and rows for the best sum rate.

Links whose facing arcs overlap form a group. Every slot fits the group's scheme to its arcs, and
takes Algorithm 1's layout if that would be better. Every few slots a review tries other schemes,
and weighs interference.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence

from cca_beam_tracking.antenna.array import AntennaArray
from cca_beam_tracking.antenna.beam import Bearing
from cca_beam_tracking.settings import Settings
from cca_beam_tracking.tracking.beamwidth import RateModel
from cca_beam_tracking.tracking.partition_interference import Interference
from cca_beam_tracking.tracking.partition_layouts import Claim, Layout, Layouts, merit

_REVIEW_SLOTS = 10
_REVIEW_PLACEMENTS = 16
"""A review tries other schemes in turn, until it has placed about this many links."""
_LEAST_GAIN = 0.01
"""A scheme gives way only for this much rate a link [nat/s/Hz]."""

Subarray = tuple[int, int, int, int]
"""First row, rows, first column, columns."""


@dataclasses.dataclass
class _Group:
    """What is kept about a group from slot to slot."""

    claims: Sequence[Claim] = ()
    subarrays: dict[int, Subarray] = dataclasses.field(default_factory=dict)
    scheme: int | None = None
    rows: dict[int, int] = dataclasses.field(default_factory=dict)
    """Heights chosen against interference, by peer."""
    interference: Interference | None = None
    age: int = 0
    tried: int = 0


class SharedPartition:
    """Divides a cylinder among its links, slot after slot."""

    def __init__(self, array: AntennaArray, model: RateModel, settings: Settings) -> None:
        self._array = array
        self._model = model
        self._layouts = Layouts(array, model)
        self._weight = settings.partition.interference_weight
        self._groups: dict[frozenset[int], _Group] = {}

    def reset(self) -> None:
        """Forget the earlier slots."""
        self._groups = {}

    def divide(self, claims: list[Claim], bearings: Mapping[int, Bearing]) -> dict[int, Subarray]:
        """Return a subarray for each peer that can have one. Arcs start within the first turn."""
        earlier, self._groups = self._groups, {}
        subarrays = {}
        for members in _overlapping(sorted(claims), self._array.columns):
            if len(members) == 1:
                _, _, peer, column, columns, rows, _ = members[0]
                row = (self._array.rows - rows) // 2
                subarrays[peer] = row, rows, column % self._array.columns, columns
                continue
            peers = frozenset([claim.peer for claim in members])
            group = self._groups[peers] = earlier.get(peers) or _Group()
            group.age += 1
            if members != group.claims or group.age >= _REVIEW_SLOTS:
                group.claims = members
                group.subarrays = self._subarrays(self._lay_out(group, bearings))
            subarrays.update(group.subarrays)
        return subarrays

    def _lay_out(self, group: _Group, bearings: Mapping[int, Bearing]) -> Layout:
        paper = self._layouts.by_algorithm_1(group.claims)
        floor = merit(paper)
        if group.scheme is not None and group.age < _REVIEW_SLOTS:
            layout = self._layouts.banded(group.claims, group.scheme, group.rows)
            if merit(layout) >= floor:
                return layout
        layout = self._review(group, bearings, floor)
        return layout if merit(layout) >= floor else paper

    def _review(
        self, group: _Group, bearings: Mapping[int, Bearing], floor: tuple[int, float]
    ) -> Layout:
        """Choose the group's scheme and heights. Only rate above ``floor`` may buy quiet."""
        claims, incumbent = group.claims, group.scheme
        schemes = self._schemes_to_try(group)
        layouts = [self._layouts.banded(claims, scheme, {}) for scheme in schemes]
        merits = [merit(layout) for layout in layouts]
        if incumbent is not None and max(merits) < (len(claims), 0.0):
            group.scheme = None
            return self._review(group, bearings, floor)
        rates = [rate for _, rate in merits]
        if incumbent is not None:
            rates[0] += _LEAST_GAIN * len(claims)
        if self._weight:
            outlooks = {claim.peer: claim.outlook for claim in claims}
            group.interference = Interference(self._array, bearings, outlooks, group.interference)
            losses = group.interference.losses(layouts)
            rates = (rates - self._weight * losses.sum(axis=1)).tolist()
        best = max(
            range(len(rates)), key=lambda at: (merits[at][0], merits[at] >= floor, rates[at])
        )
        held, layout = group.rows, layouts[best]
        group.scheme, group.rows, group.age = schemes[best], {}, 0
        if group.interference and (
            rows := group.interference.better_rows(
                layout, losses[best], held, self._model, self._weight
            )
        ):
            quieter = self._layouts.banded(claims, schemes[best], rows)
            if merit(quieter) >= floor:
                group.rows = rows
                return quieter
        return layout

    def _schemes_to_try(self, group: _Group) -> list[int]:
        """Return all schemes for a new group; else its own, and then the next few others."""
        schemes = self._layouts.schemes(len(group.claims))
        if group.scheme is None:
            return schemes
        schemes.remove(group.scheme)
        count = min(max(_REVIEW_PLACEMENTS // len(group.claims), 1), len(schemes))
        group.tried += count
        return [group.scheme, *(schemes[(group.tried + at) % len(schemes)] for at in range(count))]

    def _subarrays(self, layout: Layout) -> dict[int, Subarray]:
        turn = self._array.columns
        return {
            peer: (band_row + (band_rows - rows) // 2, rows, column % turn, columns)
            for peer, (band_row, band_rows, rows, column, columns, _, _, _) in layout.items()
        }


def _overlapping(claims: list[Claim], columns: int) -> list[list[Claim]]:
    """Split sorted claims into chains of overlapping arcs."""
    chains: list[list[Claim]] = []
    reach = 0
    for claim in claims:
        if claim.start >= reach:
            chains.append([])
        chains[-1].append(claim)
        reach = claim.end
    if len(chains) > 1 and reach - columns > claims[0].start:
        chains[-1] += [
            c._replace(start=c.start + columns, end=c.end + columns, column=c.column + columns)
            for c in chains[0]
        ]
        del chains[0]
    return chains
