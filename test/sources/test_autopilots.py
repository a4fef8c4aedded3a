"""MAVROS, PX4 and ArduPilot's DDS."""

import math

import numpy as np
import pymap3d
import pytest
import ros_messages as ros
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation
from sources import SITE, adapter_for, body_axes, enu, enu_vector

from cca_beam_tracking.motion.state import WorldFrame

LOCAL, ODOMETRY = "/fmu/out/vehicle_local_position", "/fmu/out/vehicle_odometry"
ATTITUDE = "/fmu/out/vehicle_attitude"
NED_TO_ENU, FLU_TO_FRD = np.array([[0, 1, 0], [1, 0, 0], [0, 0, -1]]), np.diag([1, -1, -1])


def placed_px4():
    adapter = adapter_for("px4")
    adapter.receive(LOCAL, ros.px4_local(1, origin=SITE), 1.0)
    return adapter


@given(st.tuples(*[st.floats(-3, 3)] * 3))
def test_px4_attitude_is_scalar_first_and_north_east_down(turn):
    rotation = Rotation.from_rotvec(turn)
    sent = ros.px4("VehicleAttitude", 1, q=np.roll(rotation.as_quat(), 1))
    sample = placed_px4().receive(ATTITUDE, sent, 1.0)
    expected = NED_TO_ENU @ rotation.as_matrix() @ FLU_TO_FRD
    assert body_axes(sample) == pytest.approx(expected.T, abs=1e-6)


@given(st.floats(-80, 80), st.floats(-180, 180), st.floats(-0.2, 0.2), st.floats(-0.2, 0.2))
def test_px4_map_is_undone_far_from_its_origin(latitude, longitude, northward, eastward):
    """PX4 projects a fix by its distance and bearing on a sphere; a plane is 0.3% off."""
    lat0, lat, dlon = np.radians((latitude, latitude + northward, eastward))
    haversine = np.sin((lat - lat0) / 2) ** 2 + np.cos(lat0) * np.cos(lat) * np.sin(dlon / 2) ** 2
    distance = 2 * 6_371_000 * np.arcsin(np.sqrt(haversine))
    bearing = np.arctan2(
        np.sin(dlon) * np.cos(lat),
        np.cos(lat0) * np.sin(lat) - np.sin(lat0) * np.cos(lat) * np.cos(dlon),
    )
    ned = distance * np.cos(bearing), distance * np.sin(bearing), -70
    sent = ros.px4_local(1, ned, (latitude, longitude, 30))
    sample = adapter_for("px4").receive(LOCAL, sent, 1.0)
    expected = pymap3d.geodetic2ecef(latitude + northward, longitude + eastward, 100)
    assert sample.frame is WorldFrame.EARTH_SEA_LEVEL
    assert sample.position == pytest.approx(expected, abs=1e-3)


def odometry_1_14(velocity_frame, velocity, pose_frame=1):
    nose_east = (math.sqrt(0.5), 0, 0, math.sqrt(0.5))
    return ros.px4(
        "VehicleOdometry",
        1,
        pose_frame=pose_frame,
        position=(1, 2, -3),
        q=nose_east,
        velocity_frame=velocity_frame,
        velocity=velocity,
        angular_velocity=(0.5, 0.25, 1),
        position_variance=(1, 2, 3),
    )


def odometry_1_13(velocity_frame):
    covariance = [0.0] * 21
    covariance[0], covariance[6], covariance[11] = 1, 2, 3
    return ros.fields(
        timestamp=10**6,
        local_frame=0,
        velocity_frame=velocity_frame,
        x=1,
        y=2,
        z=-3,
        vx=0,
        vy=8,
        vz=-1,
        rollspeed=0.5,
        pitchspeed=0.25,
        yawspeed=1,
        q=odometry_1_14(1, (0, 0, 0)).q,
        pose_covariance=covariance,
    )


@pytest.mark.parametrize(
    "sent",
    [odometry_1_14(1, (0, 8, -1)), odometry_1_14(3, (8, 0, -1)), *map(odometry_1_13, (0, 1))],
)
def test_px4_odometry_of_each_release_and_velocity_frame(sent):
    sample = adapter_for("px4", shared_frame=True).receive(ODOMETRY, sent, 1.0)
    assert sample.position == pytest.approx((2, 1, 3))
    assert sample.attitude == pytest.approx((0, 0, 0, 1), abs=1e-6)
    assert sample.velocity == pytest.approx((8, 0, 1), abs=1e-5)
    assert sample.angular_velocity == pytest.approx((0.5, -0.25, -1))
    assert sample.position_variance == pytest.approx((2, 1, 3))


def test_px4_refuses_an_arbitrary_heading_and_an_invalid_position():
    adapter = placed_px4()
    assert adapter.receive(ODOMETRY, odometry_1_14(1, (0, 0, 0), pose_frame=2), 1.0) is None
    assert adapter.receive(LOCAL, ros.px4_local(1.1, origin=SITE, xy_valid=False), 1.1) is None
    said = " ".join(map(str, adapter.faults(1.1, 1.0)))
    assert "heading is arbitrary" in said
    assert "not valid" in said


def test_px4_odometry_beside_local_position_gives_attitude_and_no_complaint():
    adapter = placed_px4()
    sample = adapter.receive(ODOMETRY, odometry_1_14(1, (0, 0, 0)), 1.0)
    assert sample.position is sample.velocity is None
    assert sample.attitude is not None
    assert adapter.faults(1.0, 1.0) == []
    assert [entry.topic for entry in adapter.inputs if adapter.needs(entry.topic)] == [
        LOCAL,
        ODOMETRY,
        "/fmu/out/vehicle_gps_position",
    ]


