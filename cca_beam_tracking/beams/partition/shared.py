"""Shares the leader's contested columns and rows for the best sum rate.

Links whose facing arcs overlap form a group, which follows a *scheme*: a way to deal its links to
bands of rows. Whenever an arc moves, the scheme is fitted again, and gives way to Algorithm 1's
layout if that would be better. Every few slots a review tries another scheme.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence

from cca_beam_tracking.antenna.array import AntennaArray
from cca_beam_tracking.antenna.beam import Beam, Bearing
from cca_beam_tracking.beams.beamwidth.expected_rate import LinkCondition, RateModel
from cca_beam_tracking.beams.partition.interference import Leakage, Neighbour, quietest_height
from cca_beam_tracking.beams.partition.layouts import Claim, Layout, Layouts, merit
from cca_beam_tracking.settings import Settings

_REVIEW_SLOTS = 20
_LEAST_GAIN = 0.01
"""A scheme gives way only for this much rate a link [nat/s/Hz]."""


@dataclasses.dataclass
class _Group:
    """What is kept about a group from slot to slot."""

    schemes: list[int]
    """The one in use, then the others in the order of their next trial."""
    claims: Sequence[Claim] = ()
    layout: Layout = dataclasses.field(default_factory=dict)
    surplus: float = 0.0
    """The layout's rate above Algorithm 1's, which is all that may be spent on quiet."""
    neighbours: dict[int, list[Neighbour]] = dataclasses.field(default_factory=dict)
    heights: dict[int, int] = dataclasses.field(default_factory=dict)
    """By peer, any count of rows chosen against interference."""
    age: int = 0
    """Slots since the last review."""


class SharedPartition:
    """Divides a cylinder among its links, slot after slot."""

    def __init__(self, array: AntennaArray, model: RateModel, settings: Settings) -> None:
        self._array = array
        self._layouts = Layouts(array, model)
        self._weight = settings.partition.interference_weight
        self._groups: dict[frozenset[int], _Group] = {}

    def reset(self) -> None:
        """Forget the earlier slots."""
        self._groups = {}

    def divide(
        self,
        wanted: Mapping[int, Beam],
        bearings: Mapping[int, Bearing],
        conditions: Mapping[int, LinkCondition],
    ) -> dict[int, Beam]:
        """Move each link's codeword to a subarray of its own, leaving out any that gets none."""
        turn = self._array.columns
        claims = [
            self._claim(peer, beam, bearings[peer], conditions[peer])
            for peer, beam in wanted.items()
        ]
        earlier, self._groups = self._groups, {}
        beams = {}
        for members in _overlapping(sorted(claims), turn):
            if len(members) == 1:
                peer, column = members[0].peer, members[0].column % turn
                beam = wanted[peer]
                beams[peer] = beam if column == beam.column else beam._replace(column=column)
                continue
            peers = frozenset([claim.peer for claim in members])
            group = earlier.get(peers) or _Group(self._layouts.schemes(len(members)))
            self._groups[peers] = group
            group.age += 1
            if members != group.claims or group.age >= _REVIEW_SLOTS:
                self._lay_out(group, members, bearings)
            group.heights = self._heights(group, wanted, bearings, conditions)
            for peer, cell in group.layout.items():
                subarray = cell.cut(group.heights.get(peer, cell.rows))
                beams[peer] = Beam._make(subarray + wanted[peer][4:])
        return beams

    def _claim(self, peer: int, beam: Beam, bearing: Bearing, condition: LinkCondition) -> Claim:
        turn, columns = self._array.columns, beam.columns
        start, arc = self._array.layout.facing_arc(bearing.azimuth)
        offset = (beam.column - start) % turn
        if offset > arc - columns:
            # A coarse codeword's subarray can stick out of the peer's own arc.
            offset = arc - columns if 2 * offset < turn else 0
        return Claim(start, start + arc, peer, start + offset, columns, beam.rows, condition)

    def _lay_out(
        self, group: _Group, claims: Sequence[Claim], bearings: Mapping[int, Bearing]
    ) -> None:
        paper = self._layouts.by_algorithm_1(claims)
        floor = merit(paper)
        layout = self._layouts.banded(claims, group.schemes[0])
        new, group.claims = not group.claims, claims
        starving = len(layout) < len(claims)
        if new or starving or group.age >= _REVIEW_SLOTS or merit(layout) < floor:
            rivals = group.schemes[1:] if new or starving else group.schemes[1:2]
            layouts = [layout, *(self._layouts.banded(claims, scheme) for scheme in rivals)]
            layout = self._review(group, layouts, floor, bearings, 0.0 if new else _LEAST_GAIN)
        group.layout = max(layout, paper, key=merit)
        group.surplus = merit(group.layout)[1] - floor[1]

    def _review(
        self,
        group: _Group,
        layouts: Sequence[Layout],
        floor: tuple[int, float],
        bearings: Mapping[int, Bearing],
        loyalty: float,
    ) -> Layout:
        """Choose among the layouts of the group's first few schemes, and note who hears whom."""
        merits = [merit(layout) for layout in layouts]
        rates = [rate for _, rate in merits]
        rates[0] += loyalty * len(group.claims)
        if self._weight:
            conditions = {claim.peer: claim.condition for claim in group.claims}
            leakage = Leakage(self._array, layouts, bearings, conditions)
            for place, loss in enumerate(leakage.losses):
                rates[place] -= self._weight * loss
        best = max(
            range(len(layouts)), key=lambda at: (merits[at][0], merits[at] >= floor, rates[at])
        )
        if self._weight:
            group.neighbours = leakage.neighbours(best)
        tried, waiting = group.schemes[: len(layouts)], group.schemes[len(layouts) :]
        winner = tried.pop(best)
        group.schemes, group.age = [winner, *waiting, *tried], 0
        return layouts[best]

    def _heights(
        self,
        group: _Group,
        wanted: Mapping[int, Beam],
        bearings: Mapping[int, Bearing],
        conditions: Mapping[int, LinkCondition],
    ) -> dict[int, int]:
        """Return, by peer, the counts of rows that put a null on a loud neighbour."""
        heights, surplus = {}, group.surplus
        for peer, neighbours in group.neighbours.items():
            if cell := group.layout.get(peer):
                held, polar = group.heights.get(peer, cell.rows), wanted[peer].polar
                rows, cost = quietest_height(
                    cell, conditions[peer], polar, neighbours, bearings, held, self._weight
                )
                if rows == cell.rows or cost > surplus:
                    continue
                if self._array.intact or self._array.live_count(*cell.cut(rows)):
                    heights[peer] = rows
                    surplus -= cost
        return heights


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
        # The last chain runs on over the seam, into the first.
        for start, end, peer, column, width, rows, condition in chains.pop(0):
            chains[-1].append(
                Claim(
                    start + columns, end + columns, peer, column + columns, width, rows, condition
                )
            )
    return chains
