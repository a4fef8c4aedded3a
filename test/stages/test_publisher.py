import dataclasses
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from motions import LEVEL, circling, degrees_between, hovering, packets_of, yawed
from scipy.spatial.transform import Rotation

from cca_beam_tracking.beams.command import Role
from cca_beam_tracking.motion.state import MotionSample
from cca_beam_tracking.settings import Settings
from cca_beam_tracking.stages.publisher import MsiPublisher


def own_states(samples, seconds, changes=None, delay=0.0):
    """Return the publisher, and its state in each slot. Positions arrive ``delay`` late."""
    publisher = MsiPublisher(Settings().updated(changes or {}), 1, Role.FOLLOWER)

    def arrival(sample):
        return sample.time + delay * (sample.position is not None)

    waiting, states = sorted(samples, key=arrival, reverse=True), []
    for slot in range(round(100 * seconds)):
        while waiting and arrival(waiting[-1]) <= slot / 100 + 1e-9:
            publisher.add_sample(waiting.pop())
        states.append(publisher.step(slot / 100)[0])
    return publisher, states


def test_uneven_samples_without_velocity_are_carried_on_to_the_slot():
    times = np.cumsum(np.random.default_rng(0).uniform(0.02, 0.09, 80))
    samples = [dataclasses.replace(circling(time), velocity=None) for time in times]
    for extrapolate, (low, high) in ((True, (0, 0.05)), (False, (1, 3))):
        _, states = own_states(samples, 3, {"own_state.extrapolate": extrapolate})
        truth = [(own, circling(own.time)) for own in states[100:]]
        assert low <= max(math.dist(own.position, true.position) for own, true in truth) < high
        assert (
            low <= max(degrees_between(own.attitude, true.attitude) for own, true in truth) < high
        )


def test_a_gyro_carries_attitude_between_slow_samples():
    def rolled(time):
        return Rotation.from_euler("ZX", (1.0, 0.5 * math.sin(9 * time))).as_quat()

    poses = [MotionSample(k / 10, np.zeros(3), rolled(k / 10)) for k in range(40)]
    gyro = [
        MotionSample(k / 200, angular_velocity=np.array([4.5 * math.cos(9 * k / 200), 0, 0]))
        for k in range(800)
    ]
    errors = [
        max(
            degrees_between(own.attitude, rolled(own.time)) for own in own_states(given, 4)[1][200:]
        )
        for given in (poses, poses + gyro)
    ]
    assert errors[0] > 2
    assert errors[1] < 0.1


def test_an_imu_fills_in_between_slow_late_fixes():
    def place(time):
        return np.array([5 * math.sin(1.5 * time), 0.0, 0.0])

    rng = np.random.default_rng(0)
    fixes = [MotionSample(float(k), place(k) + rng.normal(0, 0.02, 3)) for k in range(30)]
    imu = [
        MotionSample(k / 50, attitude=LEVEL, acceleration=-2.25 * place(k / 50) + 0.05)
        for k in range(1500)
    ]
    _, states = own_states(fixes + imu, 30, delay=0.15)
    errors = [math.dist(own.position, place(own.time)) for own in states[1500:]]
    assert max(errors) < 0.4  # Fixes alone are metres out.


@pytest.mark.parametrize("announced", [True, False])
@pytest.mark.parametrize("rate", [0.0, 0.4])
def test_an_attitude_reset_is_a_step_not_a_rate(announced, rate):
    def attitude(time):
        return yawed(rate * time + math.radians(50) * (time > 0.999))

    samples = [
        MotionSample(k / 50, np.zeros(3), attitude(k / 50), attitude_reset=announced and k == 50)
        for k in range(100)
    ]
    publisher, states = own_states(samples, 2)
    assert max(degrees_between(own.attitude, attitude(own.time)) for own in states[20:]) < 0.01
    assert max(own.attitude_variance.max() for own in states[100:]) < math.radians(0.1) ** 2
    assert publisher.health.counts["attitude_jump"] == (not announced)


@pytest.mark.faults
@pytest.mark.parametrize("lasts", [False, True], ids=["glitch", "lasting"])
def test_a_gps_jump_is_dropped_or_followed_and_named(lasts):
    jump = np.array([0.0, 0.0, 60.0])
    samples = [circling(k / 10) for k in range(40)]
    for k in range(20, 40 if lasts else 21):
        samples[k] = dataclasses.replace(samples[k], position=samples[k].position + jump)
    publisher, states = own_states(samples, 3.9)
    for own in states[50:]:
        expected = circling(own.time).position + jump * (lasts and own.time > 2.099)
        assert math.dist(own.position, expected) < 0.1
    assert publisher.health.counts == {"position_jump": 1}
    assert "GPS" in publisher.health.current(2.5)[0]


