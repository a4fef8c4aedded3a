"""Autopilots' log files, written from their formats' descriptions."""

import struct

import numpy as np
import pymap3d
from pymavlink.dialects.v20 import ardupilotmega as mavlink
from sources import SITE

# By record: its columns, their DataFlash types, and the same for struct.
RECORDS = {
    "PARM": ("TimeUS,Name,Value", "QNf", "Q16sf"),
    "ORGN": ("TimeUS,Type,Lat,Lng,Alt", "QBLLe", "QBiii"),
    "ATT": ("TimeUS,Roll,Pitch,Yaw", "QccC", "QhhH"),
    "POS": ("TimeUS,Lat,Lng,Alt", "QLLf", "Qiif"),
    "XKF1": ("TimeUS,C,Roll,Pitch,Yaw,VN,VE,VD,PN,PE,PD", "QBfffffffff", "QB9f"),
    "XKF4": ("TimeUS,C,SS,PI", "QBIb", "QBIb"),
    "GPS": ("TimeUS,I,Status,GMS,GWk,Lat,Lng,Alt,Spd,GCrs,VZ,U", "QBBIHLLefffB", "QBBIHiii3fB"),
    "GPA": ("TimeUS,I,HAcc,VAcc,SMS", "QBCCI", "QBHHI"),
    "ANG": ("TimeUS,Roll,Pitch,Yaw", "Qfff", "Q3f"),
    "SIM": ("TimeUS,Roll,Pitch,Yaw,Alt,Lat,Lng,Q1,Q2,Q3,Q4", "QccCfLLffff", "QhhHfii4f"),
}
SCALES = {"L": 1e7, "e": 100, "c": 100, "C": 100}


def write_dataflash(path, records, *, text=False):
    lines = ["FMT, 128, 89, FMT, BBnNZ, Type,Length,Name,Format,Columns"]
    describe = struct.Struct("<3sBB4s16s64s").pack
    data = describe(b"\xa3\x95\x80", 128, 89, b"FMT", b"BBnNZ", b"Type,Length,Name,Format,Columns")
    for kind, (name, (columns, codes, packing)) in enumerate(RECORDS.items()):
        length = 3 + struct.calcsize(f"<{packing}")
        lines.append(f"FMT, {kind}, {length}, {name}, {codes}, {columns}")
        data += describe(b"\xa3\x95\x80", kind, length, *map(str.encode, (name, codes, columns)))
    for name, *values in records:
        _, codes, packing = RECORDS[name]
        lines.append(", ".join(map(str, (name, *values))))
        stored = [
            value.encode()
            if code == "N"
            else round(value * SCALES[code])
            if code in SCALES
            else value
            for value, code in zip(values, codes, strict=True)
        ]
        data += bytes((0xA3, 0x95, list(RECORDS).index(name))) + struct.pack(f"<{packing}", *stored)
    path.write_bytes("\r\n".join([*lines, ""]).encode() if text else data + b"\xff" * 300)
    return path


def write_tlog(path, packets):
    """Write (arrival, system, component, message), signed as MAVLink 2 allows."""
    with path.open("wb") as file:
        for arrival, system, component, message in packets:
            link = mavlink.MAVLink(None, system, component)
            link.signing.secret_key, link.signing.sign_outgoing = bytes(32), system == 2
            file.write(struct.pack(">Q", round(arrival * 1e6)) + message.pack(link))
    return path


def write_ulog(path, topics):
    """Write topics, each a list of rows: a time [µs], and fields that are numbers or tuples."""

    def message(kind, body):
        return struct.pack("<HB", len(body), ord(kind)) + body

    data = b"ULog\x01\x12\x35\x01" + bytes(8)
    for name, rows in topics.items():
        fields = "".join(
            f"double{f'[{len(value)}]' if np.ndim(value) else ''} {field};"
            for field, value in rows[0][1].items()
        )
        data += message("F", f"{name}:uint64_t timestamp;{fields}".encode())
    for number, (name, rows) in enumerate(topics.items()):
        data += message("A", struct.pack("<BH", 0, number) + name.encode())
        for time, fields in rows:
            values = np.hstack(list(fields.values())).astype("<f8").tobytes()
            data += message("D", struct.pack("<HQ", number, time) + values)
    path.write_bytes(data)
    return path


def _northward(error=(0, 0, 0)):
    """Yield the times [µs] and places of a vehicle that flies north at 2 m/s."""
    for tick in range(30):
        place = pymap3d.enu2geodetic(*np.add((0, tick / 5, 0), error), *SITE)
        yield 5_000_000 + 100_000 * tick, tuple(map(float, place))


def simulated_dataflash(path, error):
    """Write a simulator's log whose estimate is ``error`` [m] and 3° off."""
    records = []
    for (time, true), (_, logged) in zip(_northward(), _northward(error), strict=True):
        records += [("ATT", time, 0, 0, 3), ("POS", time, *logged)]
        records += [("SIM", time, 0, 0, 0, true[2], *true[:2], 1, 0, 0, 0)]
        records += [("GPS", time, 0, 3, time // 1000, 2295, *logged, 2, 0, 0, 1)]
    return write_dataflash(path, records)


def simulated_ulog(path, error):
    """The same as a ULog, in time since boot."""
    topics = {}
    for suffix, offset, yaw in (("", error, 0.05), ("_groundtruth", (0, 0, 0), 0)):
        rows = list(_northward(offset))
        topics[f"vehicle_global_position{suffix}"] = [
            (time, dict(zip(("lat", "lon", "alt", "eph", "epv"), (*place, 0.1, 0.1), strict=True)))
            for time, place in rows
        ]
        attitude = {"q": (np.cos(yaw / 2), 0, 0, np.sin(yaw / 2))}
        topics[f"vehicle_attitude{suffix}"] = [(time, attitude) for time, _ in rows]
    return write_ulog(path, topics)
