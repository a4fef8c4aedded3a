import dataclasses
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from cca_beam_tracking.motion.frames import wrap
from cca_beam_tracking.motion.state import OwnState
from cca_beam_tracking.prediction.bounds import LinearisedBounds, MonteCarloBounds, PeerState

NO_OFFSET = np.zeros(3)
EXACT = OwnState(0.0, np.zeros(3), np.array([0, 0, 0, 1.0]), np.zeros(3), np.zeros(3), 0.0, 0.0)


def situation(azimuth, polar, seed):
    """A peer 80 m away in the given direction of a randomly turned array."""
    rng = np.random.default_rng(seed)
    attitude = Rotation.from_rotvec(rng.normal(size=3))
    place = rng.normal(0, 100, 3)
    own = OwnState(
        0.0, place, attitude.as_quat(), rng.uniform(0, 0.1, 3), rng.uniform(0, 1e-4, 3), 0.0, 0.0
    )
    toward = math.sin(polar) * math.cos(azimuth), math.sin(polar) * math.sin(azimuth)
    peer = place + 80 * attitude.apply([*toward, math.cos(polar)])
    return own, PeerState(tuple(peer), tuple(rng.uniform(0, 0.5, 3)))


def coverage(bearing, own, peer):
    rng, shape = np.random.default_rng(7), (20000, 3)
    apart = rng.normal(peer.position, np.sqrt(peer.position_variance), shape)
    apart -= rng.normal(own.position, np.sqrt(own.position_variance), shape)
    error = Rotation.from_rotvec(rng.normal(0, np.sqrt(own.attitude_variance), shape))
    x, y, z = (Rotation.from_quat(own.attitude) * error).inv().apply(apart).T
    return np.mean(
        (np.abs(wrap(np.arctan2(y, x) - bearing.azimuth)) <= bearing.azimuth_bound)
        & (np.abs(np.arctan2(np.hypot(x, y), z) - bearing.polar) <= bearing.polar_bound)
    )


@given(st.floats(-math.pi, math.pi), st.floats(0.4, math.pi - 0.4), st.integers(0, 999))
def test_the_linearised_bound_agrees_with_algorithm_2(azimuth, polar, seed):
    own, peer = situation(azimuth, polar, seed)
    (linear,) = LinearisedBounds(0.99, NO_OFFSET).bearings(own, [peer])
    (drawn,) = MonteCarloBounds(0.99, NO_OFFSET, 8000, np.random.default_rng(0)).bearings(
        own, [peer]
    )
    assert abs(wrap(linear.azimuth - azimuth)) < 1e-9
    assert linear.polar == pytest.approx(polar)
    assert abs(wrap(drawn.azimuth - azimuth)) < 3e-3
    assert linear[2:] == pytest.approx(drawn[2:], rel=0.08)


@pytest.mark.parametrize("polar", [0.0, 0.01, 0.03, 0.1, 1.5, math.pi - 0.02, math.pi])
def test_bounds_hold_across_the_wrap_and_at_the_poles(polar):
    own, peer = situation(math.pi, polar, 3)
    for bounds in (
        LinearisedBounds(0.99, NO_OFFSET),
        MonteCarloBounds(0.99, NO_OFFSET, 4000, np.random.default_rng(0)),
    ):
        (bearing,) = bounds.bearings(own, [peer])
        assert 0.98 <= coverage(bearing, own, peer) <= 0.9999


@pytest.mark.parametrize("source", ["own position", "own attitude", "peer"])
def test_each_error_alone_is_bounded_99_times_in_100(source):
    own, peer = situation(1.0, 1.2, 5)
    own = dataclasses.replace(
        own,
        position_variance=own.position_variance * (source == "own position"),
        attitude_variance=own.attitude_variance * (source == "own attitude"),
    )
    peer = peer._replace(position_variance=np.multiply(peer.position_variance, source == "peer"))
    for bounds in (
        LinearisedBounds(0.99, NO_OFFSET),
        MonteCarloBounds(0.99, NO_OFFSET, 20000, np.random.default_rng(0)),
    ):
        (bearing,) = bounds.bearings(own, [peer])
        assert coverage(bearing, own, peer) == pytest.approx(0.99, abs=0.003)


def test_a_peers_attitude_moves_its_array():
    facing_north = PeerState((10.0, 0, 0), (0, 0, 0), (0, 0, math.pi / 2), (1e-4, 1e-4, 1e-4))
    ahead = np.array([1.0, 0, 0])
    for bounds in (
        LinearisedBounds(0.99, ahead),
        MonteCarloBounds(0.99, ahead, 4000, np.random.default_rng(0)),
    ):
        (bearing,) = bounds.bearings(EXACT, [facing_north])
        assert bearing.azimuth == pytest.approx(math.atan(0.1), abs=1e-4)
        assert bearing.polar_bound == pytest.approx(2.81 * 0.01 / 10.05, rel=0.08)


def test_an_offset_swings_across_its_own_direction_by_the_worst_angles_error():
    pitching = PeerState((10.0, -1, 0), (0, 0, 0), (0, 0, math.pi / 2), (0, 1e-4, 0))
    ahead = np.array([1.0, 0, 0])
    (linear,) = LinearisedBounds(0.99, ahead).bearings(EXACT, [pitching])
    (drawn,) = MonteCarloBounds(0.99, ahead, 4000, np.random.default_rng(0)).bearings(
        EXACT, [pitching]
    )
    assert linear[2:4] == pytest.approx(drawn[2:4], rel=0.08, abs=1e-4)


def test_over_a_pole_a_sideways_error_is_a_polar_error():
    overhead = PeerState((0.01, 0, 80), (1e-6, 1, 0))
    (bearing,) = LinearisedBounds(0.99, NO_OFFSET).bearings(EXACT, [overhead])
    assert coverage(bearing, EXACT, overhead) == pytest.approx(0.995, abs=0.003)
