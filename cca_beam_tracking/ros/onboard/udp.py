"""The control link over UDP: one packet a datagram, and nothing else."""

from __future__ import annotations

import contextlib
import math
import select
import socket
import struct
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence

from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.exchange.packets import MAX_PACKET_BYTES
from cca_beam_tracking.settings.onboard import Address, OnboardSettings

_BURST = 0.02
"""One turn reads at most the datagrams that the rate allows in this time [s]."""
_FLOOD_SPAN = 1.0
"""Traffic is a flood once it is ahead of the rate by all that the rate allows in this time [s]."""
_SO_MEMINFO, _DROPS = 55, struct.Struct("=32xI")
"""Linux's option for a socket's counters, and the place in it of the datagrams dropped."""
_LEAST_PAUSE = 0.004
"""Between turns [s]: a turn costs far more than a datagram."""
_STOP_PERIOD = 0.2
_WAKE_AGAIN = 0.05
"""An unanswered call is repeated after this [s]: Fast DDS's wait can lose a guard's trigger."""


def send(packet: bytes, addresses: Sequence[Address]) -> Iterator[tuple[Address, OSError]]:
    """Send to each address without waiting, and yield those that failed."""
    for address in addresses:
        try:
            # A socket that stayed would hold a port open that nobody asked for.
            with _socket(address[0]) as sender:
                sender.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
                sender.sendto(packet, address)
        except OSError as error:
            yield address, error


def listening(address: Address) -> socket.socket:
    """Return a socket that is bound to ``onboard.listen``."""
    listener = _socket(address[0])
    try:
        if listener.family == socket.AF_INET6:
            listener.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_V6ONLY, 1)
        listener.bind(address)
    except OSError as error:
        listener.close()
        raise InputError(
            f"setting onboard.listen: cannot listen on port {address[1]} of {address[0]}: "
            f"{error.strerror}"
        ) from None
    return listener


def is_local(host: str) -> bool:
    """Return whether an address is this computer's. Nothing is sent."""
    try:
        with _socket(host) as probe:
            probe.connect((host, 1))
            return bool(probe.getsockname()[0] == host)
    except OSError:
        return False


def _socket(host: str) -> socket.socket:
    made = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET, socket.SOCK_DGRAM)
    made.setblocking(False)
    return made


class Receiver:
    """Reads datagrams no faster than ``onboard.max_packet_rate``.

    A thread calls ``wake`` when there are some, until the owner answers with :meth:`take`.
    Without ``wake`` it reads them itself, and keeps them for :meth:`take_timed`.
    """

    def __init__(
        self, address: Address, settings: OnboardSettings, wake: Callable[[], None] | None
    ):
        self.flooded = False
        """Whether, at the last turn, datagrams had been coming faster than the rate."""
        self._excess, self._counted, self._dropped = 0.0, time.monotonic(), 0
        self._socket = listening(address)
        self._rate = settings.max_packet_rate
        self._pause = 0.0
        self._answered = threading.Event()
        self._closed = threading.Event()
        self._kept: deque[tuple[bytes, str, int]] = deque(maxlen=math.ceil(self._rate))
        self._wakes = wake is not None
        self._thread = threading.Thread(target=self._watch, args=(wake or self._keep,), daemon=True)
        self._thread.start()

    def take(self) -> list[tuple[bytes, str]]:
        """Return one turn's datagrams, each with its sender's address."""
        taken: list[tuple[bytes, str]] = []
        while len(taken) < self._rate * _BURST:
            try:
                # One byte more than a packet may have, so that a longer one is refused.
                data, sender = self._socket.recvfrom(MAX_PACKET_BYTES + 1)
            except OSError:
                break
            taken.append((data, sender[0]))
        self._count(len(taken))
        self._pause = max(len(taken) / self._rate, _LEAST_PAUSE)
        self._answered.set()
        return taken

    def take_timed(self) -> list[tuple[bytes, str, int]]:
        """Return the datagrams, each with its sender and the system time when it was read [ns]."""
        if self._wakes:
            self._keep()
        return [self._kept.popleft() for _ in range(len(self._kept))]

    def close(self) -> None:
        """Stop. ``wake`` is not called after this."""
        self._closed.set()
        self._answered.set()
        self._thread.join()
        self._socket.close()

    def _keep(self) -> None:
        self._kept.extend([(*datagram, time.time_ns()) for datagram in self.take()])

    def _count(self, taken: int) -> None:
        """Hold what has arrived against the rate. A burst that fills one turn is no flood."""
        now, dropped = time.monotonic(), self._dropped
        if sys.platform == "linux":
            with contextlib.suppress(OSError, struct.error):
                counters = self._socket.getsockopt(socket.SOL_SOCKET, _SO_MEMINFO, _DROPS.size)
                (dropped,) = _DROPS.unpack(counters)
        arrived = taken + (dropped - self._dropped) % 2**32
        limit = self._rate * _FLOOD_SPAN
        excess = max(self._excess - self._rate * (now - self._counted), 0.0) + arrived
        self.flooded = excess > limit
        self._excess, self._counted, self._dropped = min(excess, limit), now, dropped

    def _watch(self, wake: Callable[[], None]) -> None:
        while not self._closed.is_set():
            if select.select([self._socket], [], [], _STOP_PERIOD)[0]:
                self._answered.clear()
                wake()
                if self._answered.wait(_WAKE_AGAIN):
                    self._closed.wait(self._pause)
