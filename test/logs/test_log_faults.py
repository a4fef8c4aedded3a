"""Logs of the kinds that have been read wrongly."""

from datetime import datetime, timezone

import numpy as np
import pytest
import ros_messages as ros
from autopilot_logs import simulated_ulog, write_dataflash, write_tlog
from pymavlink.dialects.v20 import ardupilotmega as mavlink
from pyulog.ulog2csv import convert_ulog2csv
from scipy.spatial.transform import Rotation
from sources import EPOCH, SITE, adapter_for, column, read_samples
from tracks import HEADER, as_text, circling, read, replay_settings, rows_of, write

from cca_beam_tracking import InputError, Settings, recorded_scene
from cca_beam_tracking.cli.main import main
from cca_beam_tracking.logs.flight import read_flight
from cca_beam_tracking.logs.formats import open_log
from cca_beam_tracking.logs.log import UtcOffset
from cca_beam_tracking.logs.tracks.figures import extent, field_rates, tilt_percentiles

pytestmark = pytest.mark.faults
ROWS = circling(5 + np.arange(40) / 20, (3, 4, 5))
SCALAR_FIRST = [0, 1, 2, 3, 7, 4, 5, 6]
ECHOED = ",".join(
    f"field.pose.{part}.{axis}"
    for part, axes in (("position", "xyz"), ("orientation", "xyzw"))
    for axis in axes
)
NANOSECONDS = (ROWS[:, :1] * 1e9).round()


@pytest.mark.parametrize(
    ("name", "settings", "said"),
    [
        ("local_frame_named_earth", {}, ""),
        ("twist_in_world_frame", {}, ""),
        ("hidden_marker_at_zero", {}, "75 positions that are placeholders"),
        ("body_forward_right_down", {"body_axes": "frd"}, ""),
        ("scalar_first.csv", {}, ""),
        ("rostopic_echo.csv", {}, ""),
    ],
)
def test_the_level_circles(flights, name, settings, said):
    flight, warnings = read(flights.parent / "field-faults" / name, **settings)
    assert extent(flight.track) == pytest.approx((10, 10, 0), abs=0.4 if said else 0.01)
    assert tilt_percentiles(flight.track, [95]) == pytest.approx([0], abs=0.02)
    assert flight.origin is None
    assert said in warnings and bool(warnings) == bool(said)
    if "twist" in name:
        assert flight.track.samples.read(98, 99)[0, 8:11] == pytest.approx(
            (-3.92, 0.12, 0), abs=0.01
        )


