"""The in-process loop: the same stages as the ROS graph, called in turn."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from cca_beam_tracking.beams.command import BeamCommand, Role
from cca_beam_tracking.beams.planner import BeamPlanner
from cca_beam_tracking.evaluation.evaluator import Evaluator
from cca_beam_tracking.exchange.packets import read_key
from cca_beam_tracking.settings import Settings
from cca_beam_tracking.simulation.control_link import ControlLink
from cca_beam_tracking.simulation.scene import SampleFeed, Scene
from cca_beam_tracking.stages.predictor import Predictor
from cca_beam_tracking.stages.publisher import MsiPublisher
from cca_beam_tracking.stages.selector import Selector

# Set apart from each other, and from the streams that fly the swarm.
_LINK_STREAM, _SELECTOR_STREAM = 101, 102


def role_and_peers(uav: int, count: int) -> tuple[Role, list[int]]:
    """Return the role and peers of one of ``count`` UAVs, of which UAV 0 leads."""
    return (Role.LEADER, list(range(1, count))) if uav == 0 else (Role.FOLLOWER, [0])


def control_link(settings: Settings, uav: int, scene: Scene) -> ControlLink:
    """Return the control link into ``uav``, with the same draws in every host."""
    start = scene.slots.start * settings.timing.slot
    return ControlLink(settings.control, (settings.sim.seed, _LINK_STREAM, uav), start)


def selector_rng(settings: Settings, uav: int) -> np.random.Generator:
    """Return the generator of ``uav``'s selector, with the same draws in every host."""
    return np.random.default_rng((settings.sim.seed, _SELECTOR_STREAM, uav))


def check_runnable(scene: Scene, settings: Settings) -> None:
    """Refuse now what the stages would refuse, so that no folder is touched in vain."""
    settings.require_rf_chains(len(scene.names) - 1)
    read_key(settings.control.key_file)
    for role in Role:
        BeamPlanner(settings, role)


class _Uav:
    """One UAV's stages, with the samples and packets on their way to it."""

    def __init__(self, scene: Scene, settings: Settings, uav: int) -> None:
        role, self.peers = role_and_peers(uav, len(scene.names))
        self.feed = SampleFeed(scene.samples(uav))
        self.link = control_link(settings, uav, scene)
        self.publisher = MsiPublisher(settings, uav, role)
        self.predictor = Predictor(settings, uav, role, self.peers)
        self.selector = Selector(settings, role, self.peers, selector_rng(settings, uav))


def tracked_commands(
    scene: Scene, settings: Settings, on_packet: Callable[[int, int], None] | None = None
) -> Iterator[list[BeamCommand]]:
    """Yield every UAV's command for each slot. ``on_packet`` is told sender and bytes."""
    uavs = [_Uav(scene, settings, uav) for uav in range(len(scene.names))]
    for slot in scene.slots:
        time = slot * settings.timing.slot
        own_states = []
        for sender, uav in enumerate(uavs):
            for sample in uav.feed.until(time):
                uav.publisher.add_sample(sample)
            own, packet = uav.publisher.step(time)
            own_states.append(own)
            if packet is not None:
                for peer in uav.peers:
                    uavs[peer].link.send(sender, packet, time)
                if on_packet:
                    on_packet(sender, len(packet))
        for uav in uavs:
            for arrival, packet in uav.link.deliver(time):
                if forecast := uav.predictor.receive(packet, arrival):
                    uav.selector.add_forecast(forecast)
        yield [uav.selector.select(time, own) for uav, own in zip(uavs, own_states, strict=True)]


def run(
    scene: Scene,
    settings: Settings,
    out: str | Path | None = None,
    progress: Callable[[int], None] | None = None,
) -> dict[str, Any]:
    """Track a scene, and return the summary.

    Parameters
    ----------
    out
        A folder for the run's files, without earlier results; nothing is written without it.
    progress
        Called with 1 after each slot.
    """
    check_runnable(scene, settings)
    with Evaluator(scene, settings, None if out is None else Path(out)) as evaluator:
        commands = tracked_commands(scene, settings, evaluator.count_packet)
        for slot, slot_commands in zip(scene.slots, commands, strict=True):
            evaluator.add_slot(slot, slot_commands)
            if progress:
                progress(1)
        return evaluator.close()
