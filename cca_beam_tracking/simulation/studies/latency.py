"""Figure 9: the paper's latency formula, with the leader's real stages timed."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor
from time import thread_time
from typing import Any

import numpy as np
from scipy.constants import speed_of_light

from cca_beam_tracking.settings import Settings
from cca_beam_tracking.simulation.loop import role_and_peers, selector_rng
from cca_beam_tracking.simulation.scene import SampleFeed
from cca_beam_tracking.simulation.studies.jobs import Result
from cca_beam_tracking.simulation.studies.plan import Plan, Results, Study, scored_slots
from cca_beam_tracking.simulation.studies.rates import FOLLOWERS, swarm_jobs
from cca_beam_tracking.simulation.studies.table import Table, by_seed
from cca_beam_tracking.simulation.studies.uplink import arrivals
from cca_beam_tracking.simulation.studies.variants import POWERS, Variant
from cca_beam_tracking.simulation.synthetic import synthetic_scene
from cca_beam_tracking.tracking.predictor import Predictor
from cca_beam_tracking.tracking.publisher import MsiPublisher
from cca_beam_tracking.tracking.selector import Selector

# From the paper's Section V-B.
_CONTROL_RATE = 500e3  # bit/s
_DATA_BITS = 1e6

_QUICK_DURATION = 4.0  # s


def latency_study(plan: Plan) -> Study:
    """Add to the measured times those of the state's packet, of a megabit, and of the path."""
    methods = plan.methods()
    jobs: dict[Any, Any] = swarm_jobs(plan)
    for method, settings in methods.items():
        frames = 4 * settings.timing.frame_slots * settings.timing.slot
        if plan.quick and settings.sim.duration > (enough := max(_QUICK_DURATION, frames)):
            settings = settings.updated({"sim.duration": enough})
        for followers in FOLLOWERS:
            swarm = settings.updated({"sim.followers": followers})
            jobs[method, followers] = plan.jobs(time_leader, swarm, scored_slots(swarm))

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
    nearest_power = np.abs(np.array(POWERS) - settings.radio.power).argmin()
    link_se = by_seed(links, "sum_se_bps_hz")[nearest_power] / followers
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
        "frame_ms": exchanging * exchange + (1 - exchanging) * tracking,
        "exchange_compute_ms": compute["exchange"],
        "tracking_compute_ms": compute["tracking"],
        "packet_ms": packet,
        "data_ms": data,
        "exchange_slots": exchanging,
    }


def time_leader(settings: Settings, slots: range) -> Result:
    """Return the mean CPU time of the leader's slots: those in which a packet arrives, and others.

    Hyperparameters are fitted on another thread, as on board, and are not counted.
    """
    scene = synthetic_scene(settings)
    role, peers = role_and_peers(0, len(scene.names))
    feed = SampleFeed(scene.samples(0))
    publisher = MsiPublisher(settings, 0, role)
    selector = Selector(settings, role, peers, selector_rng(settings, 0))
    exchange: list[float] = []
    tracking: list[float] = []
    bits: list[float] = []
    with ThreadPoolExecutor(1) as background:
        predictor = Predictor(settings, 0, role, peers, background)
        for slot, packets in zip(scene.slots, arrivals(scene, settings), strict=True):
            time = slot * settings.timing.slot
            samples = feed.until(time)
            start = thread_time()
            for sample in samples:
                publisher.add_sample(sample)
            own, _ = publisher.step(time)
            for arrival, packet in packets:
                if forecast := predictor.receive(packet, arrival):
                    selector.add_forecast(forecast)
            selector.select(time, own)
            if slot in slots:
                (exchange if packets else tracking).append(thread_time() - start)
                bits += [8 * len(packet) for _, packet in packets]
            if packets:
                background.submit(int).result()  # Lets any fit end before the next slot is timed.
    means = {"exchange_s": exchange, "tracking_s": tracking, "packet_bits": bits}
    return {
        **{name: np.mean(values) if values else None for name, values in means.items()},
        "exchange_slots": len(exchange) / len(slots),
    }
