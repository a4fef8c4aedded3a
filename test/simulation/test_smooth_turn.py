"""Smooth-Turn flight, judged from the positions and attitudes that come out."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.spatial.distance import pdist
from scipy.spatial.transform import Rotation

from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.settings.swarm import FlightSettings
from cca_beam_tracking.simulation.smooth_turn import SmoothTurnFlight


def fly(times, followers=2, seed=0, **changes):
    return SmoothTurnFlight(FlightSettings(**changes), followers + 1, [seed]).at(times)


def assert_within_limits(position, least, greatest):
    assert min(pdist(moment).min() for moment in position) >= least
    assert np.linalg.norm(position - position[:, :1], axis=-1).max() <= greatest


@pytest.mark.parametrize("limit_turns", [True, False])
@pytest.mark.parametrize(("followers", "duration"), [(1, 120), (4, 40), (32, 8), (64, 1)])
def test_distance_limits_hold_without_jumps(followers, duration, limit_turns):
    step = 0.017
    motion = fly(np.arange(0, duration, step), followers, followers, limit_turns=limit_turns)
    assert_within_limits(motion.position, 10, 150)
    velocity = np.diff(motion.position, axis=0) / step
    assert np.hypot(velocity[..., 0], velocity[..., 1]) == pytest.approx(20, rel=0.01)
    assert velocity[..., 2] == pytest.approx(2.5, abs=0.5 + 1e-6)


@settings(max_examples=20)
@given(
    seed=st.integers(0, 2**32 - 1),
    speed=st.floats(3, 60),
    variance=st.sampled_from([0, 1e-4, 0.05, 1]),
    climbs=st.tuples(st.floats(-4, 4), st.floats(-4, 4)).map(sorted),
    greatest=st.floats(25, 80),
    limit_turns=st.booleans(),
)
def test_distance_limits_hold_in_cramped_swarms(
    seed, speed, variance, climbs, greatest, limit_turns
):
    motion = fly(
        np.arange(0, 8, 0.013),
        4,
        seed,
        speed=speed,
        curvature_variance=variance,
        min_climb=climbs[0],
        max_climb=climbs[1],
        max_distance=greatest,
        limit_turns=limit_turns,
    )
    assert_within_limits(motion.position, 10, greatest)


def test_free_flight_has_the_papers_statistics():
    motion = fly(np.arange(0, 400, 0.01), 1, limit_turns=False, max_distance=10000)
    heading = np.unwrap(np.arctan2(motion.velocity[:, 0, 1], motion.velocity[:, 0, 0]))
    curvature = np.diff(heading) / (20 * 0.01)
    starts = np.flatnonzero(np.abs(np.diff(curvature)) > 1e-7) + 1
    assert stats.kstest(curvature[starts], stats.norm(0, 0.05**0.5).cdf).pvalue > 0.01
    assert stats.kstest(np.diff(starts) * 0.01, stats.expon(0, 1).cdf).pvalue > 0.01
    assert np.ptp(motion.velocity[:, 0, 2]) == 0


@pytest.mark.parametrize("limit_turns", [True, False])
def test_attitude_and_rates_agree_with_the_differentiated_path(limit_turns):
    step = 1e-3
    times = np.arange(0.005, 15, 0.05)
    before, now, after = (
        fly(times + shift, limit_turns=limit_turns, max_distance=50) for shift in (-step, 0, step)
    )
    velocity = (after.position - before.position) / (2 * step)
    assert velocity == pytest.approx(now.velocity, abs=3e-3)

    attitude = Rotation.from_quat(now.attitude.reshape(-1, 4))
    force = (after.velocity - before.velocity) / (2 * step) + (0, 0, 9.80665)
    assert attitude.inv().apply(force.reshape(-1, 3))[:, 1] == pytest.approx(0, abs=0.01)
    assert attitude.inv().apply(force.reshape(-1, 3))[:, 2].min() > 0
    assert attitude.inv().apply(now.velocity.reshape(-1, 3))[:, 1:] == pytest.approx(0, abs=1e-9)

    first, last = (Rotation.from_quat(end.attitude.reshape(-1, 4)) for end in (before, after))
    rate = (first.inv() * last).as_rotvec() / (2 * step)
    assert rate == pytest.approx(now.angular_velocity.reshape(-1, 3), abs=1e-3)


def test_bank_and_roll_rate_are_limited_only_when_asked():
    def bank_and_rate(limit_turns):
        attitude = fly(np.arange(0, 20, 0.01), limit_turns=limit_turns).attitude[:, 1]
        roll = Rotation.from_quat(attitude).as_euler("ZYX")[:, 2]
        return np.abs(roll).max(), np.abs(np.diff(roll)).max() / 0.01

    assert bank_and_rate(True) == pytest.approx((0.8, 1.5))
    bank, rate = bank_and_rate(False)
    assert bank > 1.4
    assert rate > 100


def test_the_order_of_questions_does_not_change_the_flight():
    times = np.arange(0, 20, 0.37)
    flight = SmoothTurnFlight(FlightSettings(), 3, [0])
    late, early = flight.at(times[30:], uav=2), flight.at(times[:30], uav=2)
    expected = fly(times).position[:, 2]
    assert np.concatenate((early.position, late.position)) == pytest.approx(expected, abs=1e-12)
    assert np.abs(fly(times, seed=1).position[:, 2] - expected).max() > 10


def test_a_swarm_that_cannot_fit_is_refused():
    with pytest.raises(InputError, match=r"raise flight\.max_distance"):
        fly(np.zeros(1), 32, max_distance=12)


@pytest.mark.parametrize("changes", [{"min_climb": 4}, {"max_distance": 10}])
def test_contradictory_settings_are_refused(changes):
    with pytest.raises(InputError, match=next(iter(changes))):
        FlightSettings(**changes)
