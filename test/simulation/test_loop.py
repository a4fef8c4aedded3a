import dataclasses

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from cca_beam_tracking import load_settings, recorded_scene, run, synthetic_scene
from cca_beam_tracking.simulation.loop import tracked_commands

CUT = 1.5


class Blind:
    """A scene whose samples can be altered, and whose truth must not be asked for."""

    def __init__(self, scene, alter=lambda uav, sample: sample):
        self.names, self.slots = scene.names, scene.slots
        self._scene, self._alter = scene, alter

    def samples(self, uav):
        return ((time, self._alter(uav, sample)) for time, sample in self._scene.samples(uav))


def commands_of(scene, settings):
    return list(tracked_commands(scene, settings))


def write_track(path, times, positions, yaws):
    attitudes = Rotation.from_rotvec(np.outer(yaws, (0, 0, 1))).as_quat()
    rows = np.column_stack((times, positions, attitudes))
    np.savetxt(path, rows, delimiter=",", header="t,x,y,z,qx,qy,qz,qw", comments="")
    return path


@pytest.mark.parametrize(("preset", "lead"), [("default", 1), ("default", 3), ("paper", 0)])
def test_altering_a_recorded_flight_changes_no_beam_until_the_lead_is_over(preset, lead, tmp_path):
    # Samples fall between slots, where interpolating would have to look ahead.
    times = np.arange(0.003, 2.6, 0.07)
    settings = load_settings(preset, {"timing.lead": lead})
    runs = []
    for swerve in (0.0, 1.0):
        later = swerve * np.maximum(times - CUT, 0)
        paths = [
            write_track(
                tmp_path / f"{swerve}-{uav}.csv",
                times,
                np.column_stack((10 * times, 40 * uav + np.sin(times + uav), 5 * uav * later)),
                0.3 * times + later,
            )
            for uav in range(3)
        ]
        runs.append(commands_of(Blind(recorded_scene(paths, settings)), settings))
    first_altered = times[times > CUT][0] + lead * settings.timing.slot
    same = {plain[0].time: plain == altered for plain, altered in zip(*runs, strict=True)}
    assert all(is_same for time, is_same in same.items() if time < first_altered)
    assert not any(is_same for time, is_same in same.items() if time > first_altered)


def test_a_peers_swerve_is_not_known_before_a_packet_could_have_brought_it():
    settings = load_settings(overrides={"sim.duration": 2, "control.delay": 0.1})

    def swerve(uav, sample):
        if uav == 1 and sample.time > CUT - 0.005:
            return dataclasses.replace(sample, position=sample.position + np.array([0, 0, 0.5]))
        return sample

    plain = commands_of(Blind(synthetic_scene(settings)), settings)
    altered = commands_of(Blind(synthetic_scene(settings), swerve), settings)
    differs = [one[0] != other[0] for one, other in zip(plain, altered, strict=True)]
    assert 160 <= differs.index(True) <= 190


def test_a_seed_gives_one_result_and_another_seed_another():
    def rate(seed):
        settings = load_settings(
            overrides={"sim.duration": 1, "sim.seed": seed, "control.loss": 0.2}
        )
        return run(synthetic_scene(settings), settings)["sum_se_bps_hz"]

    assert rate(3) == rate(3) != rate(4)


def test_arrays_mounted_off_centre_and_turned_are_still_aimed():
    mounting = {
        "leader.mount_offset": (1.0, -2.0, 0.5),
        "leader.mount_rotation": (0.4, -0.7, 2.0),
        "follower.mount_offset": (-1.5, 0.0, -1.0),
        "follower.mount_rotation": (1.57, 0.0, 0.0),
    }
    settings = load_settings(overrides={"sim.duration": 6, "sim.followers": 1, **mounting})
    summary = run(synthetic_scene(settings), settings)
    assert summary["share"] > 0.97
    assert summary["bound_coverage"] > 0.95


@pytest.mark.parametrize("sensors", ["rtk", "gps"])
def test_bounds_cover_the_errors_of_imperfect_sensors(sensors):
    # A bias that wanders quickly, so that a short flight meets many.
    changes = {"sim.duration": 10, "sim.followers": 1, "sensors.bias_time": 0.3}
    settings = load_settings(sensors, changes)
    assert run(synthetic_scene(settings), settings)["bound_coverage"] > 0.97
