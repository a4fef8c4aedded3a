"""The filter's stated variance, against the errors that it really makes."""

import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.spatial.transform import Rotation

from cca_beam_tracking.estimation.filter_bank import RATE
from cca_beam_tracking.estimation.motion_filter import POSITION, TURN, MotionFilter, SampleClass

ALONG = np.array([1.0, -2.0, 0.5])


def following(path, seconds=2.0, interval=0.1, limits=POSITION, axes=None):
    motion = MotionFilter(limits, 0.99, 0.0, path(0.0), axes)
    for time in np.arange(1, round(seconds / interval) + 1) * interval:
        motion.add_value(time, path(time), reset=False)
    return motion


@pytest.mark.parametrize(("limits", "size"), [(POSITION, 1.0), (TURN, 0.05)])
def test_the_bound_is_neither_loose_nor_tight_on_any_axis(limits, size):
    gusts = np.random.default_rng(0).standard_normal((6000, 3)) * (0.2, 1, 3) * size
    path = lfilter([1], [1, -0.9], gusts, axis=0).cumsum(axis=0).cumsum(axis=0) / 100**2
    motion, scores = MotionFilter(limits, 0.99, 0.0, path[0]), []
    for slot in range(5, len(path) - 5, 5):
        motion.add_value(slot / 100, path[slot], reset=False)
        ahead = motion.at((slot + 5) / 100)
        scores.append((ahead.value - path[slot + 5]) / np.sqrt(ahead.variance))
    # At the end of an interval, where it is greatest, an error may miss 1.25% of the time.
    assert np.mean(np.abs(scores[200:]) > 2.807) == pytest.approx(0.0125, abs=0.004)
    assert np.std(scores[200:], axis=0) == pytest.approx([1] * 3, abs=0.15)


def test_a_fresh_sample_is_better_than_an_old_one_but_not_exact():
    motion = following(lambda time: np.sin(9 * time) * ALONG)
    fresh, old = (np.array(motion.at(2 + age).variance) for age in (0, 0.1))
    assert np.sqrt(fresh / old) == pytest.approx([0.3] * 3, abs=0.02)


def test_what_the_sensor_reports_is_added():
    motion = following(lambda time: np.sin(9 * time) * ALONG)
    unreported = np.array(motion.at(2.05).variance)
    motion.reported_variance = [1.0, 4.0, 9.0]
    assert motion.at(2.05).variance - unreported == pytest.approx([1, 4, 9])


@pytest.mark.parametrize(("limits", "rate"), [(POSITION, 10.0), (TURN, 0.3)])
def test_until_a_rate_is_known_a_usual_one_is_allowed_for(limits, rate):
    motion = MotionFilter(limits, 0.99, 0.0, np.zeros(3))
    assert np.sqrt(motion.at(0.2).variance) == pytest.approx([0.2 * rate] * 3)
    motion.add_derivative(0.0, RATE, ALONG)
    assert motion.at(0.01).value == pytest.approx(0.01 * ALONG)
    assert max(motion.at(0.01).variance) < (0.001 * rate) ** 2


@pytest.mark.parametrize(("limits", "acceleration"), [(POSITION, 5.0), (TURN, 2.0)])
def test_a_calm_past_does_not_vouch_for_overdue_samples(limits, acceleration):
    motion = following(lambda _: ALONG, limits=limits)
    assert max(motion.at(2.14).variance) < 1e-8
    swerved = acceleration * 0.8**2 / 2
    assert np.sqrt(motion.at(2.15 + 0.8).variance) == pytest.approx([swerved] * 3, rel=0.01)


def test_a_steady_acceleration_is_followed_and_then_only_the_velocity():
    motion = following(lambda time: time**2 * ALONG, seconds=4)
    soon, late = motion.at(4.1), motion.at(5)
    assert soon.value == pytest.approx(4.1**2 * ALONG, abs=0.002)
    assert soon.rate == pytest.approx(8.2 * ALONG, abs=0.02)
    assert late.value == pytest.approx((4.15**2 + 8.3 * 0.85) * ALONG, abs=0.03)


