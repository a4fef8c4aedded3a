"""Public logs as their owners saved them, against independent readings."""

import contextlib
import functools

import numpy as np
import pymap3d
import pytest
import pyulog
from scipy.spatial.transform import Rotation
from sources import column, read_samples

from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.logs.bags.decoding import decoder
from cca_beam_tracking.logs.flight import choose_vehicle, read_flight
from cca_beam_tracking.logs.formats import open_log
from cca_beam_tracking.logs.tracks.rows import to_samples
from cca_beam_tracking.settings import Settings
from cca_beam_tracking.sources import px4

# Extent east, north and up [m]; median and 95th percentile of tilt [°]; what it warns of.
LOGS = {
    "fw_sportcub_mocap_ros2.mcap": ((30.5, 18.4, 2.4), (18.8, 31.3), ""),
    "mc_octo_px4_v1_14_a.ulg": ((10.1, 37.1, 8.2), (4.2, 9.9), "attitude has 1 estimator reset"),
    "mc_quad_px4_v1_12.ulg": ((8.6, 16.7, 4.7), (4.1, 6.4), "attitude has 2 estimator resets"),
    "fw_f16_px4_v1_11.ulg": ((26.6, 85.3, 12.9), (1.3, 29.9), ""),
    "fw_arduplane_4_6.bin": ((109.9, 24.4, 14.4), (5.9, 30.7), "drifting"),
    "mc_arducopter_3_3_log171.bin": ((34.1, 79.2, 26.4), (2.6, 147.6), "1 gap"),
    "fw_arduplane_sydney.tlog": ((834, 425, 71), (13.0, 36.9), "no fix"),
    "mc_arducopter_dronekit.tlog": ((47.5, 41.3, 14.0), (2.2, 18.1), "reboot"),
}
BAGS = {
    "fmt_rosbag2_v4_sqlite_split": (6074, "no poses"),
    "fmt_rosbag2_v5_sqlite": (150, "no poses"),
    "fmt_rosbag2_v8_mcap_service_events": (10, "no poses"),
    "fmt_rosbag2_zstd_mcap": (6, "no poses"),
    "fmt_rosbag2_zstd_sqlite": (6, "no poses"),
    "sim_px4msgs_ros2_db3": (7094, "position but no attitude"),
}


@functools.cache
def read(path):
    log = open_log(path, Settings())
    flight = read_flight(log, choose_vehicle(log, "", ""))
    return log, flight, [s for rows in flight.track.samples.blocks() for s in to_samples(rows)]


@pytest.mark.parametrize("name", LOGS)
def test_extent_and_tilt(flights, name):
    log, flight, samples = read(flights / "logs" / name)
    extent, tilt, warned = LOGS[name]
    up = Rotation.from_quat(column(samples, "attitude")[1]).apply((0, 0, 1))[:, 2]
    tilts = np.degrees(np.arccos(up.clip(-1, 1)))
    assert np.ptp(column(samples, "position")[1], axis=0) == pytest.approx(extent, 0.007, 0.11)
    assert np.percentile(tilts, (50, 95)) == pytest.approx(tilt, abs=0.11)
    assert warned in " ".join(log.warnings)
    assert bool(log.warnings) == bool(warned)
    assert flight.utc
    assert (flight.origin is None) == ("mocap" in name)


@pytest.mark.parametrize("name", list(LOGS)[1:])
def test_rates_agree_with_the_motion_on_every_axis(flights, name):
    samples = read(flights / "logs" / name)[2]
    times, positions = column(samples, "position")
    attitude_times, attitudes = column(samples, "attitude")
    turns = Rotation.from_quat(attitudes[:-1]).inv() * Rotation.from_quat(attitudes[1:])
    for field, knots, steps in (
        ("velocity", times, np.diff(positions, axis=0)),
        ("angular_velocity", attitude_times, turns.as_rotvec()),
    ):
        rate_times, rates = column(samples, field)
        for axis in range(3):
            logged = np.interp((knots[1:] + knots[:-1]) / 2, rate_times, rates[:, axis])
            lively = np.abs(logged) > np.percentile(np.abs(logged), 90)
            slope = np.median(steps[lively, axis] / (logged * np.diff(knots))[lively])
            assert 0.5 < slope < 1.5, (field, axis)


