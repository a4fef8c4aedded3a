"""Whose slot it is, on a leader with fewer RF chains than followers."""

from __future__ import annotations

from collections.abc import Collection, Sequence


class Turns:
    """Serves the links that have waited longest. One that cannot be served costs no slot."""

    def __init__(self, peers: Sequence[int], chains: int) -> None:
        self._queue = list(peers)
        self._chains = chains

    def take(self, ready: Collection[int]) -> list[int]:
        """Return the peers that have this slot, in the order of their RF chains."""
        served = [peer for peer in self._queue if peer in ready][: self._chains]
        self._queue = [peer for peer in self._queue if peer not in served] + served
        return served
