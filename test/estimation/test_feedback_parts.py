"""The models inside feedback, each against an independent calculation."""

import math

import element_sums
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import cca_beam_tracking as cca
from cca_beam_tracking.beams.command import Role
from cca_beam_tracking.beams.planner import BeamPlanner
from cca_beam_tracking.estimation.feedback.cadence import Cadence
from cca_beam_tracking.estimation.feedback.errors import ErrorFilter, Geometry
from cca_beam_tracking.estimation.feedback.likelihood import points, weigh
from cca_beam_tracking.estimation.feedback.mounting import MountingFile
from cca_beam_tracking.estimation.feedback.probes import FOLLOWER_NUDGES, LEADER_NUDGES
from cca_beam_tracking.estimation.feedback.smoothing import FixSmoother

SEEDS = st.integers(0, 10_000)


def angles(attitude, line):
    x, y, z = attitude.inv().apply(line)
    return math.atan2(y, x), math.atan2(math.hypot(x, y), z)


def random_link(rng):
    attitude = Rotation.from_rotvec(rng.normal(0, 0.3, 3))
    line, spin, own, peer = rng.normal(0, [[50, 50, 5], [1] * 3, [10] * 3, [10] * 3])
    line[0] += math.copysign(20, line[0])
    parts = np.linalg.norm(line), attitude.as_matrix(), spin, own, peer.tolist()
    return attitude, line, Geometry(*angles(attitude, line), *parts)


@given(SEEDS)
def test_the_jacobian_is_the_slope_of_the_error_model(seed):
    rng = np.random.default_rng(seed)
    attitude, line, link = random_link(rng)
    x = rng.normal(0, 1e-7, 16)
    turn = x[:3] + x[3:6] + x[6] * attitude.inv().apply([0, 0, 1]) + x[7] * link.angular_velocity
    moved = x[8:11] + x[11] * np.array(link.peer_velocity) + link.distance * x[12:15]
    true = angles(attitude * Rotation.from_rotvec(turn), line + moved - x[7] * link.velocity)
    arcs = (true[0] - link.azimuth) * math.sin(link.polar), true[1] - link.polar
    assert link.jacobian().dot(x) == pytest.approx([*arcs, x[15]], abs=1e-11)


@given(SEEDS)
def test_with_gaussian_readings_the_update_is_kalmans(seed):
    rng = np.random.default_rng(seed)
    errors = ErrorFilter(cca.load_settings().feedback, 2)
    jacobian, noise = random_link(rng)[2].jacobian(), np.diag([1e-4, 4e-4, 2])
    measured, prior = rng.normal(0, 0.02, 3), errors.covariance.copy()
    whole = np.zeros((3, len(prior)))
    whole[:, errors.views[1]] = jacobian
    gain = prior @ whole.T @ np.linalg.inv(whole @ prior @ whole.T + noise)
    root = np.linalg.cholesky(errors.moments(1, jacobian)[1])
    left = np.linalg.inv(np.eye(3) + root.T @ np.linalg.inv(noise) @ root)
    errors.update(1, jacobian, root, left @ root.T @ np.linalg.solve(noise, measured), left)
    assert errors.mean == pytest.approx(gain @ measured, abs=1e-9)
    assert errors.covariance == pytest.approx(prior - gain @ whole @ prior, abs=1e-8)


@pytest.mark.parametrize("level", [-20, 0, 9])
def test_a_block_of_nudges_finds_the_error_whatever_the_level(level):
    error, nudges = np.array([[0.8], [-0.5]]), np.array(LEADER_NUDGES)[..., None]

    def gains(off):
        return -2.0 * np.square(off - nudges).sum(axis=1)

    shift, left = weigh(level + gains(error) - gains(points()[0]), np.diag([1, 1, 30.0]), 0.5)
    assert shift[:2] == pytest.approx(error.ravel(), abs=0.2)
    assert left[0, 0] < 0.15


@pytest.mark.parametrize("apart", range(8))
def test_the_nudges_are_orthogonal_however_far_apart_the_clocks_are(apart):
    signs = np.c_[np.ones(8), LEADER_NUDGES, np.roll(FOLLOWER_NUDGES, apart, axis=0)]
    assert (signs.T @ signs == 8 * np.eye(5)).all()


@pytest.mark.parametrize("role", list(Role))
@pytest.mark.parametrize("bound", [0.002, 0.05])
def test_the_modelled_main_lobe_is_that_of_the_elements(role, bound):
    settings = cca.load_settings()
    planner, bearing = BeamPlanner(settings, role), cca.Bearing(0.7, 1.4, bound, bound, 60)
    beam = planner.plan({1: bearing})[1]
    arcs = np.array([[0, 0.4, 0, -0.3], [0, 0, 0.4, 0.3]])
    arcs = arcs * np.array(planner.steering.widths(beam))[:, None]
    summed = [
        element_sums.gain(settings, role.value, beam, 0.7 + across / math.sin(1.4), 1.4 + down)
        for across, down in arcs.T
    ]
    modelled = planner.steering.gains([(beam, bearing)], arcs[None])[0]
    assert modelled == pytest.approx(10 * np.log10(summed), abs=0.5)


@pytest.mark.parametrize("stated", [10, 100])
def test_only_the_slots_that_a_slow_radio_reads_are_probed(stated):
    cadence = Cadence(stated, 0.01)
    for slot in range(3, 300, 10):
        cadence.add(slot / 100)
    assert [slot for slot in range(294, 320) if cadence.number(slot / 100)] == [303, 313]


def test_noisy_fixes_are_smoothed_along_the_velocity_and_a_step_passes_whole():
    rng, smoother, errors = np.random.default_rng(0), FixSmoother(), []
    for fix in range(200):
        true = np.array([2.0 * fix, 40.0 * (fix >= 150), 0])
        position = true + rng.normal(0, 0.3, 3)
        stated = {"velocity": np.array([10.0, 0, 0]), "position_variance": np.full(3, 4.0)}
        errors.append(
            smoother.smoothed(cca.MotionSample(fix / 5, position, **stated), position) - true
        )
    assert np.diff(errors[:150], axis=0).std() < 0.03
    assert np.abs(errors[150:]).max() < 1.5


def test_a_damaged_mounting_file_is_set_aside_before_it_is_replaced(tmp_path):
    path = tmp_path / "mount.json"
    path.write_text("{")
    file = MountingFile(element_sums.configured(feedback__mounting_file=str(path)), 0, "leader")
    with pytest.raises(cca.InputError, match="damaged"):
        file.read()
    file.write(np.array([0.01, 0.02, 0.03]), np.full(3, 1e-6))
    assert (tmp_path / "mount.json.unused").read_text() == "{"
    assert file.read()[0].tolist() == [0.01, 0.02, 0.03]
