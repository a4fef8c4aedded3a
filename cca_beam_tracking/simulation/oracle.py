"""Beams chosen from the true angles: the paper's reference, which no tracker can reach."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from cca_beam_tracking.antenna.beam import Bearing
from cca_beam_tracking.link.geometry import array_poses, sightlines
from cca_beam_tracking.settings import Settings
from cca_beam_tracking.simulation.scene import Scene
from cca_beam_tracking.tracking.command import BeamCommand, LinkCommand, Role, TrackingState
from cca_beam_tracking.tracking.planner import BeamPlanner

_BLOCK_SLOTS = 100


def true_angle_commands(scene: Scene, settings: Settings) -> Iterator[list[BeamCommand | None]]:
    """Yield every UAV's command for each slot; ``None`` where the truth is unknown."""
    followers = len(scene.names) - 1
    leader = BeamPlanner(settings, Role.LEADER)
    planners = [BeamPlanner(settings, Role.FOLLOWER) for _ in range(followers)]
    for time, angles in _true_angles(scene, settings):
        if angles is None:
            yield [None] * (followers + 1)
            continue
        arrivals, departures = angles
        commands = [_command(leader, dict(enumerate(arrivals, start=1)), time, settings)]
        for planner, departure in zip(planners, departures, strict=True):
            commands.append(_command(planner, {0: departure}, time, settings))
        yield [*commands]


def _true_angles(
    scene: Scene, settings: Settings
) -> Iterator[tuple[float, list[list[Bearing]] | None]]:
    """Yield each slot's time, and the links' bearings at the leader and at the followers."""
    for start in range(0, len(scene.slots), _BLOCK_SLOTS):
        times = np.array(scene.slots[start : start + _BLOCK_SLOTS]) * settings.timing.slot
        position, attitude = scene.truth(times)
        known = np.isfinite(position.sum(axis=(1, 2)) + attitude.sum(axis=(1, 2)))
        attitude = np.where(known[:, None, None], attitude, (0.0, 0.0, 0.0, 1.0))
        lines = sightlines(*array_poses(settings, position, attitude))
        exact = np.zeros_like(lines.distance)
        ends = [(*end, exact, exact, lines.distance) for end in (lines.arrival, lines.departure)]
        by_slot = np.transpose(ends, (2, 0, 3, 1)).tolist()
        for time, is_known, slot in zip(times.tolist(), known, by_slot, strict=True):
            yield time, [[Bearing(*link) for link in end] for end in slot] if is_known else None


def _command(
    planner: BeamPlanner, bearings: dict[int, Bearing], time: float, settings: Settings
) -> BeamCommand:
    beams = planner.plan(bearings)
    links = tuple(
        LinkCommand(peer, rf_chain, TrackingState.TRACKING, beams[peer], bearing)
        if peer in beams
        else LinkCommand(peer, rf_chain, TrackingState.LOST)
        for rf_chain, (peer, bearing) in enumerate(bearings.items())
    )
    return BeamCommand(time, time + settings.timing.slot, links)
