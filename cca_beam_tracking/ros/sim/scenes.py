"""A run's scene: the same in the launcher and in every node."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from cca_beam_tracking.settings import Settings
from cca_beam_tracking.simulation.scene import Scene

if TYPE_CHECKING:
    from cca_beam_tracking.ros.common.node import SettingsNode


def load_scene(
    settings: Settings, flights: Sequence[str], cache: str | None, truth: Sequence[str] = ()
) -> Scene:
    """Return the recorded ``flights``, or without any a simulated swarm."""
    # Imported here, so that a node in flight loads neither.
    if flights:
        from cca_beam_tracking.simulation.recorded import recorded_scene

        return recorded_scene(flights, settings, cache=cache, truth=truth)
    from cca_beam_tracking.simulation.synthetic import synthetic_scene

    return synthetic_scene(settings)


def scene_loader(node: SettingsNode) -> Callable[[], Scene]:
    """Declare the parameters that name a scene, and return what makes a copy of it."""
    flights = node.parameter("flights", [""], "Logs to replay; none for a simulated swarm.")
    truth = node.parameter("truth", [""], "What each vehicle of those logs really did.")
    cache = node.parameter("cache", "", "A folder in which a run's nodes share the parsed logs.")
    flights, truth = (
        list(filter(None, [paths] if isinstance(paths, str) else paths))
        for paths in (flights, truth)
    )
    return functools.partial(load_scene, node.settings, flights, cache or None, truth)
