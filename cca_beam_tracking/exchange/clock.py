"""Telling a peer's clock offset from the link's delay."""

from __future__ import annotations

from collections import deque

_WINDOW, _LEAST_PACKETS = 32, 8
_RESOLUTION = 0.003
"""A smaller offset cannot be told from rounding and uneven delays [s]."""


class PeerClock:
    """Estimates own clock less a peer's, as NTP does.

    A packet's lag, arrival less stamp, is the delay plus that offset. The peer sees the delay
    minus the offset, and echoes it. If the least delay is the same both ways, half the
    difference of the least lags is the offset.
    """

    def __init__(self) -> None:
        self._lags: deque[float] = deque(maxlen=_WINDOW)
        self._echoed: float | None = None

    def add(self, lag: float, echoed: float | None) -> None:
        """Take a packet's lag, and the lag of our packets at the peer if it was echoed [s]."""
        self._lags.append(lag)
        if echoed is not None:
            self._echoed = echoed

    @property
    def lag(self) -> float:
        """The least recent lag [s]."""
        return min(self._lags)

    @property
    def offset(self) -> float:
        """What to add to the peer's stamps [s]; zero while jitter could explain it."""
        if self._echoed is None or len(self._lags) < _LEAST_PACKETS:
            return 0.0
        lags = sorted(self._lags)
        offset = (lags[0] - self._echoed) / 2
        doubt = _RESOLUTION + lags[len(lags) // 4] - lags[0]
        return offset if abs(offset) > doubt else 0.0