@pytest.mark.parametrize("name", [name for name in LOGS if name.endswith("ulg")])
def test_px4_adapter_agrees_with_the_autopilots_own_global_position(flights, name):
    log = pyulog.ULog(
        str(flights / "logs" / name), ["vehicle_global_position", "vehicle_gps_position"]
    )
    fused, gps = (log.get_dataset(f"vehicle_{kind}_position").data for kind in ("global", "gps"))
    _, flight, samples = read(flights / "logs" / name)
    times, positions = column(samples, "position")
    origin = flight.origin.latitude, flight.origin.longitude, flight.origin.height
    expected = pymap3d.geodetic2enu(fused["lat"], fused["lon"], fused["alt"].astype(float), *origin)
    utc = (fused["timestamp"] - float(gps["timestamp"][-1]) + gps["time_utc_usec"][-1]) / 1e6
    for axis in range(3):
        error = np.interp(utc, times, positions[:, axis]) - expected[axis]
        assert np.median(np.abs(error)) < 0.05


@pytest.mark.parametrize("name", BAGS)
def test_bags_give_their_counts_and_the_one_reason(flights, name):
    count, reason = BAGS[name]
    log = open_log(flights / "bags" / name, Settings())
    channels = log.channels(["/" + topic.name.lstrip("/") for topic in log.topics()])
    assert sum(topic.count for topic in log.topics()) == count == len(list(log.records(channels)))
    with pytest.raises(InputError, match=reason):
        choose_vehicle(log, "", "")
    assert log.warnings == []


def test_real_px4_messages_are_decoded_without_their_definition(flights):
    log = open_log(flights / "bags" / "sim_px4msgs_ros2_db3", Settings())
    entry = px4.inputs("/fmu/out/")[0]
    (channel,) = log.channels([entry.topic])
    decode = decoder(channel)
    readings = [entry.read(decode(data)) for _, _, data in log.records([channel])]
    place = readings[-1].origin.place
    assert (place.latitude, place.longitude) == pytest.approx((47.398, 8.546), abs=0.002)
    assert 0 < readings[-1].position_variance[0] < 1
    steps = np.diff([reading.position for reading in readings], axis=0)
    speeds = np.array([reading.velocity for reading in readings[1:]])
    assert np.corrcoef(steps.ravel(), speeds.ravel())[0, 1] > 0.8


def test_a_ground_robots_imu_and_fixes(flights):
    log, samples = read_samples(flights / "logs" / "ugv_husky_imu_navsatfix.bag")
    assert (len(column(samples, "attitude")[0]), len(column(samples, "position")[0])) == (
        11865,
        989,
    )
    assert np.linalg.norm(column(samples, "acceleration")[1].mean(axis=0)) < 0.3
    assert "source.topic=/husky_velocity_controller/odom" in log.warnings[0]


@pytest.mark.faults
@pytest.mark.parametrize(
    "name", ["fw_f16_px4_v1_11.ulg", "fw_arduplane_4_6.bin", "fw_arduplane_sydney.tlog"]
)
def test_cut_and_damaged_logs_give_what_is_left_in_silence(flights, name, tmp_path, capfd):
    whole, path = (flights / "logs" / name).read_bytes()[:400_001], tmp_path / "log"
    path.write_bytes(whole)
    log, before = read_samples(path)
    assert "power loss" in log.warnings[0]
    path.write_bytes(whole[:300_000] + np.random.default_rng(0).bytes(3000) + whole[303_000:])
    log, after = read_samples(path)
    assert "damaged" in log.warnings[0]
    assert 0.8 * len(before) < len(after) <= len(before)
    for length in (20, 100, 1000, 30_000):
        path.write_bytes(whole[:length])
        with contextlib.suppress(InputError):
            log = open_log(path, Settings())
            read_flight(log, choose_vehicle(log, "", ""))
    assert capfd.readouterr() == ("", "")