@pytest.mark.faults
@settings(max_examples=8)
@given(st.integers(2, 14), st.integers(0, 99))
def test_unrelated_outliers_in_a_row_are_all_dropped(count, seed):
    jumps = np.random.default_rng(seed).normal(0, 400, (count, 3))
    samples = [circling(k / 10) for k in range(42)]
    for k, jump in enumerate(jumps, 20):
        samples[k] = dataclasses.replace(samples[k], position=samples[k].position + jump)
    publisher, states = own_states(samples, 4.1)
    assert max(math.dist(own.position, circling(own.time).position) for own in states[50:]) < 5
    assert publisher.health.counts == {"position_jump": count}


@pytest.mark.faults
def test_outliers_in_a_line_are_not_a_new_velocity():
    samples = [circling(k / 10) for k in range(30)]
    for k, jump in enumerate(np.outer((1, 2, 3), (100, 0, 0)), 20):
        samples[k] = dataclasses.replace(samples[k], position=samples[k].position + jump)
    _, states = own_states(samples, 2.9)
    assert max(math.dist(own.position, circling(own.time).position) for own in states[50:]) < 1


@pytest.mark.faults
def test_a_step_of_both_position_and_velocity_is_followed():
    def place(time):
        return np.array([0.0, 0.0, 30.0]) if time < 1.95 else np.array([40 * time, 0.0, 30.0])

    _, states = own_states([MotionSample(k / 10, place(k / 10), LEVEL) for k in range(50)], 4.9)
    assert math.dist(states[-1].position, place(states[-1].time)) < 0.5


@pytest.mark.faults
def test_a_source_that_stops_or_never_starts_is_a_failure():
    for samples, fails_at in (([], 2.0), ([circling(k / 10) for k in range(11)], 3.0)):
        for seconds, failed in ((fails_at - 0.1, False), (fails_at + 0.1, True)):
            assert own_states(samples, seconds)[0].health.has_failed(seconds) == failed


@pytest.mark.faults
@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("position", [math.nan, 0, 0]),
        ("position", [1e300, 0, 0]),
        ("attitude", [0, 0, 0, 0]),
        ("attitude", [math.nan, 0, 0, 1]),
        ("velocity", [math.inf, 0, 0]),
        ("angular_velocity", [math.nan] * 3),
        ("position_variance", [-1, 0, 0]),
    ],
)
def test_an_unusable_value_is_dropped_counted_and_named(field, value):
    samples = [circling(k / 100) for k in range(100)]
    samples[50] = dataclasses.replace(samples[50], **{field: np.array(value, dtype=float)})
    publisher, states = own_states(samples, 1)
    assert max(math.dist(own.position, circling(own.time).position) for own in states) < 0.01
    assert publisher.health.counts == {"sample_unusable": 1}
    assert field.replace("_", " ") in publisher.health.current(1.0)[0]


def test_the_mounting_moves_and_turns_the_array_and_adds_to_its_error():
    sample = MotionSample(
        0.0,
        np.array([10.0, 0, 0]),
        yawed(math.pi / 2),
        position_variance=np.array([1.0, 2.0, 3.0]),
        attitude_variance=np.array([0, 0, 0.01]),
    )
    mounting = {"follower.mount_offset": "2,0,0", "follower.mount_rotation": (math.pi / 2, 0, 0)}
    _, (own,) = own_states([sample], 0.01, mounting)
    np.testing.assert_allclose(own.position, (10, 2, 0), atol=1e-12)
    # The array's axis, rolled from body up to body right, points east.
    np.testing.assert_allclose(
        Rotation.from_quat(own.attitude).apply((0, 0, 1)), (1, 0, 0), atol=1e-12
    )
    np.testing.assert_allclose(own.position_variance, (1 + 4 * 0.01, 2, 3), atol=1e-9)
    alignment = 0.0004**2
    np.testing.assert_allclose(own.attitude_variance - alignment, (0, 0.01, 0), atol=1e-9)


@settings(max_examples=10)
@given(st.floats(300, 10000), st.floats(0.01, 1), st.integers(0, 99))
def test_the_budget_holds_at_every_moment_however_wild_the_flight(budget, heartbeat, seed):
    rng = np.random.default_rng(seed)
    chosen = Settings().updated({"exchange.budget": budget, "exchange.heartbeat": heartbeat})
    sent = packets_of(lambda time: hovering(time, rng.normal(0, 0.2, 3)), chosen, 4)
    bits = np.cumsum([8 * len(packet) for _, packet in sent])
    assert all(total <= budget * time + 1e-6 for total, (time, _) in zip(bits[1:], sent[1:]))  # noqa: B905
    assert bits[-1] > 0.5 * budget * 4


def test_a_hover_sends_heartbeats_and_a_swerve_is_sent_at_once():
    def flight(time):
        moving = max(time - 3.05, 0.0)
        return MotionSample(time, np.array([20 * moving**2, 0, 0]), LEVEL)

    times = [time for time, _ in packets_of(flight, Settings(), 3.3)]
    np.testing.assert_allclose(np.diff([time for time in times if 1.2 < time < 3.05]), 0.2)
    assert min(time for time in times if time > 3.06) < 3.1
