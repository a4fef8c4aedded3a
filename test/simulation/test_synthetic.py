"""The simulated scene and its sensors."""

import subprocess
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import cca_beam_tracking
from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.motion.state import MotionSample
from cca_beam_tracking.settings import load_settings
from cca_beam_tracking.simulation.scene import SampleFeed
from cca_beam_tracking.simulation.synthetic import synthetic_scene


def scene_of(config="default", duration=3, **sensors):
    changes = {f"sensors.{name}": value for name, value in sensors.items()}
    return synthetic_scene(load_settings(config, {"sim.duration": duration, **changes}))


def errors_of(scene, uav):
    samples = [sample for _, sample in scene.samples(uav)]
    position, attitude = scene.truth(np.array([sample.time for sample in samples]))
    measured = Rotation.from_quat([sample.attitude for sample in samples])
    return (
        np.array([sample.position for sample in samples]) - position[:, uav],
        (Rotation.from_quat(attitude[:, uav]).inv() * measured).as_rotvec(),
    )


def test_default_samples_are_exact_and_come_every_slot():
    scene = scene_of()
    assert scene.slots == range(300)
    timed = list(scene.samples(1))
    assert [time for time, _ in timed] == [slot * 0.01 for slot in scene.slots]
    assert all(sample.time == time for time, sample in timed)
    assert timed[0][1].velocity.shape == timed[0][1].angular_velocity.shape == (3,)
    assert np.abs(errors_of(scene, 1)).max() < 1e-12


def test_a_longer_run_begins_with_the_same_samples():
    short, long = (list(scene_of("gps", duration).samples(2)) for duration in (1.5, 4))
    assert len(long) > len(short) > 70
    assert repr(long[: len(short)]) == repr(short)


def test_another_process_reading_one_uav_gets_the_same_samples():
    scene = scene_of("rtk", 20)
    last = [list(scene.samples(uav))[-1][1] for uav in range(3)][2]
    program = (
        "from cca_beam_tracking.settings import load_settings;"
        "from cca_beam_tracking.simulation.synthetic import synthetic_scene;"
        "print(list(synthetic_scene(load_settings('rtk')).samples(2))[-1][1])"
    )
    root = Path(cca_beam_tracking.__file__).parents[1]
    printed = subprocess.check_output([sys.executable, "-c", program], text=True, cwd=root)
    assert printed.strip() == str(last)


def test_ten_times_the_flight_takes_no_more_memory():
    def peak(duration):
        tracemalloc.start()
        scene = scene_of(duration=duration, position_rate=10, attitude_rate=10)
        feeds = [SampleFeed(scene.samples(uav)) for uav in range(3)]
        for second in range(duration):
            assert all(feed.until(second) for feed in feeds)
            scene.truth(second + np.arange(0, 1, 0.01))
        highest = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return highest

    assert peak(10) * 1.2 > peak(100)


def test_each_sensor_has_its_own_rate_and_delay():
    timed = list(scene_of("gps", 4.005, velocity=False, gyro=False).samples(0))
    arrivals = [time for time, _ in timed]
    assert arrivals == sorted(arrivals)
    for field, period, delay in (("position", 0.2, 0.12), ("attitude", 0.02, 0.01)):
        arrived, measured = np.array(
            [(time, sample.time) for time, sample in timed if getattr(sample, field) is not None]
        ).T
        assert measured == pytest.approx(np.arange(0, 3.999, period))
        assert arrived - measured == pytest.approx(delay)
    assert all(sample.velocity is None and sample.angular_velocity is None for _, sample in timed)


def test_the_reported_variance_is_that_of_noise_and_bias_together():
    scene = scene_of(
        duration=60,
        position_noise=(1, 0, 2),
        position_bias=(1, 3, 0),
        attitude_noise=(0.01, 0.02, 0),
        attitude_bias=(0, 0.02, 0.05),
        bias_time=0.1,
    )
    _, sample = next(scene.samples(1))
    position_error, attitude_error = errors_of(scene, 1)
    assert sample.position_variance == pytest.approx((2, 9, 4))
    assert position_error.var(axis=0) == pytest.approx(sample.position_variance, rel=0.2)
    assert attitude_error.var(axis=0) == pytest.approx(sample.attitude_variance, rel=0.2)
    correlation = [np.corrcoef(axis[:-10], axis[10:])[0, 1] for axis in position_error.T]
    assert correlation == pytest.approx(np.array((0.5, 1, 0)) / np.e, abs=0.1)


def test_velocity_and_gyro_noise_leave_the_flight_alone():
    exact, noisy = (
        [sample for _, sample in scene_of(duration=10, **changes).samples(0)]
        for changes in ({}, {"velocity_noise": 0.5, "gyro_noise": 0.02})
    )
    for field, deviation in (("velocity", 0.5), ("angular_velocity", 0.02), ("position", 0)):
        errors = [getattr(a, field) - getattr(b, field) for a, b in zip(exact, noisy, strict=True)]
        assert np.std(errors) == pytest.approx(deviation, rel=0.05)


def test_uavs_do_not_share_their_errors():
    scene = scene_of(duration=5, position_noise=(1, 1, 1))
    first, second = (errors_of(scene, uav)[0].ravel() for uav in (0, 1))
    assert abs(np.corrcoef(first, second)[0, 1]) < 0.1


@pytest.mark.parametrize(
    ("changes", "named"),
    [({"sim.followers": 65}, "sim.followers"), ({"sensors.position_rate": 0.1}, "position_rate")],
)
def test_unusable_settings_are_refused(changes, named):
    with pytest.raises(InputError, match=named):
        synthetic_scene(load_settings("default", changes))


def test_the_feed_hands_out_each_sample_once_and_none_early():
    feed = SampleFeed(iter([(time, MotionSample(time)) for time in (-1, 0.1 + 0.2, 0.31)]))
    assert [[sample.time for sample in feed.until(time)] for time in (0, 0.3, 0.3, 9, 9)] == [
        [-1],
        [0.1 + 0.2],
        [],
        [0.31],
        [],
    ]
