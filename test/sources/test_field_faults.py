"""Inputs that have broken neighbouring software."""

import math

import numpy as np
import pytest
import ros_messages as ros
from scipy.spatial.transform import Rotation
from sources import EPOCH, SITE, adapter_for, column, enu, read_samples

from cca_beam_tracking.beams.command import Role
from cca_beam_tracking.motion.state import WorldFrame
from cca_beam_tracking.settings import Settings
from cca_beam_tracking.stages.publisher import MsiPublisher

pytestmark = pytest.mark.faults
WEST = (0, 0, 1, 0)
LOCAL, ATTITUDE = "/fmu/out/vehicle_local_position", "/fmu/out/vehicle_attitude"


def own_states(adapter, messages):
    """Return what the tracker makes of (topic, time, message), 10 ms after each message."""
    publisher, states = MsiPublisher(Settings(), 1, Role.FOLLOWER), []
    for topic, time, message in messages:
        if sample := adapter.receive(topic, message, time):
            publisher.add_sample(sample)
        states.append(publisher.step(time + 0.01)[0])
    return [state for state in states if state]


def test_a_silent_topic_is_named():
    adapter = adapter_for("imu_navsat")
    assert adapter.faults(10.0, 1.0) == []
    adapter.receive("/imu/data", ros.imu(11.5), 11.5)
    (fault,) = adapter.faults(11.5, 1.0)
    assert (fault.topic, fault.fault, fault.blocking) == ("/gps/fix", "silent", True)
    adapter.receive("/gps/fix", ros.fix(11.6, SITE), 11.6)
    assert adapter.faults(11.6, 1.0) == []


@pytest.mark.parametrize("version", [0, 1])
def test_px4_topics_with_and_without_a_version(tmp_path, version):
    name = f"/px4_1{LOCAL}" + "_v1" * version
    entry = adapter_for("px4", namespace="px4_1").inputs[0]
    assert name in entry.names(ros.fields(MESSAGE_VERSION=version))
    records = []
    for time in EPOCH + np.arange(10) / 10:
        records.append((name, time, ros.px4_local(time, (time - EPOCH, 0, 0), SITE)))
        records.append(
            (f"/px4_1{ATTITUDE}", time, ros.px4("VehicleAttitude", time, q=(1, 0, 0, 0)))
        )
    log, samples = read_samples(ros.write_bag(tmp_path / "bag", records))
    assert [vehicle.name for vehicle in log.vehicles()] == ["px4_1"]
    assert enu(column(samples, "position")[1][-1]) == pytest.approx((0, 0.9, 0), abs=0.01)


@pytest.mark.parametrize("reported", [-2, 2])
@pytest.mark.parametrize(
    ("topic", "variance"), [("/mavros/global_position/local", 0), ("/remapped", -1)]
)
def test_mavros_global_odometry_climbs_whatever_its_twist_says(reported, topic, variance):
    adapter = adapter_for("odometry", topic=topic, shared_frame=True)
    messages = [
        (topic, t, ros.odometry(t, (0, 0, 2 * t), WEST, (0, 0, reported), twist_variance=variance))
        for t in 1 + np.arange(20) / 10
    ]
    state = own_states(adapter, messages)[-1]
    assert state.position[2] == pytest.approx(2 * state.time, abs=0.003)
    assert "twist is not used" in str(adapter.faults(3.0, 1.0)[0])


def test_mixed_height_datums_are_level_or_told_apart():
    def samples(**settings):
        north = (SITE[0] + 0.0009, SITE[1], 548.0)
        mavros, px4 = adapter_for("mavros", **settings), adapter_for("px4", **settings)
        return (
            mavros.receive("/mavros/global_position/global", ros.fix(1, north), 1.0),
            px4.receive(LOCAL, ros.px4_local(1, origin=SITE), 1.0),
        )

    first, second = samples(geoid_height=48)
    assert first.frame is second.frame is WorldFrame.EARTH
    assert enu(first.position) - enu(second.position) == pytest.approx((0, 100, 0), abs=0.1)
    assert [sample.frame for sample in samples()] == [WorldFrame.EARTH, WorldFrame.EARTH_SEA_LEVEL]


@pytest.mark.parametrize("kind", ["px4", "pose"])
def test_local_zeros_are_as_far_apart_as_their_origins(kind):
    def receive(origin):
        if kind == "px4":
            adapter, topic, message = adapter_for(kind), LOCAL, ros.px4_local(1, origin=origin)
        else:
            adapter, topic, message = adapter_for(kind, origin=origin), "/pose", ros.pose(1)
        adapter.faults(-1.0, 1.0)
        return adapter, adapter.receive(topic, message, 1.0)

    first, second = (receive([latitude, 0, 0])[1] for latitude in (0, 0.00090437))
    offset = enu(second.position, (0, 0, 0)) - enu(first.position, (0, 0, 0))
    assert offset == pytest.approx((0, 100, 0), abs=0.01)
    adapter, sample = receive(None)
    assert sample is None
    assert any("source.origin" in f.cause and f.blocking for f in adapter.faults(1.0, 1.0))


