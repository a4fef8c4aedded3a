"""Faults that a stage has met, counted and named for diagnostics."""

from __future__ import annotations

from collections import Counter

REPORTED_FOR = 2.0
"""How long a fault stays current after it was last met [s]."""


class Health:
    """Counts faults by kind, and keeps the newest message of each kind and subject."""

    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        self.readings: dict[str, float] = {}
        """What has been measured lately, by a name that ends in its unit, if any."""
        self._failed: float | None = None
        self._newest: dict[tuple[str, int | None], tuple[float, str]] = {}

    def note(self, time: float, kind: str, message: str, peer: int | None = None) -> None:
        """Record a fault. ``message`` names it and its likely cause."""
        self.counts[kind] += 1
        self._newest[kind, peer] = (time, message)

    def fail(self, time: float) -> None:
        """Record that a fault has cost a link its beam, and is no longer only a warning."""
        self._failed = time

    def has_failed(self, time: float) -> bool:
        """Return whether that has happened lately."""
        return self._failed is not None and abs(time - self._failed) <= REPORTED_FOR

    def current(self, time: float) -> list[str]:
        """Return the messages of the faults met lately."""
        # What was met before the clock jumped back must not return when it gets there again.
        latest = time + REPORTED_FOR
        self._newest = {key: entry for key, entry in self._newest.items() if entry[0] <= latest}
        if self._failed is not None and self._failed > latest:
            self._failed = None
        return [text for met, text in self._newest.values() if time - met <= REPORTED_FOR]
