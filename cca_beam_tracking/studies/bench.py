"""Timings of the tracker, beside the paper's dense form on the same machine."""

from __future__ import annotations

from collections.abc import Sequence
from time import process_time, thread_time
from typing import Any

import numpy as np

from cca_beam_tracking.settings import Settings
from cca_beam_tracking.simulation.loop import run
from cca_beam_tracking.simulation.synthetic import synthetic_scene
from cca_beam_tracking.studies.dense_planner import DensePlanner
from cca_beam_tracking.studies.timing import TimedSlot, time_leader_slots

FOLLOWERS = (1, 2, 4, 8, 16, 32)
LOOP_FOLLOWERS = 4
_WARM_UP = 0.2
"""The share of the flight that is not timed: links are acquired, and tables built."""
_DENSE_LINKS = 48
"""About how many links the dense form is timed on, in slots spread over the flight."""


def time_swarm(settings: Settings, followers: int) -> dict[str, float | None]:
    """Return the leader's costs with so many followers, in microseconds of CPU time.

    The dense form plans from the same bearings, and is not charged for working them out.
    """
    settings = settings.updated({"sim.followers": followers})
    slots = time_leader_slots(settings)
    slots = slots[int(_WARM_UP * len(slots)) :]
    costs = 1e6 * np.array([slot.slot_cost for slot in slots])
    predictor_cost = 1e6 * sum(slot.predictor_cost for slot in slots)
    packets = sum(len(slot.packets) for slot in slots)
    chosen = np.linspace(0, len(slots) - 1, max(_DENSE_LINKS // followers, 3)).astype(int)
    return {
        "slot_us": float(costs.mean()),
        "slot_p99_us": float(np.percentile(costs, 99)),
        "dense_slot_us": 1e6 * _dense_cost(settings, [slots[index] for index in chosen]),
        "predictor_packet_us": predictor_cost / packets if packets else None,
        "predictor_slot_us": predictor_cost / len(slots),
    }


def time_loop(settings: Settings) -> dict[str, Any]:
    """Return how many times faster than real time the in-process loop runs, scoring included."""
    settings = settings.updated({"sim.followers": LOOP_FOLLOWERS})
    start = process_time()
    summary = run(synthetic_scene(settings), settings)
    speed = summary["duration_s"] / (process_time() - start)
    return {"followers": LOOP_FOLLOWERS, "times_real_time": speed}


def time_feedback(settings: Settings) -> dict[str, float]:
    """Return the leader's slot with a reading of every link in every slot, and with none [µs]."""
    settings = settings.updated({"sim.followers": LOOP_FOLLOWERS})
    costs: dict[str, float] = {"followers": LOOP_FOLLOWERS}
    for key, rate in (("open_slot_us", 0.0), ("slot_us", 1 / settings.timing.slot)):
        slots = time_leader_slots(settings.updated({"feedback.rate": rate}))
        costs[key] = 1e6 * float(
            np.mean([one.slot_cost for one in slots[int(_WARM_UP * len(slots)) :]])
        )
    return costs


def _dense_cost(settings: Settings, slots: Sequence[TimedSlot]) -> float:
    planner = DensePlanner(settings)
    start = thread_time()
    for slot in slots:
        planner.plan({link.peer: link.bearing for link in slot.command.links if link.bearing})
    return (thread_time() - start) / len(slots)
