"""The seam between a stage's node and its world: samples, the control link and time."""

from __future__ import annotations

import importlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Protocol

from cca_beam_tracking.beams.command import Role
from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.common.health import Health
from cca_beam_tracking.motion.state import MotionSample
from cca_beam_tracking.ros.common.node import SettingsNode

if TYPE_CHECKING:
    from cca_beam_tracking.ros.onboard.host import OnboardHost

Step = Callable[[int, Iterable[MotionSample]], bytes | None]
"""Takes a slot and the samples that are new, and returns any packet to send."""
Receive = Callable[[bytes, float, int], None]
"""Takes a packet, the time at which it arrived [s], and the slot of that time."""

# By the parameter `mode`: a module here, and its class, which takes the node.
_HOSTS = {
    "lockstep": ("sim.hosts", "LockstepHost"),
    "realtime": ("sim.hosts", "RealtimeHost"),
    "onboard": ("onboard.host", "OnboardHost"),
}


class Host(Protocol):
    """Where a UAV's nodes run. Slot ``k`` applies at ``k * timing.slot`` on the tracker's clock."""

    uav: int
    role: Role
    peers: Sequence[int]
    lockstep: bool
    """Whether time waits for the nodes, so that no slot is skipped and runs repeat exactly."""

    def now(self) -> float:
        """Return the time on the tracker's clock [s]."""

    def run_slots(self, step: Step) -> None:
        """For the MSI publisher: call ``step`` for each slot, and send its packets."""

    def listen(self, receive: Receive, heard_all: Callable[[int], None]) -> None:
        """For the predictor: pass on the peers' packets.

        In lockstep, call ``heard_all`` with a slot once nothing more can arrive up to it.
        """

    def faults(self) -> list[str]:
        """Return what is wrong with the source or the link at present."""


class StageNode(SettingsNode):
    """The node of one of a UAV's stages."""

    health: Health

    def __init__(self, name: str) -> None:
        super().__init__(name)
        mode = self.parameter("mode", "", f"Where the node runs: {', '.join(_HOSTS)}.")
        if mode not in _HOSTS:
            raise InputError(f"parameter mode must be one of {', '.join(_HOSTS)}, not {mode!r}")
        module, host = _HOSTS[mode]
        made = getattr(importlib.import_module(f"cca_beam_tracking.ros.{module}"), host)(self)
        self.host: Host = made
        self.onboard: OnboardHost | None = made if mode == "onboard" else None
        """The host again, in flight, where there is more to go wrong."""
        self.slot = 0
        """The newest slot that the node has worked on."""

    def faults(self) -> list[str]:
        time = self.slot * self.settings.timing.slot if self.host.lockstep else self.host.now()
        faults = [*self.host.faults(), *self.health.current(time)]
        if self.onboard:
            self.onboard.warn(faults)
        return faults

    def counts(self) -> Mapping[str, int]:
        return {**self.health.counts, **(self.onboard.counts() if self.onboard else {})}

    def close(self) -> None:
        if self.onboard:
            self.onboard.close()
