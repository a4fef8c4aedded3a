"""Bags of every kind, whole and damaged, and the vehicles in them."""

import contextlib
import shutil
import sqlite3
import struct

import mcap.writer
import numpy as np
import pymap3d
import pytest
import ros_messages as ros
from rosbags.typesys import Stores
from sources import EPOCH, SITE, column, enu, read_samples

from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.logs.bags.decoding import decoder
from cca_beam_tracking.logs.bags.storage import Channel
from cca_beam_tracking.logs.formats import open_log
from cca_beam_tracking.motion.state import WorldFrame
from cca_beam_tracking.settings import Settings
from cca_beam_tracking.settings.source import SourceSettings

COUNT = 400
TIMES = EPOCH + np.arange(COUNT) / 50


def flight(topic="/uav/pose", times=TIMES, **options):
    return [(topic, t + 0.004, ros.pose(t, (t - EPOCH, 2, 3), **options)) for t in times]


def assert_flight(samples, count=COUNT):
    times, positions = column(samples, "position")
    assert times - EPOCH == pytest.approx(TIMES[:count] - EPOCH, abs=1e-6)
    assert positions[:, 0] == pytest.approx(times - EPOCH, abs=1e-6)


def storage_of(bag):
    (path,) = (path for path in bag.iterdir() if path.name != "metadata.yaml")
    return path


def strip_definitions(bag):
    with contextlib.closing(sqlite3.connect(storage_of(bag))) as database:
        database.executescript("DROP TABLE message_definitions; DROP TABLE metadata;")


@pytest.mark.parametrize(
    ("storage", "compression"),
    [
        *[("MCAP", mode) for mode in ("NONE", "STORAGE", "FILE", "MESSAGE")],
        *[("SQLITE3", mode) for mode in ("NONE", "FILE", "MESSAGE")],
    ],
)
def test_folder_metadata_and_bare_file_of_any_name(tmp_path, storage, compression):
    bag = ros.write_bag(tmp_path / "bag", flight(), storage, compression)
    bare = shutil.copy(storage_of(bag), tmp_path / "flight #1 100%?.dat")
    for path in (bag, bag / "metadata.yaml", bare):
        log, samples = read_samples(path)
        assert_flight(samples)
        assert log.warnings == []


def test_split_bag_without_metadata_or_definitions(tmp_path):
    folder = tmp_path / "split"
    folder.mkdir()
    for index, times in zip((2, 9, 10), np.array_split(TIMES, 3), strict=True):
        part = ros.write_bag(tmp_path / str(index), flight(times=times), "SQLITE3")
        strip_definitions(part)
        storage_of(part).rename(folder / f"split_{index}.db3")
    (folder / "split_11.db3").write_bytes(b"SQLite format 3\0" + bytes(40))
    log, samples = read_samples(folder)
    assert_flight(samples)
    assert "split_11.db3 is left out" in log.warnings[0]
    assert "metadata.yaml is missing" in log.warnings[1]


def test_separate_bags_in_one_folder_are_not_one_recording(tmp_path):
    for name in ("leader", "follower"):
        storage_of(ros.write_bag(tmp_path / name, flight()[:5])).rename(tmp_path / f"{name}.mcap")
    with pytest.raises(InputError, match="name the logs in it"):
        open_log(tmp_path, Settings())


def test_fewer_messages_than_declared_are_reported(tmp_path):
    bag = ros.write_bag(tmp_path / "bag", flight(), "SQLITE3")
    with contextlib.closing(sqlite3.connect(storage_of(bag))) as database:
        database.executescript("DELETE FROM messages WHERE id > 300")
    log, samples = read_samples(bag)
    assert_flight(samples, 300)
    assert log.warnings == ["metadata.yaml declares 400 messages; the files hold 300"]


def test_messages_left_in_a_write_ahead_log_are_read(tmp_path):
    bag = ros.write_bag(tmp_path / "bag", flight(), "SQLITE3")
    with contextlib.closing(sqlite3.connect(storage_of(bag))) as database:
        database.executescript(
            "CREATE TABLE later AS SELECT * FROM messages; DELETE FROM messages;"
            "PRAGMA journal_mode = WAL; INSERT INTO messages SELECT * FROM later;"
        )
        crashed = shutil.copytree(bag, tmp_path / "crashed")
    before = {path: path.read_bytes() for path in crashed.iterdir()}
    assert_flight(read_samples(crashed)[1])
    assert {path: path.read_bytes() for path in crashed.iterdir()} == before


