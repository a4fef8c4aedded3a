"""PoseStamped, Odometry, and Imu with NavSatFix."""

import math

import numpy as np
import pymap3d
import pytest
import ros_messages as ros
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation
from sources import SITE, adapter_for, body_axes, enu, enu_vector

from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.motion.state import WorldFrame
from cca_beam_tracking.settings.source import SourceSettings

NOSE_NORTH = Rotation.from_euler("z", 90, degrees=True).as_quat()
angles = st.tuples(*[st.floats(-3, 3)] * 3)


@given(st.floats(-89, 89), st.floats(-180, 180), angles)
def test_local_pose_lands_where_pymap3d_puts_it(latitude, longitude, turn):
    site, rotation = (latitude, longitude, 120.0), Rotation.from_rotvec(turn)
    adapter = adapter_for("pose", origin=list(site))
    sample = adapter.receive("/pose", ros.pose(5, (30, -40, 12), rotation.as_quat()), 5.0)
    assert sample.frame is WorldFrame.EARTH
    assert sample.position == pytest.approx(pymap3d.enu2ecef(30, -40, 12, *site), abs=1e-6)
    assert body_axes(sample, site) == pytest.approx(rotation.as_matrix().T, abs=1e-9)


def test_twist_is_in_the_child_frame_and_covariance_in_the_parent():
    adapter = adapter_for("odometry", shared_frame=True)
    variances = (1, 2, 3, 0.01, 0.02, 0.03)
    sent = ros.odometry(1, (1, 2, 3), NOSE_NORTH, (10, 0, 1), (0.1, 0, 0), variances=variances)
    sample = adapter.receive("/odom", sent, 1.0)
    assert sample.frame is WorldFrame.LOCAL
    assert sample.velocity == pytest.approx((0, 10, 1))
    assert sample.angular_velocity == pytest.approx((0.1, 0, 0))
    assert sample.position_variance == pytest.approx((1, 2, 3))
    assert sample.attitude_variance == pytest.approx((0.02, 0.01, 0.03))


def test_a_twist_left_at_zero_and_placeholder_variances_are_not_measurements():
    adapter = adapter_for("odometry", shared_frame=True)
    sample = adapter.receive("/odom", ros.odometry(1, variances=[1e6] * 3 + [99999] * 3), 1.0)
    assert sample.velocity is sample.angular_velocity is None
    assert sample.position_variance is sample.attitude_variance is None


def test_a_frame_named_ned_is_turned():
    adapter = adapter_for("odometry", shared_frame=True)
    sent = ros.odometry(1, (10, 20, -5), linear=(3, 0, 1), angular=(0, 0, 1), frame="odom_ned")
    sample = adapter.receive("/odom", sent, 1.0)
    assert sample.position == pytest.approx((20, 10, 5))
    assert abs(sample.attitude @ NOSE_NORTH) == pytest.approx(1)
    assert sample.velocity == pytest.approx((0, 3, -1))
    assert sample.angular_velocity == pytest.approx((0, 0, -1))


def test_the_earth_frame_needs_no_origin():
    position = pymap3d.geodetic2ecef(*SITE)
    sample = adapter_for("pose").receive("/pose", ros.pose(1, position, frame="earth"), 1.0)
    assert sample.frame is WorldFrame.EARTH
    assert sample.position == pytest.approx(position)


def test_yaw_offset_turns_position_and_attitude():
    adapter = adapter_for("pose", origin=list(SITE), yaw_offset=math.pi / 2)
    sample = adapter.receive("/pose", ros.pose(1, (10, 0, 0)), 1.0)
    assert enu(sample.position) == pytest.approx((0, 10, 0), abs=1e-6)
    assert body_axes(sample)[0] == pytest.approx((0, 1, 0), abs=1e-9)


