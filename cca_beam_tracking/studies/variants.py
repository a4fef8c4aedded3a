"""One tracked flight, scored for many arrays and ways of choosing beams.

Where a UAV believes its peer to be does not depend on arrays, codebook, beamwidth or partition,
nor on the other followers. So a flight is tracked once, and each variant plans its own beams from
those bearings, for the first few followers.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cca_beam_tracking.antenna.beam import Bearing
from cca_beam_tracking.antenna.power import capped_radio
from cca_beam_tracking.beams.command import BeamCommand, LinkCommand, TrackingState
from cca_beam_tracking.beams.planner import BeamPlanner
from cca_beam_tracking.common.types import Floats
from cca_beam_tracking.evaluation.channel import Channel
from cca_beam_tracking.evaluation.geometry import Sightlines, array_poses, sightlines
from cca_beam_tracking.evaluation.link_rows import link_rows
from cca_beam_tracking.evaluation.rates import spectral_efficiency
from cca_beam_tracking.evaluation.tables import ENDS
from cca_beam_tracking.settings import Settings
from cca_beam_tracking.simulation.loop import role_and_peers, tracked_commands
from cca_beam_tracking.simulation.synthetic import synthetic_scene
from cca_beam_tracking.studies.jobs import Result

POWERS = (0.01, 0.02, 0.04, 0.06, 0.08, 0.1)
"""[W]"""
THRESHOLDS = tuple(range(-30, 50, 2))
"""[dB]"""

Bearings = list[dict[int, Bearing]]
"""One slot's bearings, by UAV and then by peer."""


class Variant(NamedTuple):
    """One way to serve a tracked flight."""

    name: str
    followers: int
    changes: tuple[tuple[str, object], ...] = ()
    true_angles: bool = False

    @property
    def label(self) -> str:
        """Its name among a job's results."""
        return f"{self.name}, {self.followers}, {'true' if self.true_angles else 'predicted'}"


def score_variants(settings: Settings, variants: Sequence[Variant], slots: range) -> Result:
    """Track a simulated flight, and return each variant's measures over ``slots``."""
    scene = synthetic_scene(settings)
    # Only the bearings are kept, so the tracker may choose its own beams in the cheapest way.
    cheap = settings.updated(
        {"beamwidth.method": "narrowest", "partition.method": "fixed", "feedback.rate": 0}
    )
    tracked = [
        [{link.peer: link.bearing for link in own.links if link.bearing} for own in commands]
        for slot, commands in zip(scene.slots, tracked_commands(scene, cheap), strict=True)
        if slot in slots
    ]
    times = np.array(slots) * settings.timing.slot
    position, attitude = array_poses(settings, *scene.truth(times))
    measures = {}
    for variant in variants:
        uavs = variant.followers + 1
        changed = settings.updated(dict(variant.changes))
        sight = sightlines(position[:, :uavs], attitude[:, :uavs])
        bearings = _true_bearings(sight) if variant.true_angles else tracked
        by_uav = [_planned(changed, uav, uavs, times, bearings) for uav in range(uavs)]
        commands = list(zip(*by_uav, strict=True))
        links = link_rows(Channel(changed), commands, np.ones(len(times), dtype=bool), sight)
        measures[variant.label] = _measures(links, capped_radio(changed).power)
    return measures


def _true_bearings(sight: Sightlines) -> list[Bearings]:
    exact = np.zeros_like(sight.distance)
    inward, outward = (
        np.stack((*direction, exact, exact, sight.distance), axis=-1).tolist()
        for direction in (sight.departure, sight.arrival)
    )
    return [
        [
            {peer: Bearing(*values) for peer, values in enumerate(at_leader, start=1)},
            *({0: Bearing(*values)} for values in at_followers),
        ]
        for at_leader, at_followers in zip(outward, inward, strict=True)
    ]


def _planned(
    settings: Settings, uav: int, uavs: int, times: Floats, bearings: Sequence[Bearings]
) -> list[BeamCommand]:
    role, peers = role_and_peers(uav, uavs)
    planner = BeamPlanner(settings, role)
    commands = []
    for time, everyone in zip(times.tolist(), bearings, strict=True):
        own = {peer: everyone[uav][peer] for peer in peers if peer in everyone[uav]}
        links = tuple(
            LinkCommand(peer, peers.index(peer), TrackingState.TRACKING, beam, own[peer])
            for peer, beam in planner.plan(own).items()
        )
        commands.append(BeamCommand(time, time + settings.timing.slot, links))
    return commands


def _measures(links: dict[str, Floats], power: float) -> Result:
    """Reduce the rows of ``links.csv`` to curves over power, with the beams held as they are."""
    change = 10 * np.log10(np.array(POWERS) / power)[:, None, None]
    snr = links["snr_db"] + change
    interference = 10 ** ((links["snr_db"] - links["sinr_db"]) / 10) - 1
    sinr = snr - 10 * np.log10(1 + interference * 10 ** (change / 10))
    served = (links["tx_rows"] > 0) & (links["rx_rows"] > 0) & (links["ideal_snr_db"] > -50)
    errors = [
        np.hypot(links[f"{end}_azimuth_error_rad"], links[f"{end}_polar_error_rad"]) for end in ENDS
    ]
    return {
        "sum_se_bps_hz": spectral_efficiency(snr).sum(axis=2).mean(axis=1).tolist(),
        "sum_se_with_interference_bps_hz": spectral_efficiency(sinr).sum(axis=2).mean(1).tolist(),
        "outage": (snr.min(axis=2)[..., None] < THRESHOLDS).mean(axis=1).tolist(),
        "link_se_bps_hz": links["se_bps_hz"].mean(),
        "in_view": served.mean(),
        "angle_error_rad": _mean(np.array(errors)[:, served]),
        "greatest_distance_m": links["distance_m"].max(),
        **{
            name: _mean(links[name][served])
            for name in (f"{cause}_loss_db" for cause in ("pointing", "quantisation", "widening"))
        },
    }


def _mean(values: Floats) -> float | None:
    return float(values.mean()) if values.size else None