def test_px4_position_steps_when_a_counter_or_the_origin_changes():
    adapter = placed_px4()
    moved = (SITE[0], SITE[1], 510)
    changes = [(0, SITE), (1, SITE), (1, SITE), (1, moved)]
    resets = [
        adapter.receive(LOCAL, ros.px4_local(t, (t, 0, 0), at, z_reset_counter=count), t)
        for t, (count, at) in enumerate(changes, 2)
    ]
    assert [sample.position_reset for sample in resets] == [False, True, False, True]


def test_mavros_takes_the_fused_fix_and_the_world_velocity():
    adapter = adapter_for("mavros", namespace="/uav1/mavros/")
    under = "/uav1/mavros"
    adapter.receive(f"{under}/global_position/global", ros.fix(1, SITE), 1.0)
    nose_north = Rotation.from_euler("z", 90, degrees=True).as_quat()
    attitude = adapter.receive(f"{under}/imu/data", ros.imu(1, nose_north, variance=1), 1.0)
    moving = adapter.receive(f"{under}/local_position/velocity_local", ros.twist(1, (3, 0, 1)), 1.0)
    # MAVROS's constant 1 rad² says nothing, so the floors stand.
    assert np.sqrt(attitude.attitude_variance) == pytest.approx((0.005, 0.005, 0.02))
    assert enu_vector(moving.velocity) == pytest.approx((3, 0, 1))
    assert adapter.receive(f"{under}/local_position/pose", ros.pose(1, (9, 9, 9)), 1.0) is None
    assert adapter.receive(f"{under}/global_position/raw/fix", ros.fix(1, SITE), 1.0) is None


@pytest.mark.parametrize("origin", [SITE, pymap3d.geodetic2ecef(*SITE)], ids=["2.8", "older"])
def test_mavros_local_pose_counts_from_the_published_origin(origin):
    adapter = adapter_for("mavros")
    point = ros.message("geographic_msgs/msg/GeoPointStamped", (ros.header(0), origin))
    adapter.receive("/mavros/global_position/gp_origin", point, 1.0)
    sample = adapter.receive("/mavros/local_position/pose", ros.pose(1, (1, 2, 3)), 1.0)
    assert enu(sample.position) == pytest.approx((1, 2, 3), abs=1e-4)


def test_ardupilot_twist_is_world_linear_and_body_angular():
    adapter = adapter_for("ardupilot", namespace="/ap/v2")
    nose_north = Rotation.from_euler("z", 90, degrees=True).as_quat()
    pose = adapter.receive("/ap/v2/geopose/filtered", ros.geopose(1, SITE, nose_north), 1.0)
    twist = adapter.receive("/ap/v2/twist/filtered", ros.twist(1, (0, 5, 0), (1, 0, 0)), 1.0)
    assert pose.frame is WorldFrame.EARTH_SEA_LEVEL
    assert body_axes(pose)[0] == pytest.approx((0, 1, 0), abs=1e-9)
    assert enu_vector(twist.velocity) == pytest.approx((0, 5, 0), abs=1e-9)
    assert twist.angular_velocity == pytest.approx((1, 0, 0))


def test_ardupilot_keeps_to_one_receiver_until_it_fails():
    adapter = adapter_for("ardupilot")
    heights, steps = [], []
    for tick in range(1, 20):
        for receiver in "01"[tick > 5 :]:
            time = tick / 5 + int(receiver) / 100
            sent = ros.fix(time, (SITE[0] + tick * 1e-7, SITE[1], int(receiver)), frame=receiver)
            if sample := adapter.receive("/ap/navsat", sent, time):
                heights.append(round(enu(sample.position)[2] + SITE[2]))
                steps.append(sample.position_reset)
    assert heights == sorted(heights)
    assert steps.count(True) == 1
    assert steps.index(True) == heights.index(1) == 5


def test_a_position_sent_stale_under_fresh_stamps_is_dropped():
    adapter, fresh = adapter_for("ardupilot"), []
    for time in 1 + np.arange(90) / 30:
        place = (SITE[0], SITE[1], 5 * min(time, 2))
        adapter.receive("/ap/twist/filtered", ros.twist(time, (0, 0, 5)), time)
        sent = ros.geopose(time, place, (0, 0, 1, 0))
        sample = adapter.receive("/ap/geopose/filtered", sent, time)
        if sample and sample.position is not None:
            fresh.append(time)
    assert 2 <= fresh[-1] < 2.3
    assert any(f.blocking and "stands still" in f.fault for f in adapter.faults(4.0, 1.0))


def test_a_message_with_other_fields_is_a_fault_and_no_crash():
    adapter = adapter_for("px4")
    assert adapter.receive(LOCAL, ros.fields(timestamp=1), 1.0) is None
    assert "other fields" in str(adapter.faults(1.0, 1.0)[0])


def test_px4_odometry_does_not_stand_in_for_a_position_marked_invalid():
    adapter = adapter_for("px4", shared_frame=True)
    adapter.receive(LOCAL, ros.px4_local(1, xy_valid=False), 1.0)
    assert adapter.receive(ODOMETRY, odometry_1_14(1, (0, 0, 0)), 1.0).position is None
