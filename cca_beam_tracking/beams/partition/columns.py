"""The fairest division of one band's columns among links that each can use only an arc of them.

The links keep their order round the cylinder. The boundary between two neighbours may lie
anywhere in the overlap of their arcs, and the division that maximises the sum of log(columns) is
a string pulled taut through those overlaps.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import accumulate, pairwise

_HALF = 0.500001
"""Added before truncating, so that equal halves all round the same way."""


def fill(total: float, wants: Sequence[int], weights: Sequence[int]) -> list[float]:
    """Share ``total`` by weight, giving none more than it wants until all have what they want."""
    left, weight = total, sum(weights)
    shares = [0.0] * len(wants)
    for index in sorted(range(len(wants)), key=lambda index: wants[index] / weights[index]):
        shares[index] = min(wants[index], left * weights[index] / weight)
        left -= shares[index]
        weight -= weights[index]
    spare = left / len(wants)
    return [share + spare for share in shares]


def whole_edges(start: int, shares: Sequence[float]) -> list[int]:
    """Lay shares end to end from ``start``, and return their edges rounded to whole elements."""
    return [start + int(edge) for edge in accumulate(shares, initial=_HALF)]


def divide_columns(
    starts: Sequence[int], ends: Sequence[int], wants: Sequence[int], columns: int
) -> list[tuple[int, int]]:
    """Return the start and end of each link's stretch, which lies within its arc.

    Arcs come in order, each from its start up to but not including its end. Those numbers go on
    past ``columns`` instead of wrapping, and so do the results. A stretch is empty only where
    links outnumber columns.
    """
    count = len(starts)
    if count == 1:
        return [(starts[0], ends[0])]
    if ends[-1] - columns <= starts[0]:
        return _pull_taut(starts, ends, wants, starts[0], ends[-1])
    # The arcs close a ring. Cut it at the overlap that an even division presses hardest against.
    pitch = columns / count
    behind = [ends[-1] - columns, *ends[:-1]]
    least = [start - index * pitch for index, start in enumerate(starts)]
    most = min(end - index * pitch for index, end in enumerate(behind))
    gaps = [index for index in range(count) if behind[index] <= starts[index]]
    cut = gaps[0] if gaps else least.index(max(least))
    left = starts[cut] + (0 if gaps else max(int((most - least[cut]) / 2), 0))
    stretches = _pull_taut(
        [*starts[cut:], *(start + columns for start in starts[:cut])],
        [*ends[cut:], *(end + columns for end in ends[:cut])],
        [*wants[cut:], *wants[:cut]],
        left,
        min(left, behind[cut]) + columns,
    )
    turned = [(start - columns, end - columns) for start, end in stretches[count - cut :]]
    return turned + stretches[: count - cut]


def _pull_taut(
    starts: Sequence[int], ends: Sequence[int], wants: Sequence[int], left: int, right: int
) -> list[tuple[int, int]]:
    """Divide from ``left`` to ``right`` evenly; where an arc forbids that, pin it and go on."""
    count = len(starts)
    if count == 1:
        return [(left, right)]
    each = (right - left) / count
    shares = [each] * count if each <= min(wants) else fill(right - left, wants, [1] * count)
    edge, worst, split, pin = float(left), 1e-9, 0, 0
    for index in range(1, count):
        edge += shares[index - 1]
        earliest, latest = starts[index], ends[index - 1]
        if latest <= earliest:
            split, pin = index, latest
            break
        if earliest - edge > worst:
            worst, split, pin = earliest - edge, index, earliest
        elif edge - latest > worst:
            worst, split, pin = edge - latest, index, latest
    if not split:
        return list(pairwise(whole_edges(left, shares)))
    before = _pull_taut(starts[:split], ends[:split], wants[:split], left, pin)
    resume = max(pin, starts[split])
    return before + _pull_taut(starts[split:], ends[split:], wants[split:], resume, right)