def bare_file(folder, kind):
    if kind.startswith("ros1"):
        records = flight(store=Stores.ROS1_NOETIC)
        return ros.write_ros1_bag(folder / "flight.bag", records, kind[5:] or None)
    return storage_of(ros.write_bag(folder / "bag", flight(), kind))


@pytest.mark.faults
@pytest.mark.parametrize("kind", ["MCAP", "SQLITE3", "ros1", "ros1 BZ2", "ros1 LZ4"])
def test_a_file_cut_off_gives_its_beginning_and_a_warning(tmp_path, kind):
    path = bare_file(tmp_path, kind)
    assert_flight(read_samples(path)[1])
    whole = path.read_bytes()
    path.write_bytes(whole[: int(0.8 * len(whole))])
    log, samples = read_samples(path)
    assert len(samples) > COUNT / 2
    assert_flight(samples, len(samples))
    assert "cut off" in log.warnings[0]


@pytest.mark.faults
@pytest.mark.parametrize("kind", ["MCAP", "SQLITE3", "ros1", "ros1 LZ4"])
def test_damage_anywhere_gives_samples_or_one_clear_error(tmp_path, kind, capfd):
    path = bare_file(tmp_path, kind)
    whole, rng, readable = path.read_bytes(), np.random.default_rng(0), 0
    for start in np.geomspace(17, len(whole) - 9, 12).astype(int):
        for damaged in (whole[:start], whole[:start] + rng.bytes(8) + whole[start + 8 :]):
            path.write_bytes(damaged)
            with contextlib.suppress(InputError):
                log = open_log(path, Settings())
                readable += any(list(log.read(vehicle)) for vehicle in log.vehicles())
    assert readable >= 4
    assert capfd.readouterr() == ("", "")


def vehicles_of(tmp_path, topics, **source):
    makers = {
        "pose": ros.pose,
        "odom": ros.odometry,
        "imu": ros.imu,
        "fix": lambda time: ros.fix(time, SITE),
        "px4": ros.px4_local,
        "att": lambda time: ros.px4("VehicleAttitude", time),
    }
    pairs = (entry.split(":") for entry in topics.split())
    bag = ros.write_bag(tmp_path / "bag", [(name, 1, makers[kind](1)) for name, kind in pairs])
    log = open_log(bag, Settings(source=SourceSettings(**source)))
    return {vehicle.name: vehicle.source for vehicle in log.vehicles()}


@pytest.mark.parametrize(
    ("topics", "names"),
    [
        ("/uav10/pose:pose /uav2/pose:pose /uav2/goal_pose:pose", "uav2 uav10"),
        ("/leader_pose:pose /wing_pose:pose", "leader_pose wing_pose"),
        ("/vrpn/a/pose:pose /vrpn/b/pose:pose", "vrpn/a vrpn/b"),
        ("/a/odometry/filtered:odom /a/pose:pose /b/pose:pose", "a b"),
        ("/a/imu/data:imu /a/imu/data_raw:imu /a/gps/fix:fix /b/imu:imu /b/fix:fix", "a b"),
        ("/imu/data:imu /ublox/fix:fix /wheels/odom:odom", "imu_navsat"),
        ("/pose:pose /uav2/odom:odom", "pose uav2"),
        (
            "/fmu/out/vehicle_local_position:px4 /fmu/out/vehicle_attitude:att "
            "/px4_1/fmu/out/vehicle_local_position_v1:px4 /px4_1/fmu/out/vehicle_attitude:att",
            "px4 px4_1",
        ),
        ("/fmu/vehicle_local_position/out:px4 /fmu/vehicle_attitude/out:att", "px4"),
        (
            "/a/mavros/local_position/pose:pose /a/mavros/setpoint_position/local:pose "
            "/a/mavros/vision_pose/pose:pose /a/mavros/global_position/local:odom "
            "/uas2/imu/data:imu /uas2/global_position/global:fix",
            "a uas2",
        ),
        ("/a/mavros/global_position/local:odom /b/mavros/global_position/local:odom", "a b"),
        ("/ap/v1/pose/filtered:pose /ap/v2/pose/filtered:pose", "ap/v1 ap/v2"),
    ],
)
def test_vehicles_are_found_by_namespace(tmp_path, topics, names):
    assert list(vehicles_of(tmp_path, topics)) == names.split()


