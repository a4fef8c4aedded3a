"""Runs whose flight and beams a test dictates, for the evaluator and the report."""

import csv

import numpy as np
from scipy.spatial.transform import Rotation

from cca_beam_tracking.antenna.beam import Beam, Bearing
from cca_beam_tracking.beams.command import BeamCommand, LinkCommand, TrackingState
from cca_beam_tracking.evaluation.evaluator import Evaluator


class Orbits:
    """Followers that circle the leader at their own rates, while every UAV sways."""

    def __init__(self, followers=2, slots=range(100), names=None):
        self.names = names or [f"uav{index}" for index in range(followers + 1)]
        self.slots = slots

    def truth(self, times):
        time = (np.asarray(times) - self.slots[0] * 0.01)[:, None]
        uav = np.arange(len(self.names))
        angle = 0.3 * uav + (0.5 + 0.4 * uav) * time
        offset = np.stack([np.cos(angle), np.sin(angle), 0.2 * np.sin(2 * angle)], axis=-1)
        position = 30 * np.sqrt(uav)[:, None] * offset + time[..., None] * (5, 2, 0) + (0, 0, 50)
        sway = np.stack([0.3 * np.sin(angle), 0.2 * np.cos(angle), 0.4 * time + uav], axis=-1)
        attitude = Rotation.from_euler("xyz", sway.reshape(-1, 3)).as_quat()
        return position, attitude.reshape(len(time), -1, 4)


class WithGap(Orbits):
    """Twenty slots, in some of which follower 2's true attitude is unknown."""

    def __init__(self, gap, followers=2, names=None):
        super().__init__(followers, range(20), names)
        self.gap = gap

    def truth(self, times):
        position, attitude = super().truth(times)
        attitude[np.isin(np.round(times * 100), self.gap), 2] = np.nan
        return position, attitude


def true_bearing(settings, position, attitude, own, peer):
    """Return azimuth, polar angle and distance from one array to another, for one slot's poses."""

    def array_pose(uav):
        airframe = settings.follower if uav else settings.leader
        body = Rotation.from_quat(attitude[uav])
        turn = body * Rotation.from_euler("xyz", airframe.mount_rotation)
        return position[uav] + body.apply(airframe.mount_offset), turn

    centre, turn = array_pose(own)
    x, y, z = turn.inv().apply(array_pose(peer)[0] - centre)
    return np.arctan2(y, x), np.arctan2(np.hypot(x, y), z), np.linalg.norm([x, y, z])


def aimed_link(peer, azimuth, polar, distance, row, rows, columns=21, bound=0.01):
    """A link whose subarray, on 64 columns, is centred on its bearing and steered exactly there."""
    first = round((azimuth + np.pi) / (2 * np.pi) * 64 - columns / 2) % 64
    beam = Beam(row, rows, first, columns, azimuth, polar, rows, columns, 0, 0)
    bearing = Bearing(azimuth, polar, bound, bound, distance)
    return LinkCommand(peer, 0, TrackingState.TRACKING, beam, bearing)


def banded_commands(scene, settings, slot, error=lambda: 0.0):
    """Return a slot's commands, in which each follower has a band of the leader's rows."""
    time = slot * settings.timing.slot
    position, attitude = (values[0] for values in scene.truth(np.array([time])))
    position, attitude = np.nan_to_num(position), np.nan_to_num(attitude, nan=0.5)
    followers = range(1, len(scene.names))
    band = settings.leader.rows // len(followers)

    def link(own, peer, row, rows):
        azimuth, polar, distance = true_bearing(settings, position, attitude, own, peer)
        aimed = aimed_link(peer, azimuth + error(), polar + error(), distance, row, rows)
        return aimed._replace(
            beam=aimed.beam._replace(layer_rows=rows if own else band * len(followers))
        )

    links = [[link(0, peer, (peer - 1) * band, band) for peer in followers]]
    links += [[link(own, 0, 0, settings.follower.rows)] for own in followers]
    return [BeamCommand(time, time + 0.01, tuple(each)) for each in links]


def rows_of(folder):
    """Read ``links.csv`` as an outsider would."""
    with (folder / "links.csv").open() as file:
        return [
            {key: float(text or "nan") for key, text in row.items()} for row in csv.DictReader(file)
        ]


def scripted_run(scene, settings, out, alter=lambda slot, commands: commands, error=lambda: 0.0):
    """Score the banded commands, after ``alter`` has had its way with them."""
    with Evaluator(scene, settings, out) as evaluator:
        for slot in scene.slots:
            evaluator.add_slot(slot, alter(slot, banded_commands(scene, settings, slot, error)))
        return evaluator.close()
