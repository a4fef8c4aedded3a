"""The simulated swarm as a scene."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterator

import numpy as np

from cca_beam_tracking.common.types import Floats
from cca_beam_tracking.motion.state import MotionSample
from cca_beam_tracking.settings import Settings
from cca_beam_tracking.simulation.scene import Scene
from cca_beam_tracking.simulation.sensors import sensor_samples
from cca_beam_tracking.simulation.smooth_turn import SmoothTurnFlight

# These keep the flight's and the sensors' random draws apart from all others of the same seed.
_FLIGHT_STREAM, _SENSOR_STREAM = 1001, 1002


def synthetic_scene(settings: Settings) -> Scene:
    """Return a swarm in Smooth-Turn flight. The same seed gives the same flight in any process."""
    return _SyntheticScene(settings)


class _SyntheticScene:
    independent_truth = True

    def __init__(self, settings: Settings) -> None:
        sim = settings.sim
        self.names = ["leader", *(f"follower {uav}" for uav in range(1, sim.followers + 1))]
        self.slots = range(max(1, round(sim.duration / settings.timing.slot)))
        self._settings = settings
        # Two copies, each flown only as it is read: the evaluator may lag far behind the sensors.
        self._sensed, self._scored = (
            SmoothTurnFlight(settings.flight, len(self.names), (sim.seed, _FLIGHT_STREAM))
            for _ in range(2)
        )

    def samples(self, uav: int) -> Iterator[tuple[float, MotionSample]]:
        settings = self._settings
        samples = sensor_samples(
            functools.partial(self._sensed.at, uav=uav),
            settings.sensors,
            settings.timing.slot,
            np.random.default_rng((settings.sim.seed, _SENSOR_STREAM, uav)),
        )
        end = len(self.slots) * settings.timing.slot
        return itertools.takewhile(lambda timed: timed[0] < end, samples)

    def truth(self, times: Floats) -> tuple[Floats, Floats]:
        motion = self._scored.at(times)
        return motion.position, motion.attitude
