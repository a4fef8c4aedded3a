"""Finding the vehicles among a bag's TF frames."""

from __future__ import annotations

from collections.abc import Mapping

from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.logs.adapted import Messages
from cca_beam_tracking.logs.bags.files import natural_order
from cca_beam_tracking.logs.bags.vehicles import Source
from cca_beam_tracking.settings.source import SourceSettings
from cca_beam_tracking.sources import transforms


def transform_sources(
    types: Mapping[str, str], messages: Messages, settings: SourceSettings
) -> list[Source]:
    """Return a source for each frame that the settings name, or that looks like a vehicle."""
    sources, seen = [], set()
    for topic in sorted(types, key=natural_order):
        if types[topic] != transforms.TRANSFORMS or not topic.endswith("/tf"):
            continue
        parents: dict[str, str] = {}
        moving: set[str] = set()
        for name, message, _ in messages([topic, f"{topic}_static"]):
            links = dict(map(transforms.link_of, message.transforms))
            parents |= links
            moving |= links.keys() if name == topic else set()
        seen |= {f"{parent} > {child}" for child, parent in parents.items()}
        namespace = topic.removesuffix("/tf")
        for body, world in _bodies(parents, moving, settings).items():
            inputs = tuple(transforms.inputs(namespace, body, world, settings))
            inputs = tuple(entry for entry in inputs if entry.topic in types)
            sources.append(Source("tf", namespace, inputs, name=f"{namespace}/{body}".strip("/")))
    if seen and not sources and settings.changed("body_frame", "world_frame"):
        raise InputError(
            f"settings source.body_frame and source.world_frame: TF has no moving transform from "
            f"{settings.world_frame or 'any frame'} to {settings.body_frame or 'a vehicle'}; "
            f"it has {', '.join(sorted(seen)[:20])}"
        )
    return sources


def _bodies(
    parents: Mapping[str, str], moving: set[str], settings: SourceSettings
) -> dict[str, str]:
    """Return the frame that each vehicle's frame flies in."""
    world, lines = settings.world_frame.strip("/"), {}
    for frame in sorted(parents, key=natural_order):
        line = [frame]
        while line[-1] != world and (parent := parents.get(line[-1])) and parent not in line:
            line.append(parent)
        if line[-1] == (world or line[-1]) and not moving.isdisjoint(line[:-1]):
            lines[frame] = line
    if settings.body_frame:
        names = [name.strip(" /") for name in settings.body_frame.split(",")]
        bodies = [frame for name in names for frame in lines if f"/{frame}".endswith(f"/{name}")]
    else:
        inner = {frame for child in moving & lines.keys() for frame in lines[child][1:]}
        bodies = [frame for frame in lines if frame.endswith("base_link")]
        bodies = bodies or [frame for frame in lines if frame in moving - inner]
    return {body: lines[body][-1] for body in bodies}
