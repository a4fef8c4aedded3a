"""Decoding ``px4_msgs`` in bags that embed no definitions, as Humble's sqlite3 bags do not.

These messages have a fixed size, which tells the release, from PX4 1.13 to 1.18.
"""

from __future__ import annotations

import struct
from types import SimpleNamespace

_HEADER = 4
_TIMES = "timestamp:Q@0 timestamp_sample:Q@8"
_LOCAL = (
    f"{_TIMES} xy_valid:?@16 z_valid:?@17 v_xy_valid:?@18 v_z_valid:?@19 x:f@20 y:f@24 z:f@28 "
    "xy_reset_counter:B@40 z_reset_counter:B@48 vx:f@52 vy:f@56 vz:f@60"
)
_EARLY_LOCAL = (
    f"{_LOCAL} xy_global:?@110 z_global:?@111 ref_lat:d@120 ref_lon:d@128 ref_alt:f@136 "
    "eph:f@148 epv:f@152"
)
_LATE_LOCAL = f"{_LOCAL} xy_global:?@124 z_global:?@125 ref_lat:d@136 ref_lon:d@144 ref_alt:f@152"
_GLOBAL = f"{_TIMES} lat:d@16 lon:d@24 alt:f@32"
_LATE_GPS = (
    "timestamp:Q@0 latitude_deg:d@24 longitude_deg:d@32 altitude_msl_m:d@40 fix_type:B@64 "
    "eph:f@68 epv:f@72 vel_n_m_s:f@104 vel_e_m_s:f@108 vel_d_m_s:f@112 vel_ned_valid:?@120"
)

# By type and size [bytes], each field that the adapter reads, as name:format@offset.
LAYOUTS = {
    "VehicleLocalPosition": {
        180: _EARLY_LOCAL,
        184: _EARLY_LOCAL,
        200: f"{_LATE_LOCAL} eph:f@164 epv:f@168",
        216: f"{_LATE_LOCAL} eph:f@176 epv:f@180",
    },
    "VehicleOdometry": {
        261: f"{_TIMES} local_frame:B@16 x:f@20 y:f@24 z:f@28 q:4f@32 pose_covariance:21f@64 "
        "velocity_frame:B@148 vx:f@152 vy:f@156 vz:f@160 rollspeed:f@164 pitchspeed:f@168 "
        "yawspeed:f@172 reset_counter:B@260",
        114: f"{_TIMES} pose_frame:B@16 position:3f@20 q:4f@32 velocity_frame:B@48 velocity:3f@52 "
        "angular_velocity:3f@64 position_variance:3f@76 orientation_variance:3f@88 "
        "reset_counter:B@112",
    },
    "VehicleAttitude": {49: f"{_TIMES} q:4f@16 quat_reset_counter:B@48"},
    "VehicleAngularVelocity": dict.fromkeys((28, 40), f"{_TIMES} xyz:3f@16"),
    "VehicleGlobalPosition": {
        62: f"{_GLOBAL} lat_lon_reset_counter:B@44 alt_reset_counter:B@45 eph:f@48 epv:f@52",
        70: f"{_GLOBAL} lat_lon_valid:?@40 alt_valid:?@41 lat_lon_reset_counter:B@52 "
        "alt_reset_counter:B@53 eph:f@56 epv:f@60",
    },
    "VehicleGpsPosition": {
        117: "timestamp:Q@0 lat:i@8 lon:i@12 alt:i@16 fix_type:B@32 eph:f@36 epv:f@40 "
        "vel_n_m_s:f@68 vel_e_m_s:f@72 vel_d_m_s:f@76 vel_ned_valid:?@84"
    },
    "SensorGps": {
        141: "timestamp:Q@0 lat:i@20 lon:i@24 alt:i@28 fix_type:B@44 eph:f@48 epv:f@52 "
        "vel_n_m_s:f@84 vel_e_m_s:f@88 vel_d_m_s:f@92 vel_ned_valid:?@100",
        **dict.fromkeys((159, 163, 176), _LATE_GPS),
    },
}


class Px4Decoder:
    """Decodes one type of message."""

    def __init__(self, name: str) -> None:
        self._layouts = {}
        for size, layout in LAYOUTS[name].items():
            fields = [field.replace("@", ":").split(":") for field in layout.split()]
            # Some middleware pads a message to four bytes.
            self._layouts[size] = self._layouts[size + -size % 4] = [
                (field, struct.Struct(f"<{code}"), _HEADER + int(at)) for field, code, at in fields
            ]

    def __call__(self, data: bytes) -> SimpleNamespace:
        """Return the fields of a little-endian CDR message."""
        layout = self._layouts.get(len(data) - _HEADER)
        if layout is None or data[:2] != b"\0\1":
            raise ValueError(
                "no definition is embedded, and its size fits no PX4 release from 1.13 to 1.18; "
                "convert the bag to MCAP where its px4_msgs is installed"
            )
        values = ((name, code.unpack_from(data, at)) for name, code, at in layout)
        return SimpleNamespace(**{name: v[0] if len(v) == 1 else v for name, v in values})
