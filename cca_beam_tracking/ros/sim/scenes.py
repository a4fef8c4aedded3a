"""A run's scene: the same in the launcher and in every node."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from cca_beam_tracking.settings import Settings
from cca_beam_tracking.simulation.scene import Scene

if TYPE_CHECKING:
    from cca_beam_tracking.ros.common.node import SettingsNode


def load_scene(settings: Settings, flights: Sequence[str], cache: str | None) -> Scene:
    """Return the recorded ``flights``, or without any a simulated swarm."""
    # Imported here, so that a node in flight loads neither.
    if flights:
        from cca_beam_tracking.simulation.recorded import recorded_scene

        return recorded_scene(flights, settings, cache=cache)
    from cca_beam_tracking.simulation.synthetic import synthetic_scene

    return synthetic_scene(settings)


def scene_loader(node: SettingsNode) -> Callable[[], Scene]:
    """Declare the parameters that name a scene, and return what makes a copy of it."""
    flights = node.parameter("flights", [""], "Logs to replay; none for a simulated swarm.")
    cache = node.parameter("cache", "", "A folder in which a run's nodes share the parsed logs.")
    flights = [flights] if isinstance(flights, str) else flights
    return functools.partial(load_scene, node.settings, list(filter(None, flights)), cache or None)
