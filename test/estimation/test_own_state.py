"""Own state's variances, against poses drawn from what the sensors report."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from cca_beam_tracking.estimation.own_state import OwnStateEstimator
from cca_beam_tracking.motion.frames import Mounting
from cca_beam_tracking.motion.state import MotionSample
from cca_beam_tracking.settings import load_settings

START = Rotation.from_rotvec([0.4, -0.2, 1.0])
MOUNT = {"follower.mount_offset": (2, 0, 1), "follower.mount_rotation": (1.2, 0.3, -0.8)}
STILL = np.zeros(3)


def flown(changes, velocity=STILL, spin=STILL, **reported):
    """Return an estimator after one second of steady motion."""
    settings = load_settings("default", changes)
    estimator = OwnStateEstimator(settings, Mounting.of(settings.follower))
    for time in np.arange(21) / 20:
        attitude = (START * Rotation.from_rotvec(time * spin)).as_quat()
        sample = MotionSample(time, time * velocity, attitude, velocity, spin, **reported)
        estimator.add_position(sample, sample.position)
        estimator.add_attitude(sample, sample.attitude)
        estimator.add_rates(sample)
    return estimator


def test_reported_errors_reach_the_array_as_drawn_poses_say():
    position, attitude = np.array([1e-3, 4e-3, 2e-3]), np.array([9e-4, 1e-4, 25e-4])
    estimator = flown(
        MOUNT | {"feedback.rate": 100}, position_variance=position, attitude_variance=attitude
    )
    own, motion = estimator.at(1.02)
    rng, mount = np.random.default_rng(0), Rotation.from_euler("xyz", (1.2, 0.3, -0.8))
    bodies = START * Rotation.from_rotvec(rng.normal(0, np.sqrt(attitude), (5000, 3)))
    centres = rng.normal(0, np.sqrt(position), (5000, 3)) + bodies.apply((2, 0, 1))
    turns = (Rotation.from_quat(own.attitude).inv() * bodies * mount).as_rotvec()
    assert own.position_variance == pytest.approx(centres.var(axis=0), rel=0.06)
    assert motion.position_variance == pytest.approx(own.position_variance)
    for stated in (own.attitude_variance, own.detail.reported_attitude_variance):
        assert stated == pytest.approx((turns**2).mean(axis=0), rel=0.06)
    assert own.detail.reported_position_variance == pytest.approx(position)


def test_exact_sensors_still_leave_the_arrays_alignment():
    own, _ = flown({}).at(1.02)
    assert np.degrees(np.sqrt(own.attitude_variance)) == pytest.approx([0.023] * 3, abs=0.001)


def test_a_held_pose_states_how_far_behind_it_is():
    velocity, spin = np.array([20.0, -5.0, 2.0]), np.array([0.5, -1.0, 2.0])
    own, _ = flown({"own_state.extrapolate": False}, velocity, spin).at(1.04)
    assert own.position == pytest.approx(velocity)
    assert np.sqrt(own.position_variance) == pytest.approx(0.04 * abs(velocity), rel=0.03)
    assert np.sqrt(own.attitude_variance) == pytest.approx(0.04 * abs(spin), rel=0.03)


def test_peers_are_told_the_velocity_of_the_array_not_of_the_body():
    estimator = flown(MOUNT, np.array([3.0, 0, 0]), np.array([0.5, -1.0, 2.0]))
    before, after = (estimator.at(time)[1] for time in (1.01, 1.011))
    assert before.velocity == pytest.approx((after.position - before.position) / 0.001, abs=0.02)


def test_feedback_gets_the_turn_about_the_arrays_axes():
    estimator = flown(MOUNT | {"feedback.rate": 100}, spin=np.array([0.5, -1.0, 2.0]))
    before, after = (estimator.at(time)[0] for time in (1.01, 1.011))
    turn = Rotation.from_quat(before.attitude).inv() * Rotation.from_quat(after.attitude)
    assert before.detail.angular_velocity == pytest.approx(turn.as_rotvec() / 0.001, abs=0.01)


def test_the_papers_bounds_count_no_own_error():
    own, _ = flown({"bounds.calibrate": False}, position_variance=np.ones(3)).at(1.02)
    assert not own.position_variance.any() and not own.attitude_variance.any()
