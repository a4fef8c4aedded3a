"""What a leader's stages cost as its swarm grows. It runs in process, so any size fits."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from cca_beam_tracking.prediction.gaussian_process import warm_up
from cca_beam_tracking.settings import Settings
from cca_beam_tracking.simulation.loop import run
from cca_beam_tracking.simulation.synthetic import synthetic_scene
from cca_beam_tracking.stages.tracker import Tracker


class LeaderLoad(NamedTuple):
    """CPU time of the leader alone."""

    cpu: float
    """Of all its work, forecasts and GP fits included, as a fraction of one core."""
    slot_median: float
    slot_p99: float
    """Of the work that a slot's command waits for [s]."""


def leader_load(settings: Settings, clock: Callable[[], float] = time.thread_time) -> LeaderLoad:
    """Fly a simulated swarm, and time every call to its leader's tracker."""
    warm_up()
    calls: list[tuple[str, float]] = []

    def tracker(settings: Settings, uav: int, role: str, peers: Iterable[int]) -> Any:
        made = Tracker(settings, uav, role, peers, shared_clock=True)
        return _Timed(made, calls, clock) if role == "leader" else made

    run(synthetic_scene(settings), settings, tracker=tracker)
    slots, waited = [], 0.0
    for name, cost in calls:
        waited += cost if name in ("add_sample", "add_signal", "step") else 0.0
        if name == "step":
            slots.append(waited)
            waited = 0.0
    cpu = sum(cost for _, cost in calls) / (len(slots) * settings.timing.slot)
    return LeaderLoad(cpu, *np.quantile(slots, (0.5, 0.99)).tolist())


class _Timed:
    def __init__(
        self, tracker: Tracker, calls: list[tuple[str, float]], clock: Callable[[], float]
    ) -> None:
        self._tracker, self._calls, self._clock = tracker, calls, clock

    def __getattr__(self, name: str) -> Callable[..., Any]:
        method = getattr(self._tracker, name)

        def timed(*arguments: Any) -> Any:
            start = self._clock()
            result = method(*arguments)
            self._calls.append((name, self._clock() - start))
            return result

        return timed
