"""A model of the slow radio that carries motion state."""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Sequence

import numpy as np

from cca_beam_tracking.settings.tracking import ControlSettings

_TIME_TOLERANCE = 1e-6
"""Above the rounding of a Unix time [s], so that a delay of whole slots lands on its slot."""


class ControlLink:
    """Delays, loses, repeats and reorders the packets on their way to one receiver.

    Each sender has random draws of its own, so the order in which senders are served does not
    change the result.

    Parameters
    ----------
    start
        The time of the run's first slot [s], from which the outage is counted.
    """

    def __init__(self, settings: ControlSettings, seed: Sequence[int], start: float) -> None:
        self._settings = settings
        self._seed = tuple(seed)
        self._outage_start = start + settings.outage_start
        self._generators: dict[int, np.random.Generator] = {}
        self._lost_last: dict[int, bool] = {}
        self._in_flight: list[tuple[float, int, int, float, bytes]] = []
        self._order = itertools.count()

    def send(self, sender: int, packet: bytes, time: float) -> None:
        """Put a packet on the air at ``time`` [s]."""
        if sender not in self._generators:
            self._generators[sender] = np.random.default_rng((*self._seed, sender))
        rng, settings = self._generators[sender], self._settings
        lost = self._lost_last[sender] = rng.random() < self._loss_chance(sender)
        if lost or 0 <= time - self._outage_start < settings.outage_duration:
            return
        for _ in range(1 + (rng.random() < settings.duplicates)):
            arrival = time + settings.delay + settings.jitter * rng.random()
            # A slot's beams are chosen as its packet is made, so none arrives in time for them.
            due = max(arrival, time + 10 * _TIME_TOLERANCE)
            heapq.heappush(self._in_flight, (due, sender, next(self._order), arrival, packet))

    def deliver(self, time: float) -> list[tuple[float, bytes]]:
        """Return the arrival time and bytes of each packet that has newly arrived by ``time``."""
        arrived = []
        while self._in_flight and self._in_flight[0][0] <= time + _TIME_TOLERANCE:
            *_, arrival, packet = heapq.heappop(self._in_flight)
            arrived.append((arrival, packet))
        return arrived

    def _loss_chance(self, sender: int) -> float:
        """Follow Gilbert's two-state chain, with the set mean loss and mean run of losses."""
        loss, burst = self._settings.loss, self._settings.loss_burst
        # Independent losses already come in runs of 1 / (1 - loss).
        if burst * (1 - loss) <= 1 or sender not in self._lost_last:
            return loss
        return 1 - 1 / burst if self._lost_last[sender] else loss / (burst * (1 - loss))
