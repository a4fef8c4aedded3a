"""Fixed ground sites. A site's body is level, and faces east."""

from __future__ import annotations

import dataclasses

import numpy as np

from cca_beam_tracking.beams.command import Role
from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.common.types import Floats
from cca_beam_tracking.motion.frames import Mounting, rotation_matrix
from cca_beam_tracking.motion.state import MotionSample, WorldFrame
from cca_beam_tracking.settings import Settings
from cca_beam_tracking.sources.reading import Place, Reading, is_usable
from cca_beam_tracking.sources.world import World


def site_sample(settings: Settings, site: int) -> MotionSample:
    """Return a site's pose in the swarm's frame. Its height is read as ``source.origin``'s is."""
    first, second, height = settings.onboard.site_points[site]
    position: Floats | Place = np.array((first, second, height))
    if not settings.source.shared_frame:
        position = Place(first, second, height, sea_level=False)
        if not is_usable(position):
            raise InputError(
                f"setting onboard.sites: site {site}: {first:g}, {second:g} is not a latitude and "
                "a longitude; metres need source.shared_frame"
            )
    reading = Reading(0.0, position, attitude=(0.0, 0.0, 0.0, 1.0), velocity=np.zeros(3))
    sample = World(settings.source).sample(0.0, reading)
    assert sample is not None
    return sample


def site_array(settings: Settings, site: int, role: Role) -> tuple[Floats, WorldFrame]:
    """Return the centre of the array of a site that has ``role`` [m], and its frame."""
    sample = site_sample(settings, site)
    assert sample.position is not None and sample.attitude is not None
    offset = Mounting.of(getattr(settings, role.value)).offset
    return sample.position + rotation_matrix(sample.attitude.tolist()).dot(offset), sample.frame


class SiteSource:
    """The motion of a node that is itself a site."""

    def __init__(self, settings: Settings, site: int) -> None:
        self._sample = site_sample(settings, site)

    def take(self, now: float) -> list[MotionSample]:
        """Return the pose, as if just measured."""
        return [dataclasses.replace(self._sample, time=now)]