@pytest.mark.parametrize("source", [{"topic": "pose"}, {"kind": "pose"}])
def test_a_setting_chooses_among_a_vehicles_topics(tmp_path, source):
    topics = "/a/odom:odom /a/pose:pose /b/odom:odom /b/pose:pose"
    assert vehicles_of(tmp_path, topics, **source) == {"a": "/a/pose", "b": "/b/pose"}


@pytest.mark.parametrize("source", [{"topic": "mocap"}, {"kind": "px4"}])
def test_a_choice_that_is_not_there_lists_what_is(tmp_path, source):
    with pytest.raises(InputError, match=r"setting source\..*/a/odom"):
        vehicles_of(tmp_path, "/a/odom:odom", **source)


def test_vehicles_on_their_own_boot_clocks_meet_on_the_recorders(tmp_path):
    records = [
        (f"/{boot}/pose", time, ros.pose(time - EPOCH + boot, (time - EPOCH, 2, 3)))
        for boot in (40, 900)
        for time in TIMES
    ]
    bag = ros.write_bag(tmp_path / "bag", records)
    for vehicle in range(2):
        log, samples = read_samples(bag, vehicle)
        assert_flight(samples)
        assert "another clock" in log.warnings[0]


def test_stamps_that_start_at_zero_keep_their_first_message(tmp_path):
    records = [("/pose", time, ros.pose(time - EPOCH, (time - EPOCH, 2, 3))) for time in TIMES]
    log, samples = read_samples(ros.write_bag(tmp_path / "bag", records))
    assert_flight(samples)
    assert not any("stamps are 0" in warning for warning in log.warnings)


def test_a_slow_simulation_is_timed_by_its_stamps(tmp_path):
    records = [("/pose", EPOCH + 3 * (t - EPOCH), ros.pose(t - EPOCH + 7)) for t in TIMES]
    records.append(("/clock", EPOCH, ros.message("rosgraph_msgs/msg/Clock")))
    times, _ = column(read_samples(ros.write_bag(tmp_path / "bag", records))[1], "position")
    assert times == pytest.approx(TIMES - EPOCH + 7, abs=1e-6)


def test_an_origin_that_comes_late_places_the_earlier_samples_too(tmp_path):
    records = []
    for time in TIMES[::5]:
        local = ros.px4_local(time, (0, time - EPOCH, 0), SITE if time > EPOCH + 5 else None)
        records.append(("/fmu/out/vehicle_local_position", time, local))
        attitude = ros.px4("VehicleAttitude", time, q=(1, 0, 0, 0))
        records.append(("/fmu/out/vehicle_attitude", time, attitude))
    log, samples = read_samples(ros.write_bag(tmp_path / "bag", records))
    times, positions = column(samples, "position")
    assert len(times) == COUNT / 5
    assert [enu(position)[0] for position in positions] == pytest.approx(times - EPOCH, abs=0.03)
    assert not any(sample.position_reset for sample in samples)
    assert log.warnings == []


def test_odometry_is_placed_by_the_first_satellite_fix(tmp_path):
    records = []
    for tick, time in enumerate(TIMES):
        east = time - EPOCH
        odometry = ros.px4(
            "VehicleOdometry", time, pose_frame=1, position=(0, east, -9), q=(1, 0, 0, 0)
        )
        records.append(("/fmu/out/vehicle_odometry", time, odometry))
        if tick % 50 == 0 and tick > 100:
            names = ("latitude_deg", "longitude_deg", "altitude_msl_m")
            place = dict(zip(names, pymap3d.enu2geodetic(east, 0, 9, *SITE), strict=True))
            fix = ros.px4("SensorGps", time, fix_type=3, **place)
            records.append(("/fmu/out/vehicle_gps_position", time, fix))
    _, samples = read_samples(ros.write_bag(tmp_path / "bag", records))
    assert len(samples) == COUNT
    assert samples[0].frame is WorldFrame.EARTH_SEA_LEVEL
    assert enu(samples[0].position) == pytest.approx((0, 0, 9), abs=0.03)


def test_mavros_indoors_stays_local(tmp_path):
    no_fixes = [("/mavros/global_position/global", t, ros.fix(t, (0, 0, 17), -1)) for t in TIMES]
    bag = ros.write_bag(tmp_path / "bag", flight("/mavros/local_position/pose") + no_fixes)
    log, samples = read_samples(bag)
    assert_flight(samples)
    assert samples[0].frame is WorldFrame.LOCAL
    assert log.vehicles()[0].own_origin


