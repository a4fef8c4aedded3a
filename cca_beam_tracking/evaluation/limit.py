"""The fairest fractional division of the leader's columns, which sets the limit of a swarm's rate.

Each link can use only the columns that face it. The division that maximises the sum of
log(columns a link) is the max-min fair one (Fujishige's lexicographically optimal base): the most
crowded group of links splits its columns evenly, and the rest is divided in the same way.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from cca_beam_tracking.common.types import Flags, Floats


def share_columns(facing: Flags) -> Floats:
    """Return how many columns each link gets, with shape (slots, links).

    ``facing`` has shape (slots, links, columns). Each link's columns form one arc of the
    cylinder, which may be empty or the whole circle.
    """
    slots, links, columns = facing.shape
    packed = np.packbits(facing, axis=-1, bitorder="little")
    shares = [_share_pattern(pattern.tobytes(), links, columns) for pattern in packed]
    return np.array(shares, dtype=float).reshape(slots, links)


@lru_cache(maxsize=256)
def _share_pattern(pattern: bytes, links: int, columns: int) -> tuple[float, ...]:
    """Divide one slot's columns. A set of columns is an integer, with a bit for each."""
    width = len(pattern) // links
    arcs = {
        link: int.from_bytes(pattern[link * width : (link + 1) * width], "little")
        for link in range(links)
    }
    shares = [0.0] * links
    while arcs:
        taken = _most_crowded(list(arcs.values()), columns)
        group = [link for link, arc in arcs.items() if not arc & ~taken]
        for link in group:
            shares[link] = taken.bit_count() / len(group)
        arcs = {link: arc & ~taken for link, arc in arcs.items() if arc & ~taken}
    return tuple(shares)


def _most_crowded(arcs: list[int], columns: int) -> int:
    """Return the stretch of columns that leaves least for each arc lying wholly inside it.

    Such a stretch begins where an arc does. With the circle cut there, sorting the arcs by
    where they end lists every candidate.
    """
    circle = (1 << columns) - 1

    def turn(arc: int, steps: int) -> int:
        return (arc >> steps | arc << (columns - steps)) & circle

    starts = 1
    for arc in arcs:
        starts |= arc & ~turn(arc, columns - 1)
    least, stretch = float("inf"), 0
    for start in range(columns):
        if not starts >> start & 1:
            continue
        covered = 0
        for count, arc in enumerate(sorted([turn(arc, start) for arc in arcs]), 1):
            covered |= arc
            if (each := covered.bit_count() / count) <= least:
                least, stretch = each, turn(covered, columns - start)
    return stretch
