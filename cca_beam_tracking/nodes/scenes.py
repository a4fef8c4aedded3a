"""A run's scene: the same in the launcher and in every node."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from cca_beam_tracking.settings import Settings
from cca_beam_tracking.simulation.scene import Scene
from cca_beam_tracking.simulation.synthetic import synthetic_scene

if TYPE_CHECKING:
    from cca_beam_tracking.nodes.base import SettingsNode


def load_scene(settings: Settings, flights: Sequence[str], cache: Path | None) -> Scene:
    """Return the recorded ``flights``, or without any a simulated swarm."""
    if not flights:
        return synthetic_scene(settings)
    from cca_beam_tracking.simulation.recorded import recorded_scene

    return recorded_scene(flights, settings, cache=cache)


def scene_of(node: SettingsNode) -> Scene:
    """Declare the parameters that name a scene, and return it."""
    flights = node.parameter("flights", [""], "Logs to replay; none for a simulated swarm.")
    cache = node.parameter("cache", "", "A folder in which a run's nodes share the parsed logs.")
    return load_scene(node.settings, list(filter(None, flights)), Path(cache) if cache else None)
