"""What a live source's samples say of their own errors and times."""

import numpy as np
import pymap3d
import pytest
import ros_messages as ros
from scipy.spatial.transform import Rotation
from sources import EPOCH, SITE, adapter_for, enu
from tracks import circling, read, write

from cca_beam_tracking import Settings, recorded_scene, run

GPS, RTK = (1.5, 1.5, 3.0), (0.1, 0.1, 0.15)
WEST = (0, 0, 1, 0)
LOCAL, RECEIVER = "/fmu/out/vehicle_local_position", "/fmu/out/vehicle_gps_position"


def size(variance):
    """Return what no choice of axes changes."""
    return np.sqrt(np.sum(variance))


def test_px4s_floors_follow_its_receivers_fix_and_never_lower_what_it_states():
    adapter = adapter_for("px4")

    def error(time, fix_type=None, eph=0.01):
        if fix_type:
            fix = ros.px4("SensorGps", time, fix_type=fix_type, latitude_deg=47, eph=0.01, epv=0.01)
            adapter.receive(RECEIVER, fix, time)
        sent = ros.px4_local(time, (time, 0, 0), SITE, eph=eph, epv=0.01)
        return size(adapter.receive(LOCAL, sent, time).position_variance)

    gps, rtk = np.linalg.norm(GPS), np.linalg.norm(RTK)
    # No word, floating, newly fixed, settled, and then silent.
    errors = [error(1), error(2, 5), error(3, 6), error(5.5, 6), error(9)]
    assert errors == pytest.approx([gps, gps, gps, rtk, gps])
    assert error(10, 6, eph=8) == pytest.approx(8, abs=0.01)


@pytest.mark.parametrize(
    ("kind", "settings", "status", "floor"),
    [
        ("mavros", {}, 0, GPS),
        ("mavros", {"fix": "rtk"}, 0, RTK),
        ("mavros", {"gps_error": (3, 3, 9)}, 0, (3, 3, 9)),
        ("imu_navsat", {}, 2, RTK),
        ("imu_navsat", {"fix": "none"}, 0, (0.02,) * 3),
    ],
)
def test_floors_by_source_and_setting(kind, settings, status, floor):
    adapter = adapter_for(kind, **settings)
    topic = "/gps/fix" if kind == "imu_navsat" else "/mavros/global_position/global"
    sample = adapter.receive(topic, ros.fix(1, SITE, status, (4e-4,) * 3), 1.0)
    assert size(sample.position_variance) == pytest.approx(np.linalg.norm(floor))


def test_the_heading_floor_is_about_the_vertical_and_motion_capture_has_none():
    sent = ros.pose(1, (1, 2, 3), Rotation.from_euler("x", 90, degrees=True).as_quat())
    on_its_side = adapter_for("pose", origin=list(SITE)).receive("/pose", sent, 1.0)
    assert np.sqrt(on_its_side.attitude_variance) == pytest.approx((0.005, 0.02, 0.005))
    captured = adapter_for("pose", shared_frame=True).receive("/pose", sent, 1.0)
    assert captured.position_variance is captured.attitude_variance is None


@pytest.mark.parametrize(
    ("lag", "delay", "unknown"),
    [(0, 0, 0.02), (0, 0.03, 0.005), (0.012, 0, 0.008), (-0.05, 0, 0.07)],
)
def test_mavros_delay_moves_the_time_and_what_is_unknown_widens_the_bound(lag, delay, unknown):
    adapter = adapter_for("mavros", delay=delay)
    adapter.receive("/mavros/global_position/global", ros.fix(EPOCH, SITE), EPOCH + lag)
    sample = adapter.receive("/mavros/imu/data", ros.imu(EPOCH, WEST, (3, 0, 0)), EPOCH + lag)
    assert sample.time - EPOCH == pytest.approx(-delay, abs=1e-6)
    assert sample.attitude_variance[0] == pytest.approx(0.005**2 + (3 * unknown) ** 2, rel=1e-3)


@pytest.mark.parametrize("offset", [-0.4, -0.02, 0.02, 0.2])
def test_ardupilots_clock_is_measured_however_near_it_is(offset):
    adapter, rng = adapter_for("ardupilot"), np.random.default_rng(0)
    for tick, true in enumerate(EPOCH + np.arange(90) / 30):
        sent = ros.geopose(true + offset, (SITE[0], SITE[1], 500 + tick / 30), WEST)
        sample = adapter.receive("/ap/geopose/filtered", sent, true + rng.uniform(0.001, 0.012))
    assert sample.time - true == pytest.approx(0, abs=0.004)