@pytest.mark.parametrize("kind", ["px4", "ardupilot"])
def test_autopilots_types_are_known_without_definitions(tmp_path, kind):
    def record(time):
        if kind == "ardupilot":
            return "/ap/geopose/filtered", time, ros.geopose(time, (47, 8, 100 + time - EPOCH))
        motion = {"position": (0, 0, EPOCH - time), "velocity": (1, 2, 3), "q": (0, 1, 0, 0)}
        sent = ros.px4("VehicleOdometry", time, pose_frame=1, velocity_frame=1, **motion)
        return "/fmu/out/vehicle_odometry", time, sent

    bag = ros.write_bag(tmp_path / "bag", map(record, TIMES[:20]), "SQLITE3")
    _, embedded = read_samples(bag)
    strip_definitions(bag)
    _, bare = read_samples(bag)
    assert len(bare) == 20
    for field in ("position", "attitude", "velocity"):
        assert np.array_equal(column(bare, field)[1], column(embedded, field)[1])


def test_an_unknown_px4_layout_is_not_guessed(tmp_path):
    records = [
        ("/fmu/out/vehicle_local_position", 1, ros.px4_local(1)),
        ("/fmu/out/vehicle_attitude", 1, ros.px4("VehicleAttitude", 1, q=(1, 0, 0, 0))),
    ]
    bag = ros.write_bag(tmp_path / "bag", records, "SQLITE3")
    strip_definitions(bag)
    log, samples = read_samples(bag)
    assert all(sample.position is None for sample in samples)
    assert "fits no PX4 release" in log.warnings[0]


@pytest.mark.parametrize(
    ("options", "ros1"),
    [
        ({"use_chunking": False}, False),
        ({"index_types": mcap.writer.IndexType.CHUNK}, False),
        ({"use_statistics": False, "compression": mcap.writer.CompressionType.LZ4}, False),
        ({}, True),
    ],
    ids=["unchunked", "no message index", "no statistics", "converted from ROS 1"],
)
def test_mcap_as_another_library_writes_it(tmp_path, options, ros1):
    kind, store = (
        "geometry_msgs/msg/PoseStamped",
        Stores.ROS1_NOETIC if ros1 else Stores.ROS2_HUMBLE,
    )
    types, version = ros.types(store), 2 - ros1
    serialize = types.serialize_ros1 if ros1 else types.serialize_cdr
    with (tmp_path / "flight").open("wb") as file:
        writer = mcap.writer.Writer(file, chunk_size=4096, **options)
        writer.start(f"ros{version}")
        definition = types.generate_msgdef(kind, ros_version=version)[0].encode()
        name = kind.replace("/msg", "") if ros1 else kind
        schema = writer.register_schema(name, f"ros{version}msg", definition)
        pose, other = (writer.register_channel(t, "ros1" if ros1 else "cdr", schema) for t in "ab")
        for _, time, sent in flight(store=store):
            data = bytes(serialize(sent, kind))
            writer.add_message(pose, round(time * 1e9), data, 0)
            writer.add_message(other, round(time * 1e9) - 1000, data, 0)
        writer.finish()
    log, samples = read_samples(tmp_path / "flight")
    assert_flight(samples)
    assert log.warnings == []


def test_definitions_in_idl():
    fields = "uint64 timestamp; float__4 q;"
    body = f"typedef float float__4[4]; struct VehicleAttitude {{ {fields} }};"
    module = f"module px4_msgs {{ module msg {{ {body} }}; }};"
    text = f"{'=' * 80}\nIDL: px4_msgs/msg/VehicleAttitude\n{module}"
    decode = decoder(Channel("/a", "px4_msgs/msg/VehicleAttitude", text))
    assert list(decode(b"\0\1\0\0" + struct.pack("<Q4f", 5, 1, 2, 3, 4)).q) == [1, 2, 3, 4]


def test_a_fix_long_before_the_local_estimate_does_not_place_it(tmp_path):
    early = ("/mavros/global_position/raw/fix", EPOCH - 9, ros.fix(EPOCH - 9, SITE))
    bag = ros.write_bag(tmp_path / "bag", [early, *flight("/mavros/local_position/pose")])
    _, samples = read_samples(bag)
    assert_flight(samples)
    assert {sample.frame for sample in samples} == {WorldFrame.LOCAL}
