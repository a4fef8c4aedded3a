"""A UAV's own motion from a live MAVLink connection."""

from __future__ import annotations

import threading
import time
from collections import Counter, deque
from collections.abc import Callable

from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.motion.state import MotionSample
from cca_beam_tracking.settings.source import Address, SourceSettings
from cca_beam_tracking.sources.faults import Fault
from cca_beam_tracking.sources.mavlink.port import Port
from cca_beam_tracking.sources.mavlink.session import Session, dialect

_WAIT, _RETRY = 0.05, 0.5
_DEAD = 5.0
"""A link silent for this long is opened again: a peer that loses power closes nothing [s]."""
_MOST_SAMPLES = 500


def mavlink_address(settings: SourceSettings) -> Address:
    """Return where the autopilot is, or refuse a source that could not start."""
    dialect()
    if settings.link_address is None:
        raise InputError(
            "source mavlink needs the setting source.address, such as serial:/dev/ttyACM0:921600 "
            "or udpin:127.0.0.1:14540"
        )
    return settings.link_address


class MavlinkSource:
    """Listens on a thread, which notes when each message comes and reconnects by itself."""

    def __init__(self, settings: SourceSettings, clock: Callable[[], float] = time.time) -> None:
        self._address, self._name, self._clock = mavlink_address(settings), settings.address, clock
        self._session = Session(settings)
        self.adapter = self._session.adapter
        self._samples: deque[MotionSample] = deque(maxlen=_MOST_SAMPLES)
        self._trouble = ""
        self._lock, self._closing = threading.Lock(), threading.Event()
        self._thread = threading.Thread(target=self._run, name="mavlink", daemon=True)
        self._thread.start()

    def take(self) -> list[MotionSample]:
        """Return the samples that have come since the last call."""
        return [self._samples.popleft() for _ in range(len(self._samples))]

    def faults(self, now: float, timeout: float) -> list[Fault]:
        """Return the faults met lately, and why position or attitude is ``timeout`` [s] late."""
        if trouble := self._trouble:
            return [Fault(self._name, "the link is down, and is being tried again", trouble, True)]
        with self._lock:
            return self._session.faults(now, timeout)

    @property
    def fault_counts(self) -> Counter[Fault]:
        """How often each fault has been met."""
        with self._lock:
            return self.adapter.fault_counts.copy()

    @property
    def heard(self) -> float:
        """When the autopilot last sent anything [s]."""
        with self._lock:
            return self._session.heard

    def close(self) -> None:
        """Stop listening, and release the link."""
        self._closing.set()
        self._thread.join()

    def _run(self) -> None:
        while not self._closing.is_set():
            try:
                port = Port(self._address)
                try:
                    self._serve(port)
                finally:
                    port.close()
            except OSError as error:
                self._trouble = error.strerror or str(error)
                self._closing.wait(_RETRY)

    def _serve(self, port: Port) -> None:
        recipient, alive = None, time.monotonic()
        while not self._closing.is_set() and time.monotonic() - alive < _DEAD:
            data = port.read(_WAIT)
            now, self._trouble = self._clock(), ""
            with self._lock:
                self._samples.extend(self._session.receive(data, now))
                if data and self._session.heard == now:
                    # Only the autopilot is answered, whoever else sends to this port.
                    recipient, alive = port.sender, time.monotonic()
                packets = self._session.outgoing(self._clock())
            for packet in packets:
                port.write(packet, recipient)
