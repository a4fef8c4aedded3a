"""Telling a peer's clock offset from the link's delay."""

from __future__ import annotations

from collections import deque

from cca_beam_tracking.exchange.packets import LAG_SPAN
from cca_beam_tracking.settings import Settings

NOTABLE = 0.1
"""An offset, or a doubt about it, is dealt with in silence up to this size [s]."""
_WINDOW, _LEAST_PACKETS = 32, 8
_RESOLUTION = 0.003
"""A smaller offset cannot be told from rounding and uneven delays [s]."""
_MARGIN = 0.015
"""Lags differ by this much on any link, since computers are busy [s]."""
_STEP_PACKETS = 3
"""So many late packets in a row, all equally late, are a step of either clock."""
_UNSTATED_DELAY = 0.25
"""Where no echo comes, a steady lag this far over ``control.delay`` still passes for delay [s]."""

Range = tuple[float, float]


class PeerClock:
    """Estimates own clock less a peer's, as NTP does, and says how far that can be trusted.

    A packet's lag, arrival less stamp, is the delay plus that offset. The peer sees the delay
    minus the offset, and echoes it. If the least delay is the same both ways, half the
    difference of the least lags is the offset, and half their sum is the delay.

    One lag cannot tell a late packet from a clock that has stepped. So a lag that the known offset
    and delay do not explain is a doubt, until an echo has settled the matter.
    """

    def __init__(self, settings: Settings) -> None:
        self.offset = 0.0
        """What to add to the peer's stamps [s]; zero while jitter could explain it."""
        self.doubt = 0.0
        """How far off that may be for the newest packet [s]."""
        self.delay: float | None = None
        """The least delay, once an echo has shown it [s]."""
        control, timing = settings.control, settings.timing
        # A history is stamped with its newest pose, so its lag says little about the clocks.
        self._watchful = settings.exchange.method != "history"
        self._jitter = self._spread = control.jitter
        # A state is stamped with its slot, which lies ahead of the moment of sending.
        self._stated = (
            -timing.lead * timing.slot - _MARGIN,
            control.delay + control.jitter + _MARGIN,
        )
        self._explained = self._stated
        self._allowance = _UNSTATED_DELAY
        self._lags: deque[float] = deque(maxlen=_WINDOW)
        self._echoed: float | None = None
        self._settled = False

    @property
    def lag(self) -> float:
        """The least recent lag [s]."""
        return min(self._lags)

    def add(self, lag: float, echoed: float | None) -> None:
        """Take a packet's lag, and the lag of our packets at the peer if it was echoed [s]."""
        if self._watchful and self._lags:
            self._look_for_step(lag)
        self._lags.append(lag)
        if echoed is not None:
            # An echo is sent modulo its span. Whatever the offset, the round trip is short.
            round_trip = (self.lag + echoed + LAG_SPAN / 4) % LAG_SPAN - LAG_SPAN / 4
            self._echoed = round_trip - self.lag
        self.doubt = self._doubt_of(lag)
        was_settled = self._settled
        self._settled = was_settled or self._settles(echoed is not None)
        # A late packet may be the first after a step, and its echo would then not fit the lags.
        if self._settled and not (was_settled and lag > self.lag + self._spread + _MARGIN):
            self._measure()
            self.doubt = self._doubt_of(lag)

    def _doubt_of(self, lag: float) -> float:
        return _beyond(lag, self._explained) if self._watchful else 0.0

    def _look_for_step(self, lag: float) -> None:
        """Start afresh if the lags so far no longer hold."""
        width = self._spread + _MARGIN
        newest = [*list(self._lags)[1 - _STEP_PACKETS :], lag]
        if lag < self.lag - width:
            kept = []
        elif min(newest) > self.lag + width and max(newest) - min(newest) < width:
            kept = newest[:-1]
        else:
            return
        if self._settled:
            self._allowance = 0.0
        self._lags = deque(kept, maxlen=_WINDOW)
        self._echoed, self._settled = None, False

    def _settles(self, fresh_echo: bool) -> bool:
        enough = len(self._lags) >= _LEAST_PACKETS and not self._may_be_stepping()
        if self._echoed is None:
            usual = self._stated[0] <= self.lag <= self._stated[1] + self._allowance
            return enough and (self.doubt == 0 or (usual and self.offset == 0))
        # An echo from before a step, or one of few on a jittery link, gives an unlikely delay.
        likely = self._stated if self.delay is None else _around(self.delay, _MARGIN)
        fits = not _beyond((self.lag + self._echoed) / 2, likely)
        return (enough and (fresh_echo or fits)) or (fits and self.doubt > NOTABLE / 2)

    def _may_be_stepping(self) -> bool:
        """Whether the newest lags are late alike. Measured now, they would pass for jitter."""
        width, newest = self._spread + _MARGIN, list(self._lags)[1 - _STEP_PACKETS :]
        alike = max(newest) - min(newest) < width
        return self._watchful and alike and min(newest) > self.lag + width

    def _measure(self) -> None:
        lags = sorted(self._lags)
        if len(lags) >= _LEAST_PACKETS:
            self._spread = max(2 * (lags[3 * len(lags) // 4] - lags[0]), self._jitter)
        self._explained = _around(lags[0], self._spread + _MARGIN)
        if self._echoed is not None:
            offset, self.delay = (lags[0] - self._echoed) / 2, (lags[0] + self._echoed) / 2
            noise = _RESOLUTION + lags[len(lags) // 4] - lags[0]
            self.offset = offset if abs(offset) > noise else 0.0


def _around(middle: float, width: float) -> Range:
    return middle - width, middle + width


def _beyond(value: float, span: Range) -> float:
    """Return 0 inside a range that has a margin, and else the distance from it without one."""
    distance = max(span[0] - value, value - span[1])
    return distance + _MARGIN if distance > 0 else 0.0
