"""Messages as autopilots and drivers publish them, and bags that hold them."""

import functools
from types import SimpleNamespace

import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.interfaces import Nodetype
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

_TIMES = "uint64 timestamp, uint64 timestamp_sample"
_OTHER_TYPES = {
    "geographic_msgs/msg/GeoPoint": "float64 latitude, float64 longitude, float64 altitude",
    "geographic_msgs/msg/GeoPose": "GeoPoint position, geometry_msgs/Quaternion orientation",
    "geographic_msgs/msg/GeoPointStamped": "std_msgs/Header header, GeoPoint position",
    "geographic_msgs/msg/GeoPoseStamped": "std_msgs/Header header, GeoPose pose",
    # As in PX4 1.14, field for field.
    "px4_msgs/msg/VehicleAttitude": f"{_TIMES}, float32[4] q, float32[4] delta_q_reset, "
    "uint8 quat_reset_counter",
    "px4_msgs/msg/VehicleOdometry": f"{_TIMES}, uint8 pose_frame, float32[3] position, "
    "float32[4] q, uint8 velocity_frame, float32[3] velocity, float32[3] angular_velocity, "
    "float32[3] position_variance, float32[3] orientation_variance, "
    "float32[3] velocity_variance, uint8 reset_counter, int8 quality",
    # In no release's layout: only an embedded definition can read these.
    "px4_msgs/msg/VehicleLocalPosition": f"{_TIMES}, bool xy_valid, bool z_valid, "
    "bool v_xy_valid, bool v_z_valid, float32 x, float32 y, float32 z, float32 vx, float32 vy, "
    "float32 vz, uint8 xy_reset_counter, uint8 z_reset_counter, bool xy_global, bool z_global, "
    "float64 ref_lat, float64 ref_lon, float32 ref_alt, float32 eph, float32 epv",
    "px4_msgs/msg/SensorGps": f"{_TIMES}, float64 latitude_deg, float64 longitude_deg, "
    "float64 altitude_msl_m, uint8 fix_type, float32 eph, float32 epv, float32 vel_n_m_s, "
    "float32 vel_e_m_s, float32 vel_d_m_s, bool vel_ned_valid",
}
LEVEL = (0.0, 0.0, 0.0, 1.0)


@functools.cache
def types(store=Stores.ROS2_HUMBLE):
    known = get_typestore(store)
    for name, text in _OTHER_TYPES.items():
        known.register(get_types_from_msg(text.replace(", ", "\n"), name))
    return known


def message(name, values=(), store=Stores.ROS2_HUMBLE):
    """Build a message from a dict of its fields, or a sequence of them. The rest are zero."""
    fields = dict(types(store).fielddefs[name][1])
    given = dict(values) if isinstance(values, dict) else dict(zip(fields, values, strict=False))
    assert given.keys() <= fields.keys()
    for field, (kind, detail) in fields.items():
        if kind == Nodetype.NAME:
            given[field] = message(detail, given.get(field, ()), store)
        elif kind == Nodetype.ARRAY:
            given[field] = np.array(given.get(field, [0] * detail[1]), detail[0][1][0])
        else:
            given.setdefault(field, "" if detail[0] == "string" else 0)
    return types(store).types[name](**given)


def header(time, frame="map"):
    return {"stamp": divmod(round(time * 1e6) * 1000, 10**9), "frame_id": frame}


def pose(time, position=(0, 0, 0), attitude=LEVEL, frame="map", **options):
    fields = {"header": header(time, frame), "pose": (position, attitude)}
    return message("geometry_msgs/msg/PoseStamped", fields, **options)


def odometry(time, position=(0, 0, 0), attitude=LEVEL, linear=(), angular=(), **more):
    covariance = np.diag(more.get("variances", [0] * 6)).ravel()
    twist_covariance = [more.get("twist_variance", 0)] + [0] * 35
    fields = {
        "header": header(time, more.get("frame", "odom")),
        "pose": ((position, attitude), covariance),
        "twist": ((linear, angular), twist_covariance),
    }
    return message("nav_msgs/msg/Odometry", fields)


def twist(time, linear=(), angular=()):
    return message("geometry_msgs/msg/TwistStamped", (header(time, "base_link"), (linear, angular)))


def imu(time, attitude=LEVEL, rate=(), force=(0, 0, 9.80665), variance=0, frame="imu"):
    covariance = variance * np.eye(3).ravel()
    fields = {
        "header": header(time, frame),
        "orientation": attitude,
        "orientation_covariance": covariance,
        "angular_velocity": rate,
        "linear_acceleration": force,
    }
    return message("sensor_msgs/msg/Imu", fields)


def fix(time, place, status=0, variances=None, frame="gps"):
    covariance = (np.diag(variances).ravel(), 2) if variances else ()
    return message(
        "sensor_msgs/msg/NavSatFix", (header(time, frame), (status,), *place, *covariance)
    )


def geopose(time, place, attitude=LEVEL):
    return message("geographic_msgs/msg/GeoPoseStamped", (header(time), (place, attitude)))


def px4(name, time, **fields):
    stamps = dict.fromkeys(("timestamp", "timestamp_sample"), round(time * 1e6))
    return message(f"px4_msgs/msg/{name}", stamps | fields)


def px4_local(time, ned=(0, 0, 0), origin=None, **fields):
    given = dict.fromkeys(("xy_valid", "z_valid", "v_xy_valid", "v_z_valid"), True)
    given |= dict(zip("xyz", ned, strict=True))
    if origin:
        given |= dict(zip(("ref_lat", "ref_lon", "ref_alt"), origin, strict=True))
        given |= {"xy_global": True, "z_global": True}
    return px4("VehicleLocalPosition", time, **given | fields)


def fields(**values):
    """A message of a type that only its fields define."""
    return SimpleNamespace(**values)


def write_bag(path, records, storage="MCAP", compression="NONE"):
    """Write (topic, receive time, message) in order of time. Return the folder."""
    writer = rosbag2.Writer(path, version=8, storage_plugin=rosbag2.StoragePlugin[storage])
    writer.set_compression(rosbag2.CompressionMode[compression], rosbag2.CompressionFormat.ZSTD)
    _write(writer, records, types(), types().serialize_cdr)
    return path


def write_ros1_bag(path, records, compression=None):
    writer = rosbag1.Writer(path)
    writer.chunk_threshold = 4096
    if compression:
        writer.set_compression(rosbag1.Writer.CompressionFormat[compression])
    store = types(Stores.ROS1_NOETIC)
    _write(writer, records, store, store.serialize_ros1)
    return path


def _write(writer, records, store, serialize):
    connections = {}
    with writer:
        for topic, time, sent in sorted(records, key=lambda record: record[1]):
            kind = sent.__msgtype__
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, kind, typestore=store)
            writer.write(connections[topic], round(time * 1e6) * 1000, serialize(sent, kind))
