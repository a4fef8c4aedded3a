"""Figure 9: the paper's latency formula, with the leader's real stages timed."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.constants import speed_of_light

from cca_beam_tracking.settings import Settings
from cca_beam_tracking.studies.jobs import Result
from cca_beam_tracking.studies.plan import Plan, Results, Study, scored_slots
from cca_beam_tracking.studies.rates import FOLLOWERS, swarm_jobs
from cca_beam_tracking.studies.table import Table, by_seed
from cca_beam_tracking.studies.timing import time_leader_slots
from cca_beam_tracking.studies.variants import Variant

# From the paper's Section V-B.
_CONTROL_RATE = 500e3  # bit/s
_DATA_BITS = 1e6

_FRAMES, _QUICK_FRAMES = 24, 6
"""The most that are flown. The paper's GPs are at work from the fifth."""
_TIMED_FRAMES = 2
"""The least that are timed, at the end of the flight; otherwise its last third."""


def latency_study(plan: Plan) -> Study:
    """Add to the measured times those of the state's packet, of a megabit, and of the path."""
    methods = plan.methods()
    jobs: dict[Any, Any] = swarm_jobs(plan)
    for method, settings in methods.items():
        slots, frame = scored_slots(settings).stop, settings.timing.frame_slots
        slots = min(slots, frame * (_QUICK_FRAMES if plan.quick else _FRAMES))
        # Whole frames, so that the paper's exchange slots count as often as they come.
        timed = max(_TIMED_FRAMES, slots // frame // 3) * frame
        for followers in FOLLOWERS:
            changes = {"sim.followers": followers, "sim.duration": slots * settings.timing.slot}
            jobs[method, followers] = plan.jobs(time_leader, settings.updated(changes), timed)

    def table(results: Results) -> Table:
        return Table(
            [
                {"method": method, "followers": followers}
                | _latencies(results[method, followers], results[method], followers, settings)
                for method, settings in methods.items()
                for followers in FOLLOWERS
            ]
        )

    return Study(jobs, {"latency": table})


def _latencies(
    timings: list[Result], runs: list[Result], followers: int, settings: Settings
) -> dict[str, Any]:
    links = [run[Variant("cylinder", followers).label] for run in runs]
    link_se = by_seed(links, "link_se_bps_hz")
    data = 1e3 * _DATA_BITS / (settings.radio.bandwidth * np.where(link_se > 0, link_se, np.nan))
    path = 1e3 * by_seed(links, "greatest_distance_m") / speed_of_light
    packet = 1e3 * by_seed(timings, "packet_bits") / _CONTROL_RATE
    exchanging = by_seed(timings, "exchange_slots")
    compute = {kind: 1e3 * by_seed(timings, f"{kind}_s") for kind in ("exchange", "tracking")}
    exchange = packet + data + path + compute["exchange"]
    tracking = data + path + compute["tracking"]
    return {
        "exchange_slot_ms": exchange,
        "tracking_slot_ms": tracking,
        "frame_ms": data
        + path
        + exchanging * np.nan_to_num(packet)
        + 1e3 * by_seed(timings, "slot_s"),
        "exchange_compute_ms": compute["exchange"],
        "tracking_compute_ms": compute["tracking"],
        "packet_ms": packet,
        "data_ms": data,
        "exchange_slots": exchanging,
    }


def time_leader(settings: Settings, last_slots: int) -> Result:
    """Return the leader's mean CPU time in the slots in which a packet arrives, and in others."""
    timed = time_leader_slots(settings)[-last_slots:]
    exchanging = [slot for slot in timed if slot.packets]
    samples: dict[str, list[float]] = {
        "slot_s": [slot.slot_cost + slot.predictor_cost for slot in timed],
        "exchange_s": [slot.slot_cost + slot.predictor_cost for slot in exchanging],
        "tracking_s": [slot.slot_cost + slot.predictor_cost for slot in timed if not slot.packets],
        "packet_bits": [8 * len(packet) for slot in exchanging for packet in slot.packets],
    }
    return {
        **{name: np.mean(values) if values else None for name, values in samples.items()},
        "exchange_slots": len(exchanging) / len(timed),
    }
