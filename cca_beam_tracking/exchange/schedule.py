"""When a UAV sends."""

from __future__ import annotations

import math

import numpy as np

from cca_beam_tracking.exchange.packets import STATE_PACKET_BYTES
from cca_beam_tracking.motion.kinematics import KinematicState
from cca_beam_tracking.settings import Settings

_PACKET_BITS = 8 * STATE_PACKET_BYTES
# The savings and the thrift were tuned on the four scenes of docs/results.md.
_SAVED_PACKETS = 6
"""Most packets' worth of budget that a quiet stretch may save up for a manoeuvre."""
_THRIFT = 2
"""With nothing saved, this many usual errors would be let pass."""
_LEAST_ERROR = 0.015
"""A forecast closer than this is as good as a packet's resolution allows [m]."""
_USUAL_AGE = 0.65
"""The ``tracking`` settings suit a link whose newest state is never older than this [s]."""


def peer_timeouts(settings: Settings) -> tuple[float, float]:
    """Return the ages of a peer's state at which its link coasts, and is lost [s].

    They are the ``tracking`` settings, put off by as much as a healthy link is slower than usual.
    """
    exchange, timing, control = settings.exchange, settings.timing, settings.control
    silence = timing.frame_slots * timing.slot
    if exchange.method == "triggered":
        earning = _PACKET_BITS / exchange.budget
        # The heartbeat slows only until the savings are full. The first packet is paid back.
        slowed = min(2 * exchange.heartbeat, _SAVED_PACKETS * earning)
        silence = max(exchange.heartbeat, slowed, 2 * earning)
    slower = max(silence + timing.slot + control.delay + control.jitter - _USUAL_AGE, 0.0)
    return settings.tracking.coast_after + slower, settings.tracking.lost_after + slower


class FrameSchedule:
    """Sends in the exchange slot that starts each frame."""

    def __init__(self, settings: Settings) -> None:
        self._period = (settings.timing.frame_slots - 0.5) * settings.timing.slot
        self._last = -math.inf

    def send_now(self, state: KinematicState) -> bool:
        """Decide for this slot. After a yes, the packet counts as sent."""
        if state.time - self._last < self._period:
            return False
        self._last = state.time
        return True


class TriggeredSchedule:
    """Sends when the peers' forecast would go wrong, or as a heartbeat, within a bit budget.

    The sender runs the kinematic forecast on what it last sent. The error that it will tolerate
    grows as its saved bits run out, and the heartbeat slows to half, so that the budget goes to
    the moments that need it most.
    The first packet is lent, and paid back before the second.
    """

    def __init__(self, settings: Settings) -> None:
        self._budget = settings.exchange.budget
        self._slot = settings.timing.slot
        self._heartbeat = settings.exchange.heartbeat - self._slot / 2
        self._sent_at: float | None = None
        self._saved_bits = 0.0
        self._usual_error = _LEAST_ERROR
        # The forecast is checked at the time a packet sent now would arrive.
        self._delay = settings.control.delay
        self._ahead = np.arange(math.ceil(2 * self._heartbeat / self._slot) + 2) * self._slot
        self._forecast: list[list[float]] = []

    def send_now(self, state: KinematicState) -> bool:
        """Decide for this slot. After a yes, the packet counts as sent."""
        saved = 0.0
        if self._sent_at is not None:
            silence = state.time - self._sent_at
            saved = min(self._saved_bits + self._budget * silence, _SAVED_PACKETS * _PACKET_BITS)
            if saved < _PACKET_BITS:
                return False
            error = self._error(state, silence)
            scarcity = _THRIFT * (1 - saved / (_SAVED_PACKETS * _PACKET_BITS))
            tolerated = max(scarcity * self._usual_error, _LEAST_ERROR)
            if error < tolerated and silence < min(1 + scarcity, 2) * self._heartbeat:
                return False
            self._usual_error += 0.1 * (min(error, 5 * self._usual_error) - self._usual_error)
            self._usual_error = max(self._usual_error, _LEAST_ERROR)
        self._sent_at, self._saved_bits = state.time, saved - _PACKET_BITS
        self._forecast = state.path(self._ahead + self._delay).tolist()
        return True

    def _error(self, state: KinematicState, silence: float) -> float:
        forecast = self._forecast[min(round(silence / self._slot), len(self._forecast) - 1)]
        return math.dist(forecast, (state.position + self._delay * state.velocity).tolist())
