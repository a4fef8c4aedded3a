"""Running an adapter over a log, where one can look ahead for an origin and the best topics."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import Any

from cca_beam_tracking.common.types import Floats
from cca_beam_tracking.motion.state import MotionSample
from cca_beam_tracking.settings.source import SourceSettings
from cca_beam_tracking.sources import standard, transforms
from cca_beam_tracking.sources.adapter import Adapter
from cca_beam_tracking.sources.input import Input
from cca_beam_tracking.sources.reading import QUANTITIES, LocalMap, Place, Reading, is_usable
from cca_beam_tracking.sources.world import unproject

Message = tuple[str, Any, float | None]
"""An input's topic, the message, and its receive time [s] if that is a clock to go by."""
Messages = Callable[[Collection[str]], Iterator[Message]]
"""Starts a pass over the messages of the given inputs."""

_LOCAL_TYPES = (
    standard.POSE,
    standard.POSE_WITH_COVARIANCE,
    standard.ODOMETRY,
    standard.TWIST,
    standard.IMU,
    transforms.TRANSFORMS,
)
_LEAST_SURVEY = 2.0
_WAIT_FOR_ORIGIN = 60.0
"""How long after its first fix an estimator may take to name its origin [s]."""
_SAME_MOMENT = 0.3


def logged_samples(
    inputs: Sequence[Input],
    messages: Messages,
    settings: SourceSettings,
    kind: str,
    warn: Callable[[str], None],
) -> Iterator[MotionSample]:
    """Yield a vehicle's samples: in ECEF if the log ever places it on the earth, else local."""
    survey = _Survey(inputs, settings)
    for topic, message, received in messages([entry.topic for entry in inputs]):
        if survey.add(topic, message, received):
            break
    adapter = survey.adapter(kind)
    for topic, message, received in messages([entry.topic for entry in adapter.inputs]):
        if adapter.needs(topic) and (sample := adapter.receive(topic, message, received)):
            yield sample
    # What merely assists has no quantity to lose.
    used = {entry.topic for entry in adapter.inputs if entry.gives or not entry.assists}
    for fault, count in adapter.fault_counts.items():
        if fault.topic in used:
            warn(f"{fault}; {count:,} message{'s' * (count > 1)}")


class _Survey:
    """Reads a log's beginning, until it is clear what places the vehicle on the earth."""

    def __init__(self, inputs: Sequence[Input], settings: SourceSettings) -> None:
        self._inputs, self._settings = inputs, settings
        self._ranks = {entry.topic: rank for rank, entry in enumerate(inputs)}
        self._only_local = settings.shared_frame or all(i.type in _LOCAL_TYPES for i in inputs)
        self._best = dict.fromkeys(QUANTITIES, len(inputs))
        self._start: float | None = None
        self._local: tuple[float, Floats] | None = None
        self._fix: tuple[float, Place] | None = None
        self._stated: LocalMap | None = None
        self._inferred: LocalMap | None = None
        self._inferred_at = math.inf
        self._on_earth = False
        """The best position so far needs no origin."""

    def add(self, topic: str, message: Any, received: float | None) -> bool:
        """Take the next message, and return whether enough has been seen."""
        rank = self._ranks[topic]
        reading = self._inputs[rank].reading(message)
        if reading is None or reading.is_empty() or (reading.fix and not reading.stamp):
            return False
        now = reading.stamp if received is None else received
        if self._settings.shared_frame and isinstance(reading.position, Place):
            reading.position = None
        for name in self._inputs[rank].gives:
            if (value := getattr(reading, name)) is not None and is_usable(value):
                self._best[name] = min(self._best[name], rank)
                if name == "position":
                    self._add_position(now, reading, best=rank == self._best[name])
        self._stated = self._stated or reading.origin
        if self._start is None and self._best["position"] < len(self._inputs):
            self._start = now
        if self._start is None or abs(now - self._start) < _LEAST_SURVEY:
            return False
        better_to_come = any(
            "position" in entry.gives for entry in self._inputs[: self._best["position"]]
        )
        if self._on_earth:
            return not better_to_come or abs(now - self._start) > _WAIT_FOR_ORIGIN
        return self._only_local or bool(self._stated) or now - self._inferred_at > _WAIT_FOR_ORIGIN

    def _add_position(self, now: float, reading: Reading, *, best: bool) -> None:
        position = reading.position
        if best:
            self._on_earth = isinstance(position, Place) or reading.earth_fixed
        if isinstance(position, Place):
            self._fix = now, position
        elif best and position is not None:
            self._local = now, position
        if self._inferred or not (self._fix and self._local):
            return
        if abs(self._fix[0] - self._local[0]) < _SAME_MOMENT:
            self._inferred = LocalMap(unproject(LocalMap(self._fix[1]), -self._local[1]))
            self._inferred_at = now

    def adapter(self, kind: str) -> Adapter:
        """Return an adapter that takes each quantity from the best input from the start."""
        inputs = []
        for rank, entry in enumerate(self._inputs):
            gives = tuple(name for name in entry.gives if rank <= self._best[name])
            if gives or entry.assists or not entry.gives:
                inputs.append(dataclasses.replace(entry, gives=gives))
        adapter = Adapter(inputs, self._settings, kind, live=False)
        world = adapter.world
        if world.shared:
            return adapter
        world.origin = self._stated or world.origin or self._inferred
        if world.origin:
            world.move_to(world.origin.place)
        elif self._fix and self._on_earth:
            world.move_to(self._fix[1])
        world.shared = world.origin is None and not self._on_earth
        return adapter
