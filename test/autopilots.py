"""A known flight, and the messages in which each live source would tell of it.

Each source is a function of a namespace, the flight's state and a stamp [ns]. It yields a topic,
a type, a QoS and the message's fields.
"""

import importlib.util
import math
from dataclasses import dataclass

import numpy as np
import pymap3d
from scipy.spatial.transform import Rotation

FIELD = (47.4, 8.5, 548.0)
"""Where east, north and up count from: latitude, longitude and ellipsoid height."""
GEOID = 48.0
SENSOR = ("BEST_EFFORT", "VOLATILE")
RELIABLE = ("RELIABLE", "VOLATILE")
LATCHED = ("RELIABLE", "TRANSIENT_LOCAL")
PX4 = ("BEST_EFFORT", "TRANSIENT_LOCAL")
HAS_GEOGRAPHIC_MSGS = bool(importlib.util.find_spec("geographic_msgs"))

TURN_RATE = 0.5
TO_NED = np.array([[0, 1, 0], [1, 0, 0], [0, 0, -1]])
TO_FRD = np.diag([1, -1, -1])


@dataclass
class State:
    position: np.ndarray
    velocity: np.ndarray
    acceleration: np.ndarray
    attitude: Rotation
    body_rates: np.ndarray

    @property
    def geodetic(self):
        return tuple(map(float, pymap3d.enu2geodetic(*self.position, *FIELD)))


def circling(centre, time):
    """A banked, pitched and yawing body on a tilted circle, at about 5 m/s."""
    angle = TURN_RATE * time + centre[0]
    first, second = np.array([10.0, 0, 0]), np.array([0, 10.0, 3.0])
    radial = first * math.cos(angle) + second * math.sin(angle)
    velocity = TURN_RATE * (second * math.cos(angle) - first * math.sin(angle))
    attitude = Rotation.from_euler("ZYX", [angle, 0.15, -0.25])
    rates = attitude.inv().apply([0, 0, TURN_RATE])
    return State(centre + radial, velocity, -(TURN_RATE**2) * radial, attitude, rates)


def standing(position, _time):
    still = np.zeros(3)
    return State(np.array(position, float), still, still, Rotation.identity(), still)


def xyz(vector):
    return dict(zip("xyzw", map(float, vector), strict=False))


def time_fields(stamp):
    return {"sec": stamp // 10**9, "nanosec": stamp % 10**9}


def header(stamp, frame):
    return {"header": {"stamp": time_fields(stamp), "frame_id": frame}}


def _pose(state):
    return {"position": xyz(state.position), "orientation": xyz(state.attitude.as_quat())}


def _point(state, below=0.0):
    latitude, longitude, height = state.geodetic
    return {"latitude": latitude, "longitude": longitude, "altitude": height - below}


def _fix(state, stamp, frame, below=0.0):
    return header(stamp, frame) | _point(state, below) | {"status": {"status": 0}}


def _imu(state, stamp):
    force = state.attitude.inv().apply(np.add(state.acceleration, [0, 0, 9.80665]))
    return header(stamp, "base_link") | {
        "orientation": xyz(state.attitude.as_quat()),
        "angular_velocity": xyz(state.body_rates),
        "linear_acceleration": xyz(force),
    }


def _twist(stamp, linear, angular):
    return header(stamp, "base_link") | {"twist": {"linear": xyz(linear), "angular": xyz(angular)}}


def _every(period, stamp):
    return stamp % round(period * 1e9) < 20_000_000


def pose(at, state, stamp, qos=SENSOR):
    fields = header(stamp, "map") | {"pose": _pose(state)}
    yield f"{at}/pose", "geometry_msgs/PoseStamped", qos, fields


def odometry(at, state, stamp):
    in_body = state.attitude.inv().apply(state.velocity)
    twist = {"twist": {"linear": xyz(in_body), "angular": xyz(state.body_rates)}}
    fields = header(stamp, "odom") | {"pose": {"pose": _pose(state)}, "twist": twist}
    yield f"{at}/odom", "nav_msgs/Odometry", RELIABLE, fields


def imu_navsat(at, state, stamp, qos=SENSOR):
    yield f"{at}/imu/data", "sensor_msgs/Imu", qos, _imu(state, stamp)
    fix = _fix(state, stamp, "gps") if _every(0.2, stamp) else None
    yield f"{at}/gps/fix", "sensor_msgs/NavSatFix", qos, fix


def mavros(at, state, stamp):
    yield f"{at}/imu/data", "sensor_msgs/Imu", SENSOR, _imu(state, stamp)
    fix = _fix(state, stamp, "base_link") if _every(0.1, stamp) else None
    yield f"{at}/global_position/global", "sensor_msgs/NavSatFix", SENSOR, fix
    twist = _twist(stamp, state.velocity, [0, 0, TURN_RATE])
    yield f"{at}/local_position/velocity_local", "geometry_msgs/TwistStamped", SENSOR, twist


def mavros_local(at, state, stamp):
    """No fixes: a local pose, and an origin that was sent before anyone listened."""
    origin = header(stamp, "earth") | {"position": _point(standing([0, 0, 0], 0))}
    topic = f"{at}/global_position/gp_origin"
    yield topic, "geographic_msgs/GeoPointStamped", LATCHED, None if stamp else origin
    yield from pose(f"{at}/local_position", state, stamp)


def ardupilot(at, state, stamp, geopose=False):
    from_home = _pose(state) | {"position": xyz(state.position - [7, 8, 9])}
    fields = header(stamp, "base_link") | {"pose": from_home}
    yield f"{at}/pose/filtered", "geometry_msgs/PoseStamped", SENSOR, fields
    twist = _twist(stamp, state.velocity, state.body_rates)
    yield f"{at}/twist/filtered", "geometry_msgs/TwistStamped", SENSOR, twist
    if geopose:
        fields = fields | {"pose": _pose(state) | {"position": _point(state, GEOID)}}
        yield f"{at}/geopose/filtered", "geographic_msgs/GeoPoseStamped", SENSOR, fields
    else:
        fix = _fix(state, stamp, "0", GEOID) if _every(0.2, stamp) else None
        yield f"{at}/navsat", "sensor_msgs/NavSatFix", SENSOR, fix


def px4(at, state, stamp, suffix=""):
    """Stamps count from boot, and the local map is on PX4's sphere."""
    latitude, longitude, height = state.geodetic
    north = 6_371_000 * math.radians(latitude - FIELD[0])
    east = 6_371_000 * math.radians(longitude - FIELD[1]) * math.cos(math.radians(latitude))
    stamps = dict.fromkeys(("timestamp", "timestamp_sample"), stamp // 1000 % 10**10)
    valid = ("xy_valid", "z_valid", "v_xy_valid", "v_z_valid", "xy_global", "z_global")
    local = stamps | dict.fromkeys(valid, True) | xyz([north, east, FIELD[2] - height])
    local |= {f"v{axis}": speed for axis, speed in xyz(TO_NED @ state.velocity).items()}
    local |= {"ref_lat": FIELD[0], "ref_lon": FIELD[1], "ref_alt": FIELD[2] - GEOID}
    out = f"{at}/fmu/out"
    yield f"{out}/vehicle_local_position{suffix}", "px4_msgs/VehicleLocalPosition", PX4, local
    x, y, z, w = Rotation.from_matrix(TO_NED @ state.attitude.as_matrix() @ TO_FRD).as_quat()
    yield f"{out}/vehicle_attitude", "px4_msgs/VehicleAttitude", PX4, stamps | {"q": [w, x, y, z]}