@pytest.mark.parametrize(
    "text",
    [
        as_text(ROWS[:, SCALAR_FIRST], "time pos_x pos_y pos_z quat_w quat_x quat_y quat_z", " "),
        as_text(ROWS[:, SCALAR_FIRST], "# stamp px py pz q0 q1 q2 q3", " "),
        as_text(ROWS[:, SCALAR_FIRST], "time,x,y,z,w,i,j,k"),
        as_text(ROWS[:, SCALAR_FIRST], "time,pos[0],pos[1],pos[2],q[0],q[1],q[2],q[3]"),
        as_text(ROWS, "#t,p_w_b_x,p_w_b_y,p_w_b_z,q_w_b_x,q_w_b_y,q_w_b_z,q_w_b_w"),
        as_text(np.c_[ROWS, -ROWS[:, 1:4]], "t,x_gt,y_gt,z_gt,qx_gt,qy_gt,qz_gt,qw_gt,px,py,pz"),
        as_text(np.c_[ROWS, -ROWS[:, 1:4]], "t,px,py,pz,ox,oy,oz,ow,rot_x,rot_y,rot_z"),
        as_text(np.c_[ROWS[:, 0] // 1, ROWS[:, 0] % 1 * 1e9, ROWS[:, 1:]], "t,nsec" + HEADER[1:]),
        *(
            "".join(
                f"{t // 1:.0f},{t % 1 * 1e9:.0f},{frames},{str(pose)[1:-1]}{',0.0' * more}\n"
                for t, *pose in ROWS.tolist()
            )
            for frames, more in (("map", 0), ("odom,base_link", 78))
        ),
        as_text(ROWS, "Time (s),PosX,PosY,PosZ,RotX,RotY,RotZ,RotW"),
        as_text(ROWS * [1e6, 1e3, 1e3, 1e3, 1, 1, 1, 1], "time_us,x_mm,y_mm,z_mm,q_x,q_y,q_z,q_w"),
        as_text(
            np.c_[ROWS, ROWS[:, 1:4] + 9], "ts,p.x,p.y,p.z,q.x,q.y,q.z,q.w,ref_p_x,ref_p_y,ref_p_z"
        ),
        as_text(
            np.c_[NANOSECONDS + 2e7, NANOSECONDS, ROWS[:, 1:]], f"%time,field.header.stamp,{ECHOED}"
        ),
        as_text(
            np.c_[NANOSECONDS, 0 * NANOSECONDS, ROWS[:, 1:]], f"%time,field.header.stamp,{ECHOED}"
        ).replace(".0,", ","),
        as_text(
            np.c_[ROWS[:, 0] // 1, ROWS[:, 0] % 1 * 1e9, ROWS[:, 1:]],
            "header.stamp.sec,header.stamp.nanosec," + ECHOED.replace("field.", ""),
        ),
    ],
    ids=lambda text: text[:24],
)
def test_other_peoples_column_names(text, tmp_path):
    (tmp_path / "a").write_text(text)
    flight, warnings = read(tmp_path / "a")
    assert rows_of(flight) == pytest.approx(ROWS, abs=1e-6)
    assert not warnings


@pytest.mark.parametrize(
    ("header", "said"),
    [
        ("time a b c d e f g", "no column x; its columns are time, a, b"),
        ("time x y z q1 q2 q3 q4", "no column qx; its columns are time, x, y, z, q1"),
        ("time x y z roll pitch yaw speed", "no column qx"),
        ("time a_pos_x b_pos_x z qx qy qz qw", "a_pos_x and b_pos_x could each be x"),
        ("frame x y z qx qy qz qw", "no column t"),
    ],
)
def test_a_header_that_is_not_understood_is_never_passed_over(header, said, tmp_path):
    with pytest.raises(InputError, match=said):
        read(write(tmp_path / "a", ROWS, header, " "))


def test_numbers_that_do_not_fit_their_columns_are_named(tmp_path):
    poses = np.dstack((Rotation.from_quat(ROWS[:, 4:]).as_matrix(), ROWS[:, 1:4]))
    with pytest.raises(InputError, match="columns are not those of TUM"):
        read(write(tmp_path / "kitti", poses.reshape(-1, 12), "", " "))
    rows = circling(np.arange(100) / 20)
    assert "x[mm]" in read(write(tmp_path / "a", rows * [1, 1e3, 1e3, 1e3, 1, 1, 1, 1]))[1]
    rows[:, 0] //= 1
    assert "95 of its 100 positions are no later" in read(write(tmp_path / "a", rows))[1]


def test_a_column_of_ids_tells_vehicles_apart(tmp_path):
    rows = np.c_[np.repeat(ROWS, 2, axis=0), [7, 8] * 40]
    rows[1::2, 1] += 30
    path = write(tmp_path / "a.csv", rows, f"{HEADER},drone_id")
    assert rows_of(read(path, "8.0")[0]) == pytest.approx(rows[1::2, :8])
    assert read(write(path, rows[::2], f"{HEADER},drone_id"))[0].name == "a"


def test_ulog2csv_tables_read_as_their_log_does(flights, tmp_path):
    log = flights / "logs" / "mc_quad_px4_v1_12.ulg"
    topics = "vehicle_local_position,vehicle_attitude,vehicle_gps_position,vehicle_angular_velocity"
    convert_ulog2csv(str(log), topics, str(tmp_path), ",", None, None)
    _, attitude, _, position = sorted(tmp_path.iterdir())
    original, tables = read(log)[0], read(attitude)[0]
    assert tables.track.span == pytest.approx(original.track.span, abs=1e-5, rel=0)
    assert rows_of(tables)[:, 1:] == pytest.approx(rows_of(original)[:, 1:], abs=1e-4, nan_ok=True)
    attitude.unlink()
    with pytest.raises(InputError, match=r"no attitude: .*q\[0\].* columns are timestamp, "):
        read(position)


def test_px4s_columns_in_one_table_are_north_east_down(tmp_path):
    rows = [(1e6 + 1e5 * tick, tick, 2, -3, 1, 0, 0, 0) for tick in range(9)]
    path = write(tmp_path / "a.csv", np.array(rows), "timestamp,x,y,z,q[0],q[1],q[2],q[3]")
    track = read(path)[0].track
    assert track.position.at(np.array([1.5]))[0] == pytest.approx((2, 5, 3))
    nose = Rotation.from_quat(track.attitude.at(np.array([1.5]))[0]).apply((1, 0, 0))
    assert nose == pytest.approx((0, 1, 0), abs=1e-9)


def test_a_setting_that_does_nothing_to_a_log_says_so(tmp_path):
    changes = {"replay.body_axes": "frd", "source.yaw_offset": 1, "source.topic": "pose"}
    log = open_log(simulated_ulog(tmp_path / "log", (0, 0, 0)), Settings().updated(changes))
    read_flight(log, log.vehicles()[0])
    assert [text.split()[-6] for text in log.warnings] == ["body_axes", "yaw_offset", "topic"]
    assert "source.yaw_offset does not apply" in str(adapter_for("px4", yaw_offset=1).faults(0, 1))


def tlog_flight(start, boot, north, height, count=100):
    for tick in range(count):
        time = round(1000 * boot) + 400 * tick
        place = round(SITE[0] * 1e7 + north(0.4 * tick) * 90), round(SITE[1] * 1e7), 1000 * height
        position = mavlink.MAVLink_global_position_int_message(time, *place, 7, 0, 0, 0, 0)
        yield start + 0.4 * tick, 7, 1, position
        yield start + 0.4 * tick, 7, 1, mavlink.MAVLink_attitude_message(time, 0, 0, 0, 0, 0, 0)


@pytest.mark.parametrize("boot", [50.1, 900])
def test_two_vehicles_with_one_system_id_are_refused_by_it(boot, tmp_path):
    packets = [*tlog_flight(EPOCH, 50, abs, 500), *tlog_flight(EPOCH + 0.1, boot, abs, 530)]
    with pytest.raises(InputError, match="share system id 7"):
        read(write_tlog(tmp_path / "log", sorted(packets, key=lambda packet: packet[0])))


def test_two_followers_from_one_log_need_an_offset(tmp_path):
    leader, follower = write(tmp_path / "a", ROWS), write(tmp_path / "b", circling(ROWS[:, 0]))
    with pytest.raises(InputError, match=r"b \(1\) and b \(2\) are at one point"):
        recorded_scene([leader, follower, follower], replay_settings())


@pytest.mark.parametrize(("height", "drift"), [(1584, 0.8), (1584, 4), (-130, 0.8), (60, 0.1)])
def test_what_comes_before_the_estimator_is_ready_is_left_out(height, drift, tmp_path):
    before = tlog_flight(EPOCH, 10, lambda time: drift * time, 0, 80)
    after = tlog_flight(EPOCH + 32, 42, lambda time: 32 * drift + 3 * time, height)
    flight, warnings = read(write_tlog(tmp_path / "log", [*before, *after]))
    assert extent(flight.track) == pytest.approx((0, 119, 0), abs=0.3)
    assert "left out the first 32.0 s" in warnings


def test_a_short_small_flight_outweighs_a_long_wait_but_an_outlier_ends_nothing(tmp_path):
    before = tlog_flight(EPOCH, 10, lambda time: 0.8 * time, 0, 80)
    after = tlog_flight(EPOCH + 32, 42, lambda time: 25.6 + 3 * time, 1584, 15)
    flight, _ = read(write_tlog(tmp_path / "log", [*before, *after]))
    assert extent(flight.track) == pytest.approx((0, 16.8, 0), abs=0.1)
    rows = circling(np.arange(200) / 20)
    rows[20, 1] += 500
    assert read(write(tmp_path / "a", rows))[0].track.span == (0, 9.95)


def transforms(time, *links):
    kind = "geometry_msgs/msg/TransformStamped"
    parts = [
        ros.message(kind, (ros.header(time, parent), child, pose)) for parent, child, *pose in links
    ]
    return ros.types().types["tf2_msgs/msg/TFMessage"](parts)


def test_a_bag_with_tf_alone_and_the_same_live(tmp_path):
    quarter = Rotation.from_euler("z", 90, degrees=True)
    fixed = transforms(0, ("map", "odom", (100, 0, 0), quarter.as_quat()))
    records = [("/tf_static", EPOCH, fixed)]
    for time, *pose in ROWS:
        for link in (("odom", "base_link", pose[:3], pose[3:]), ("base_link", "rotor", (1, 0, 0))):
            records.append(("/tf", EPOCH + time, transforms(EPOCH + time, link)))
    bag = ros.write_bag(tmp_path / "bag", records)
    in_map = np.add(quarter.apply(ROWS[:, 1:4]), (100, 0, 0))
    log, samples = read_samples(bag)
    assert ([vehicle.name for vehicle in log.vehicles()], log.warnings) == (["base_link"], [])
    assert column(samples, "position")[1] == pytest.approx(in_map)
    assert samples[0].attitude == pytest.approx(
        (quarter * Rotation.from_quat(ROWS[0, 4:])).as_quat()
    )
    in_odom = read_samples(bag, world_frame="odom")[1]
    assert column(in_odom, "position")[1] == pytest.approx(ROWS[:, 1:4])
    with pytest.raises(InputError, match=r"to drone; it has .*odom > base_link"):
        read_samples(bag, body_frame="drone")
    adapter = adapter_for("tf", shared_frame=True)
    heard = filter(None, (adapter.receive(topic, sent, time) for topic, time, sent in records))
    assert [sample.position for sample in heard] == pytest.approx(in_map)


@pytest.mark.parametrize("fast", ["ANG", "XKF1"])
def test_dataflash_takes_the_fastest_attitude_and_dates_a_fix_by_its_arrival(fast, tmp_path):
    records = [("ORGN", 1, 0, *SITE)]
    for tick in range(100):
        time = 10_000_000 + 20_000 * tick
        if tick % 5 == 0:
            records += [
                ("ATT", time, 0, 0, 90),
                ("GPS", time, 0, 6, 18_000 + 20 * tick, 2295, *SITE, 0, 0, 0, 1),
            ]
            records += [("GPA", time, 0, 0.02, 0.03, time // 1000 - 27)]
        records += [("ANG", time, 0, 0, 90)] * (fast == "ANG")
        if tick % 5 == 0 or fast == "XKF1":
            records += [("XKF1", time, core, 0, 0, 90, 0, 1, 0, 0, tick / 50, 0) for core in (0, 1)]
    log, samples = read_samples(write_dataflash(tmp_path / "log", records))
    assert len(column(samples, "attitude")[0]) == 100
    assert np.sum(column(samples, "position_variance")[1][-1]) == pytest.approx(0.0425)
    *_, offset = (e for e in log.read(log.vehicles()[0]) if isinstance(e, UtcOffset))
    week_2295 = datetime(2023, 12, 31, tzinfo=timezone.utc).timestamp()
    assert offset.seconds + 9.973 == pytest.approx(week_2295, abs=1e-4, rel=0)


def test_inspect_gives_the_usual_rate_of_each_file_and_names_those_it_cannot_read(tmp_path, capsys):
    gappy = write(tmp_path / "a.csv", circling(np.r_[np.arange(50), 400 + np.arange(50)] / 50))
    assert (
        main(["inspect", str(gappy), str(tmp_path / "gone"), str(write(tmp_path / "b", ROWS))]) == 2
    )
    out, error = capsys.readouterr()
    assert "100 of position, 50.0 Hz" in out and "40 of position, 20.0 Hz" in out
    assert "gone: No such file" in error
    jittery = circling(np.arange(400) / 50 + np.random.default_rng(0).uniform(0, 0.015, 400))
    rate = field_rates(read(write(tmp_path / "c", jittery))[0].track)["position"][1]
    assert rate == pytest.approx(50, abs=0.2)