def test_imu_gives_rate_and_world_acceleration_without_gravity():
    adapter = adapter_for("imu_navsat", namespace="uav1", fix="none")
    bank = Rotation.from_euler("ZX", (90, 30), degrees=True)
    force = bank.inv().apply((2, 0, 9.80665))
    sent = [ros.imu(time, bank.as_quat(), (0, 0, 0.2), force, 1e-4) for time in (1, 1.1)]
    assert adapter.receive("/uav1/imu/data", sent[0], 1.0) is None  # Where is up?
    fix = adapter.receive("/uav1/gps/fix", ros.fix(1, SITE, variances=(1, 1, 9)), 1.05)
    sample = adapter.receive("/uav1/imu/data", sent[1], 1.1)
    assert enu(fix.position) == pytest.approx((0, 0, 0), abs=1e-6)
    assert fix.position_variance == pytest.approx((1, 1, 9))
    assert enu_vector(sample.acceleration) == pytest.approx((2, 0, 0), abs=1e-9)
    assert sample.angular_velocity == pytest.approx((0, 0, 0.2))
    assert sample.attitude_variance == pytest.approx([1e-4] * 3)
    assert body_axes(sample) == pytest.approx(bank.as_matrix().T, abs=1e-9)


@pytest.mark.parametrize(
    ("topic", "sent", "lost", "said"),
    [
        ("/gps/fix", ros.fix(2, SITE, status=-1), "position", "no fix"),
        ("/gps/fix", ros.fix(2, SITE, status=-2), "position", "unset"),
        ("/gps/fix", ros.fix(2, (0, 0, 137)), "position", "no fix"),
        ("/gps/fix", ros.fix(2, (47, 8, math.nan)), "position", "no altitude"),
        ("/gps/fix", ros.fix(2, (470, 8, 0)), "position", "out of range"),
        ("/imu/data", ros.imu(2, variance=-1), "attitude", "no orientation"),
        ("/imu/data", ros.imu(2, (0, 0, 0, 0)), "attitude", "quaternion"),
        ("/imu/data", ros.imu(2, (math.nan, 0, 0, 1)), "attitude", "quaternion"),
        ("/imu/data", ros.imu(2, force=(0, 0, 1)), "acceleration", "not in m/s²"),
        ("/imu/data", ros.imu(2, force=(0, 0, -9.8)), "acceleration", "inverted"),
    ],
)
def test_what_is_unusable_is_dropped_and_named(topic, sent, lost, said):
    adapter = adapter_for("imu_navsat")
    adapter.receive("/gps/fix", ros.fix(1.9, SITE), 1.9)
    assert getattr(adapter.receive(topic, sent, 2.0), lost, None) is None
    (fault,) = adapter.faults(2.0, 1.0)
    assert fault.topic == topic
    assert said in str(fault)
    assert adapter.fault_counts == {fault: 1}


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({}, "source.kind"),
        ({"kind": "pose", "origin": "47, 8"}, "three numbers"),
        ({"kind": "pose", "origin": "47,4, 8,5, 500"}, "put ; between"),
        ({"kind": "pose", "origin": "147, 8, 0"}, "latitude"),
        ({"kind": "pose", "origin": "nan, 8, 0"}, "latitude"),
        ({"kind": "pose", "origin": "47, 8, 0", "shared_frame": True}, "only one"),
        ({"kind": "px4", "geoid_height": "480"}, "geoid_height"),
        ({"kind": "px4", "geoid_height": "high"}, "geoid_height"),
        ({"kind": "imu_navsat", "shared_frame": True}, "no local positions"),
    ],
)
def test_bad_settings_are_refused(settings, said):
    with pytest.raises(InputError, match=said):
        adapter_for(**{"kind": "auto"} | settings)


@pytest.mark.parametrize("written", ["47.4 8.5 500", "47,4; 8,5; 500", "[47.4, 8.5, 5e2]", SITE])
def test_origin_as_people_write_it(written):
    assert np.allclose(SourceSettings(origin=written).origin_point, SITE)
