"""The followers' packets as they reach the leader, for studies of the leader's own stages."""

from __future__ import annotations

from collections.abc import Iterator

from cca_beam_tracking.beams.command import Role
from cca_beam_tracking.settings import Settings
from cca_beam_tracking.simulation.loop import control_link
from cca_beam_tracking.simulation.scene import SampleFeed, Scene
from cca_beam_tracking.stages.publisher import MsiPublisher


def arrivals(scene: Scene, settings: Settings) -> Iterator[list[tuple[float, bytes]]]:
    """Yield, for each slot, the packets that have reached the leader with their times."""
    link = control_link(settings, 0, scene)
    followers = [
        (uav, SampleFeed(scene.samples(uav)), MsiPublisher(settings, uav, Role.FOLLOWER))
        for uav in range(1, len(scene.names))
    ]
    for slot in scene.slots:
        now, time = settings.timing.decided_at(slot), slot * settings.timing.slot
        for uav, feed, publisher in followers:
            for sample in feed.until(now):
                publisher.add_sample(sample)
            if (packet := publisher.step(time)[1]) is not None:
                link.send(uav, packet, now)
        yield link.deliver(now)
