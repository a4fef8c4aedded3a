"""The in-process loop: a tracker for each UAV, a control link between them, and the evaluator."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, Protocol

from cca_beam_tracking.antenna.patterns import build_antenna
from cca_beam_tracking.beams.command import BeamCommand, Correction, Role
from cca_beam_tracking.beams.planner import BeamPlanner
from cca_beam_tracking.common.blas import single_threaded
from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.estimation.feedback.mounting import require_own_files
from cca_beam_tracking.evaluation.commands import checked_command
from cca_beam_tracking.evaluation.evaluator import Evaluator
from cca_beam_tracking.evaluation.radio import Reading, newest_read
from cca_beam_tracking.exchange.packets import read_key
from cca_beam_tracking.motion.state import MotionSample
from cca_beam_tracking.settings import Settings
from cca_beam_tracking.simulation.control_link import ControlLink
from cca_beam_tracking.simulation.scene import SampleFeed, Scene
from cca_beam_tracking.stages.feedback import shows_corrections
from cca_beam_tracking.stages.tracker import Tracker

_LINK_STREAM = 101
"""Sets the control link's draws apart from all others of the same seed."""
_METHODS = ("add_sample", "receive", "add_signal", "step")


class TrackerLike(Protocol):
    """What the loop calls. :class:`Tracker` says what each method means."""

    def add_sample(self, sample: MotionSample) -> None: ...
    def receive(self, packet: bytes, time: float) -> None: ...
    def add_signal(self, peer: int, time: float, snr_db: float) -> None: ...
    def step(self, time: float) -> tuple[BeamCommand, bytes | None]: ...


TrackerFactory = Callable[[Settings, int, str, list[int]], TrackerLike]


def role_and_peers(uav: int, count: int) -> tuple[Role, list[int]]:
    """Return the role and peers of one of ``count`` UAVs, of which UAV 0 leads."""
    return (Role.LEADER, list(range(1, count))) if uav == 0 else (Role.FOLLOWER, [0])


def control_link(settings: Settings, uav: int, scene: Scene) -> ControlLink:
    """Return the control link into ``uav``, with the same draws in every host."""
    start = scene.slots.start * settings.timing.slot
    return ControlLink(settings.control, (settings.sim.seed, _LINK_STREAM, uav), start)


def check_runnable(settings: Settings) -> None:
    """Refuse now what the stages would refuse, so that no folder is touched in vain."""
    read_key(settings.control.key_file)
    require_own_files(settings)
    for role in Role:
        BeamPlanner(settings, role)


class _Uav:
    """One UAV's tracker, with the samples and packets on their way to it."""

    def __init__(
        self, scene: Scene, settings: Settings, uav: int, factory: TrackerFactory | None
    ) -> None:
        role, self.peers = role_and_peers(uav, len(scene.names))
        self.link = control_link(settings, uav, scene)
        self._uav = uav
        self._feed = SampleFeed(scene.samples(uav))
        self._array = build_antenna(settings, role.value)
        self._chains = settings.leader.rf_chains
        self.tracker: TrackerLike
        if factory is None or factory is Tracker:
            self.tracker = Tracker(settings, uav, role.value, self.peers, shared_clock=True)
            return
        if not callable(factory):
            raise InputError("tracker must be a class or a function, to be called as Tracker is")
        self.tracker = factory(settings, uav, role.value, list(self.peers))
        if missing := [name for name in _METHODS if not hasattr(self.tracker, name)]:
            raise InputError(f"the tracker of UAV {uav} has no method {' or '.join(missing)}")

    def step(self, now: float, time: float) -> tuple[BeamCommand, bytes | None]:
        """Hand over what has come by ``now``, and return the command and packet for ``time``."""
        for sample in self._feed.until(now):
            self.tracker.add_sample(sample)
        for arrival, packet in self.link.deliver(now):
            self.tracker.receive(packet, arrival)
        result = self.tracker.step(time)
        if type(self.tracker) is Tracker:
            return result
        try:
            match result:
                case [command, None | bytes() | bytearray() as sent]:
                    checked = checked_command(command, self._array, self.peers, self._chains)
                    return checked, None if sent is None else bytes(sent)
            raise InputError("step must return a command, and bytes or None")
        except InputError as error:
            raise InputError(f"the tracker of UAV {self._uav}, at {time:.3f} s: {error}") from None


class Swarm:
    """Every UAV of a scene."""

    def __init__(self, scene: Scene, settings: Settings, tracker: TrackerFactory | None) -> None:
        self._settings = settings
        self._uavs = [_Uav(scene, settings, uav, tracker) for uav in range(len(scene.names))]

    def step(self, slot: int, evaluator: Evaluator | None = None) -> list[BeamCommand]:
        """Return a slot's commands. The evaluator counts packets, and gives any readings."""
        timing, commands = self._settings.timing, []
        now = timing.decided_at(slot)
        if evaluator and evaluator.radios:
            for reading in evaluator.radios.until(newest_read(self._settings, slot)):
                self.add_signal(reading)
        for sender, uav in enumerate(self._uavs):
            command, packet = uav.step(now, slot * timing.slot)
            commands.append(command)
            if packet is not None:
                for peer in uav.peers:
                    self._uavs[peer].link.send(sender, packet, now)
                if evaluator:
                    evaluator.count_packet(sender, len(packet))
        return commands

    def add_signal(self, reading: Reading) -> None:
        """Hand a reading to the UAV whose radio made it."""
        time = reading.slot * self._settings.timing.slot
        self._uavs[reading.uav].tracker.add_signal(reading.peer, time, reading.snr_db)

    def corrections(self, slot: int) -> list[Correction | None]:
        """Return what each tracker has learnt, in the slots that show it."""
        if not shows_corrections(self._settings, slot):
            return []
        trackers = (uav.tracker for uav in self._uavs)
        return [one.correction() if isinstance(one, Tracker) else None for one in trackers]


def tracked_commands(scene: Scene, settings: Settings) -> Iterator[list[BeamCommand]]:
    """Return every UAV's command, slot by slot, from navigation alone."""
    return map(Swarm(scene, settings, None).step, scene.slots)


@single_threaded()
def run(
    scene: Scene,
    settings: Settings,
    out: str | Path | None = None,
    progress: Callable[[int], None] | None = None,
    tracker: TrackerFactory | None = None,
) -> dict[str, Any]:
    """Track a scene, and return the summary.

    Parameters
    ----------
    out
        A folder for the run's files, without earlier results; nothing is written without it.
    progress
        Called with 1 after each slot.
    tracker
        Called as :class:`Tracker` is, once for each UAV, to make what is scored in its place.
    """
    check_runnable(settings)
    # The trackers come first, so that one that cannot be made leaves no files.
    swarm = Swarm(scene, settings, tracker)
    with Evaluator(scene, settings, None if out is None else Path(out)) as evaluator:
        for slot in scene.slots:
            evaluator.add_slot(slot, swarm.step(slot, evaluator), swarm.corrections(slot))
            if progress:
                progress(1)
        return evaluator.close()