@pytest.mark.parametrize("counted", [True, False])
def test_an_attitude_step_is_not_a_rate(counted):
    messages = []
    for tick in range(100):
        time, stepped = 1 + tick / 50, tick >= 50
        half = math.radians(25) * stepped
        attitude = ros.px4(
            "VehicleAttitude",
            time,
            q=(math.cos(half), 0, 0, math.sin(half)),
            quat_reset_counter=0 if stepped and counted else 255,
        )
        messages += [(LOCAL, time, ros.px4_local(time, origin=SITE)), (ATTITUDE, time, attitude)]
    states = own_states(adapter_for("px4"), messages)
    attitudes = Rotation.from_quat([state.attitude for state in states])
    turned = np.degrees((attitudes[0].inv() * attitudes).magnitude())
    assert set(turned.round(2)) == {0, 50}
    adapter = adapter_for("px4")
    flags = [s.attitude_reset for m in messages if (s := adapter.receive(m[0], m[2], m[1]))]
    assert sum(flags) == counted


def test_gps_with_a_junk_sample_time_is_fresh_and_in_order():
    adapter, times = adapter_for("px4"), 1000 + np.arange(10) / 5
    for tick, time in enumerate(times):
        place = {"latitude_deg": 47 + tick * 1e-5, "longitude_deg": 8, "altitude_msl_m": 400}
        fix = ros.px4("SensorGps", time, timestamp_sample=(700 - tick) * 10**6, fix_type=3, **place)
        sample = adapter.receive("/fmu/out/vehicle_gps_position", fix, time + 0.01)
        assert sample.time == pytest.approx(time)
    assert not adapter.fault_counts


@pytest.mark.parametrize("stamped", [False, True])
def test_repeats_do_not_read_as_stops_and_jumps(stamped):
    holds = np.random.default_rng(0).integers(3, 6, 60)
    ticks = np.repeat(np.cumsum(holds) - holds, holds)
    messages = [
        ("/pose", 5 + tick / 100, ros.pose(stamped * (5 + tick / 100), (0.2 * measured, 0, 0)))
        for tick, measured in enumerate(ticks)
    ]
    adapter = adapter_for("pose", shared_frame=True)
    for state in own_states(adapter, messages)[100:]:
        assert state.position[0] == pytest.approx(20 * (state.time - 5), abs=0.02)
    said = [str(fault) for fault in adapter.faults(messages[-1][1], 1.0)]
    assert any("receive time is used" in text for text in said) != stamped


def test_a_vehicle_at_rest_without_stamps_stays_fresh():
    messages = [("/pose", 5 + tick / 50, ros.pose(0, (1, 2, 3))) for tick in range(100)]
    states = own_states(adapter_for("pose", shared_frame=True), messages)
    assert max(state.position_age for state in states) < 0.35
    assert states[-1].position_age < 0.02


def test_a_looped_bag_gives_the_same_samples_again():
    adapter = adapter_for("px4")
    messages = [
        (time, ros.px4_local(time, (time, 0, 0), SITE, xy_reset_counter=int(time > 102)))
        for time in 100 + np.arange(50) / 10
    ]
    first, second = (
        [adapter.receive(LOCAL, message, time) for time, message in messages] for _ in range(2)
    )
    for one, other in zip(first, second, strict=True):
        assert (one.time, one.position_reset) == (other.time, other.position_reset)
        assert np.array_equal(one.position, other.position)


@pytest.mark.parametrize("clock_rate", [40, 1000])
def test_a_coarse_simulated_clock_leaves_stamps_alone(clock_rate):
    adapter = adapter_for("pose", shared_frame=True)
    for time in 100 + np.arange(300) / 100:
        now = math.floor(time * clock_rate) / clock_rate
        assert adapter.receive("/pose", ros.pose(time, (time, 0, 0)), now).time == pytest.approx(
            time
        )


def times_of(stamps, arrivals):
    adapter = adapter_for("pose", shared_frame=True)
    samples = [
        adapter.receive("/pose", ros.pose(stamp, (tick, 0, 0)), arrival)
        for tick, (stamp, arrival) in enumerate(zip(stamps, arrivals, strict=True))
    ]
    return adapter, np.array([sample.time if sample else np.nan for sample in samples])


def test_time_since_boot_keeps_its_spacing_and_gives_way_to_utc():
    true = EPOCH + np.arange(400) / 50
    arrivals = true + np.random.default_rng(1).uniform(0.002, 0.015, 400)
    adapter, times = times_of(np.where(np.arange(400) < 200, true - EPOCH + 60, true), arrivals)
    assert np.abs(times - true)[50:].max() < 0.005
    assert np.abs(times - true)[200:].max() < 1e-5
    assert all("another clock" in fault.fault for fault in adapter.fault_counts)


@pytest.mark.parametrize("step", [-30, 30])
def test_a_step_of_the_receivers_clock_is_followed(step):
    stamps = EPOCH + np.arange(200) / 50
    arrivals = stamps + np.where(np.arange(200) < 50, 0, step)
    assert times_of(stamps, arrivals)[1][120:] == pytest.approx(arrivals[120:], abs=0.01, rel=0)


def test_a_backlog_is_not_taken_for_another_clock():
    stamps = EPOCH + np.arange(300) / 50
    arrivals = np.where(stamps < EPOCH + 1, stamps, np.maximum(stamps, EPOCH + 4))
    assert times_of(stamps, arrivals)[1] == pytest.approx(stamps, abs=1e-5, rel=0)


def test_a_stamp_that_stands_still_is_not_fresh():
    adapter, times = times_of([EPOCH] * 100, EPOCH + np.arange(100) / 20)
    assert np.isnan(times[1:]).all()
    assert "do not advance" in str(adapter.faults(EPOCH + 5, 1.0)[0])
