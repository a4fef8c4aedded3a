"""The leader's real stages under a stopwatch."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor
from time import thread_time
from typing import NamedTuple

from cca_beam_tracking.beams.command import BeamCommand
from cca_beam_tracking.settings import Settings
from cca_beam_tracking.simulation.loop import role_and_peers, run
from cca_beam_tracking.simulation.scene import SampleFeed
from cca_beam_tracking.simulation.synthetic import synthetic_scene
from cca_beam_tracking.stages.predictor import Predictor
from cca_beam_tracking.stages.publisher import MsiPublisher
from cca_beam_tracking.stages.selector import Selector, selector_rng
from cca_beam_tracking.stages.tracker import Tracker
from cca_beam_tracking.studies.uplink import arrivals


class TimedSlot(NamedTuple):
    """One of the leader's slots. Costs are CPU time [s]."""

    slot_cost: float
    """From own new samples to the command: the publisher, and the selector with any feedback."""
    predictor_cost: float
    """For the packets that arrived. On board this is another process, and no beam waits for it."""
    packets: list[bytes]
    command: BeamCommand


def time_leader_slots(settings: Settings) -> list[TimedSlot]:
    """Time every slot of a simulated swarm's leader.

    The flight and the followers are worked out beforehand. Hyperparameters are fitted on another
    thread, as on board, and are not counted.
    """
    scene = synthetic_scene(settings)
    role, peers = role_and_peers(0, len(scene.names))
    feed = SampleFeed(scene.samples(0))
    inputs = [
        (slot * settings.timing.slot, feed.until(settings.timing.decided_at(slot)), packets)
        for slot, packets in zip(scene.slots, arrivals(scene, settings), strict=True)
    ]
    forecasts, predictor_costs = [], []
    with ThreadPoolExecutor(1) as background:
        predictor = Predictor(settings, 0, role, peers, background)
        for _, _, packets in inputs:
            start = thread_time()
            forecasts.append([predictor.receive(packet, arrival) for arrival, packet in packets])
            predictor_costs.append(thread_time() - start)
            background.submit(int).result()  # Lets any fit end before the next slot is timed.

    readings: list[list[tuple[int, float, float]]] = [[] for _ in inputs]
    if settings.feedback.rate:
        readings = _leaders_readings(settings)
        # The readings are of the beams that inline fits led to.
        predictor = Predictor(settings, 0, role, peers)
        forecasts = [
            [predictor.receive(packet, at) for at, packet in packets] for *_, packets in inputs
        ]

    publisher = MsiPublisher(settings, 0, role)
    selector = Selector(settings, role, peers, selector_rng(settings, 0))
    timed = []
    for (time, samples, packets), fresh, read, predictor_cost in zip(
        inputs, forecasts, readings, predictor_costs, strict=True
    ):
        start = thread_time()
        for sample in samples:
            publisher.add_sample(sample)
        own, _ = publisher.step(time)
        for forecast in filter(None, fresh):
            selector.add_forecast(forecast)
        for reading in read:
            selector.add_signal(*reading)
        command = selector.select(time, own)
        cost = thread_time() - start
        timed.append(TimedSlot(cost, predictor_cost, [packet for _, packet in packets], command))
    return timed


def _leaders_readings(settings: Settings) -> list[list[tuple[int, float, float]]]:
    """Close the loop once, and return the readings that reached the leader before each slot."""
    readings: list[list[tuple[int, float, float]]] = [[]]

    class Leader(Tracker):
        def add_signal(self, peer: int, time: float, snr_db: float) -> None:
            readings[-1].append((peer, time, snr_db))
            super().add_signal(peer, time, snr_db)

        def step(self, time: float) -> tuple[BeamCommand, bytes | None]:
            readings.append([])
            return super().step(time)

    def tracker(settings: Settings, uav: int, role: str, peers: list[int]) -> Tracker:
        return (Tracker if uav else Leader)(settings, uav, role, peers, shared_clock=True)

    settings = settings.updated({"feedback.mounting_file": ""})
    run(synthetic_scene(settings), settings, tracker=tracker)
    return readings[:-1]