@pytest.mark.parametrize(
    ("kind", "topic", "sent"),
    [
        ("mavros", "/mavros/local_position/odom", ros.odometry(1, (1, 2, 3), linear=(1, 0, 0))),
        ("mavros", "/mavros/local_position/pose", ros.pose(1, (1, 2, 3))),
        ("odometry", "/mavros/local_position/odom", ros.odometry(1, (1, 2, 3))),
        ("ardupilot", "/ap/pose/filtered", ros.pose(1, (1, 2, 3))),
        ("ardupilot", "/ap/geopose/filtered", ros.geopose(1, SITE)),
    ],
)
def test_an_autopilots_identity_is_no_attitude(kind, topic, sent):
    adapter = adapter_for(kind, origin=list(SITE), topic=topic)
    adapter.faults(-1.0, 1.0)
    sample = adapter.receive(topic, sent, 1.0)
    assert sample.position is not None
    assert sample.attitude is sample.velocity is None
    assert any(f.blocking and "identity" in f.fault for f in adapter.faults(1.0, 1.0))


def test_ardupilots_float32_steps_are_smoothed_by_its_local_pose_also_when_home_moves():
    site, adapter, errors = (-35.3632621, 149.1652374, 584.0), adapter_for("ardupilot"), []
    for time in 1 + np.arange(240) / 30:
        true = np.array([20 * np.cos(time / 4), 20 * np.sin(time / 4), 10])
        *degrees, height = pymap3d.enu2geodetic(*true, *site)
        home = (7, -3, 0) if time < 5 else (-9, 4, 0)
        adapter.receive("/ap/pose/filtered", ros.pose(time, true - home, WEST), time)
        sent = ros.geopose(time, (*np.float32(degrees).tolist(), height), WEST)
        sample = adapter.receive("/ap/geopose/filtered", sent, time)
        errors.append(np.linalg.norm(enu(sample.position, site) - true))
    assert max(errors[60:120] + errors[180:]) < 0.2  # The steps are 1.39 m long.


@pytest.mark.parametrize("name", ["navsat", "navsat/navsat0", "navsat0"])
def test_ardupilots_fix_is_found_under_each_releases_name(name):
    sample = adapter_for("ardupilot").receive(f"/ap/{name}", ros.fix(1, SITE, frame="0"), 1.0)
    assert enu(sample.position) == pytest.approx((0, 0, 0), abs=1e-6)


def test_a_logs_delay_dates_its_samples_earlier_but_leaves_their_arrival_and_truth(tmp_path):
    true = circling(5 + np.arange(41) / 20)
    late = np.c_[true[:, 0] + 0.03, true[:, 1:]]
    settings = Settings().updated(
        {"source.delay": 0.03, "source.fix": "rtk", "replay.site": "9,9,0"}
    )
    truth = [write(tmp_path / "truth.csv", true)]
    scene = recorded_scene([write(tmp_path / "log.csv", late)], settings, truth=truth)
    available, sample = list(scene.samples(1))[10]
    assert (available, sample.time) == pytest.approx((5.53, 5.5))
    assert sample.position == pytest.approx(scene.truth(np.array([5.5]))[0][0, 1])
    assert np.sqrt(sample.position_variance) == pytest.approx(RTK)


@pytest.mark.parametrize("fix", ["rtk", "gps"])
def test_the_floors_bound_a_real_estimators_errors(flights, fix):
    folder = flights / "truth" / f"sitl_{fix}"
    settings = Settings().updated({"source.fix": fix, "replay.skip": 20, "replay.duration": 5})
    logs, truths = (sorted(folder.glob(f"{name}[01].csv")) for name in ("uav", "truth"))
    assert run(recorded_scene(logs, settings, truth=truths), settings)["bound_coverage"] >= 0.95


@pytest.mark.parametrize("site", [SITE, (-35.4, 149.2, 600.0), (1.0, -80.0, 0.0)])
def test_variances_stay_along_east_north_and_up_live_and_in_a_log(site, tmp_path):
    axes = np.array([pymap3d.enu2uvw(*axis, *site[:2]) for axis in np.eye(3)]).T
    attitude, variances = Rotation.from_matrix(axes).as_quat(), (4.0, 9.0, 25.0, 1e-3, 2e-3, 9e-3)
    both, records = np.kron(np.eye(2), axes), []
    for tick in range(5):
        position = pymap3d.enu2ecef(tick / 10, 0, 0, *site)
        sent = ros.odometry(EPOCH + tick / 10, position, attitude, frame="earth")
        sent.pose.covariance[:] = (both @ np.diag(variances) @ both.T).ravel()
        records.append(("/odom", EPOCH + tick / 10, sent))
    logged = read(ros.write_bag(tmp_path / "bag", records))[0].track.samples.read(0, 1)[0]
    assert logged[17:23] == pytest.approx(variances, rel=1e-4)

    def live():
        return adapter_for("odometry", topic="/odom").receive("/odom", sent, EPOCH + 0.4)

    assert live().position_variance == pytest.approx(variances[:3], rel=1e-4)
    sent.pose.covariance *= np.eye(6).ravel()
    assert live().position_variance == pytest.approx([38] * 3)
    sent.pose.covariance[:] = 0
    assert live().position_variance == pytest.approx((2.25, 2.25, 9))