def test_a_roll_is_not_followed_far_once_samples_stop():
    motion = following(lambda time: 0.1 * time * ALONG, limits=TURN)
    assert motion.at(5).value == pytest.approx(0.1 * 2.3 * ALONG, abs=0.002)


@pytest.mark.parametrize("rate", [50, 100, 400])
def test_a_roll_is_carried_across_a_delay_however_fast_the_samples_come(rate):
    motion = following(lambda time: time * ALONG, 1, 1 / rate, TURN)
    assert motion.at(1.08).value == pytest.approx(1.08 * ALONG, abs=0.001)


def test_an_airframe_that_rings_is_foreseen_better_than_its_rate_alone_allows():
    drive = np.random.default_rng(0).normal(0, 0.02, (600, 3))
    turn = lfilter([1], [1, -0.6, 0.8], drive, axis=0).cumsum(axis=0) * 0.04
    motion, errors = MotionFilter(TURN, 0.99, 0.0, turn[0]), []
    variances = []
    for index in range(1, len(turn)):
        ahead = motion.at(0.04 * index)
        errors.append(ahead.value - turn[index])
        variances.append(ahead.variance)
        motion.add_value(0.04 * index, turn[index], reset=False)
    assert np.std(errors[200:]) < 1.15 * 0.04 * drive.std()
    assert np.std((errors / np.sqrt(variances))[200:]) == pytest.approx(1, abs=0.15)


def test_two_values_give_the_rate():
    assert following(lambda time: 20 * time * ALONG, 0.1).at(0.1).rate == pytest.approx(
        20 * ALONG, rel=0.15
    )


def test_a_sensors_noisy_spell_is_forgotten():
    rng = np.random.default_rng(0)

    def path(time):
        return 0.05 * np.sin(3 * time) * ALONG + rng.normal(0, 0.1, 3) * (time < 15)

    assert following(path, 50, 0.05).at(50.05).value == pytest.approx(path(50.05), abs=0.002)


def test_variances_lie_along_the_axes_given():
    axes = Rotation.from_rotvec([0.3, -1.0, 0.7]).as_matrix()
    motion = following(lambda time: 50 + np.sin(9 * time) * axes[:, 2], axes=axes)
    estimate = motion.at(2.05)
    assert max(estimate.variance[:2]) < 1e-6 * estimate.variance[2]
    assert (np.array(estimate.value) - 50) @ axes[:, :2] == pytest.approx([0, 0], abs=1e-6)


@pytest.mark.parametrize(
    ("noise", "reported", "jump", "taken_for"),
    [
        (0, 0, 1.1, SampleClass.MOTION),
        (0, 0, 1.4, SampleClass.OUTLIER),
        (0, 0.25, 6, SampleClass.MOTION),
        (0, 0.25, 8, SampleClass.OUTLIER),
        (0.1, 0, 1.5, SampleClass.MOTION),
        (0.1, 0, 3.0, SampleClass.OUTLIER),
    ],
)
def test_an_outlier_is_beyond_the_airframe_and_the_sensor(noise, reported, jump, taken_for):
    rng = np.random.default_rng(0)
    motion = following(lambda _: rng.normal(0, noise, 3), seconds=10)
    motion.reported_variance = [reported] * 3
    assert motion.add_value(10.1, np.array([jump, 0, 0]), reset=False) is taken_for


@pytest.mark.parametrize(("gap", "restarts"), [(0.9, False), (1.1, True)])
def test_after_an_outage_the_old_rate_is_forgotten(gap, restarts):
    motion = following(lambda time: time * ALONG)
    motion.add_value(2 + gap, (2 + gap) * ALONG, reset=False)
    assert motion.at(2.1 + gap).rate == pytest.approx(ALONG * (not restarts), abs=0.01)
