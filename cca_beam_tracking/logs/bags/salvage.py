"""Reading MCAP files and ROS 1 bags without their index, which a recorder writes last.

Each scan yields every whole message, and then raises :class:`InputError` if there was damage.
"""

from __future__ import annotations

import bz2
import contextlib
import io
import struct
import sys
from collections.abc import Iterator
from typing import IO, Any

from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.logs.bags.storage import MCAP_MAGIC, ROS1_MAGIC, Channel, Record

_CUT_OFF = "is cut off, as by a power loss"
_LARGEST_RECORD = 1 << 30
_FOOTER, _SCHEMA, _CHANNEL, _MESSAGE, _CHUNK = 2, 3, 4, 5, 6
_ROS1_MESSAGE, _ROS1_CHUNK, _ROS1_CONNECTION = b"\2", b"\5", b"\7"


def zstd() -> Any:
    """Return the Zstandard module, which joined the standard library in Python 3.14."""
    if sys.version_info >= (3, 14):
        from compression import zstd as module
    else:
        from backports import zstd as module
    return module


def scan_mcap(file: IO[bytes]) -> Iterator[Record]:
    """Yield an MCAP file's messages."""
    file.seek(len(MCAP_MAGIC))
    schemas: dict[int, tuple[str, str]] = {}
    channels: dict[int, Channel] = {}
    with _as_damage():
        for code, body in _mcap_records(file):
            if code == _MESSAGE:
                key, _, time, _ = struct.unpack_from("<HIQQ", body)
                if key in channels:
                    yield channels[key], time, body[22:]
            elif code == _SCHEMA:
                name, _, definition = _strings(body[2:], 3)
                schemas[struct.unpack_from("<H", body)[0]] = name, definition
            elif code == _CHANNEL:
                key, schema = struct.unpack_from("<HH", body)
                topic, encoding = _strings(body[4:], 2)
                name, definition = schemas.get(schema, ("", ""))
                ros1 = encoding == "ros1"
                name = name.replace("/", "/msg/") if ros1 else name
                channels[key] = Channel(topic, name, definition, ros1)
            elif code == _FOOTER:
                return
    raise InputError(_CUT_OFF)


def _mcap_records(file: IO[bytes], *, in_chunk: bool = False) -> Iterator[tuple[int, bytes]]:
    while len(head := file.read(9)) == 9 and head[0]:
        code, size = struct.unpack("<BQ", head)
        body = file.read(min(size, _LARGEST_RECORD))
        if code == _CHUNK and not in_chunk:
            (compression,) = _strings(body[28:], 1)
            content = _unpacked(compression, body[40 + len(compression) :])
            yield from _mcap_records(content, in_chunk=True)
        elif len(body) == size:
            yield code, body


def scan_ros1(file: IO[bytes]) -> Iterator[Record]:
    """Yield a ROS 1 bag's messages."""
    file.seek(len(ROS1_MAGIC))
    channels: dict[bytes, Channel] = {}
    with _as_damage():
        for header, body in _ros1_records(file):
            if header["op"] == _ROS1_MESSAGE and header["conn"] in channels:
                seconds, nanoseconds = struct.unpack("<II", header["time"])
                yield channels[header["conn"]], seconds * 10**9 + nanoseconds, body
            elif header["op"] == _ROS1_CONNECTION:
                about = _fields(body)
                channels[header["conn"]] = Channel(
                    "/" + header["topic"].decode().strip("/"),
                    about["type"].decode().replace("/", "/msg/"),
                    about["message_definition"].decode(errors="replace"),
                    ros1=True,
                )
    raise InputError("has no usable index: the recording was cut off, as by a power loss")


def _ros1_records(
    file: IO[bytes], *, in_chunk: bool = False
) -> Iterator[tuple[dict[str, bytes], bytes]]:
    while len(length := file.read(4)) == 4 and any(length):
        head = file.read(min(int.from_bytes(length, "little"), _LARGEST_RECORD))
        if len(length := file.read(4)) < 4:
            return
        header, size = _fields(head), int.from_bytes(length, "little")
        if header["op"] == _ROS1_CHUNK and not in_chunk:
            # The chunk that was being written still has size 0.
            body = file.read(min(size or _LARGEST_RECORD, _LARGEST_RECORD))
            content = _unpacked(header["compression"].decode(), body)
            yield from _ros1_records(content, in_chunk=True)
        elif len(body := file.read(min(size, _LARGEST_RECORD))) == size:
            yield header, body


def _fields(header: bytes) -> dict[str, bytes]:
    fields, file = {}, io.BytesIO(header)
    while length := file.read(4):
        name, _, value = file.read(int.from_bytes(length, "little")).partition(b"=")
        fields[name.decode()] = value
    return fields


def _strings(data: bytes, count: int) -> list[str]:
    file = io.BytesIO(data)
    lengths = (int.from_bytes(file.read(4), "little") for _ in range(count))
    return [file.read(length).decode(errors="replace") for length in lengths]


def _unpacked(compression: str, data: bytes) -> IO[bytes]:
    """Return as much of a chunk as can be decompressed."""
    import lz4.frame

    if compression in ("", "none"):
        return io.BytesIO(data)
    decompressor = {
        "zstd": zstd().ZstdDecompressor,
        "lz4": lz4.frame.LZ4FrameDecompressor,
        "bz2": bz2.BZ2Decompressor,
    }[compression]()
    return io.BytesIO(decompressor.decompress(data, _LARGEST_RECORD))


@contextlib.contextmanager
def _as_damage() -> Iterator[None]:
    try:
        yield
    except (struct.error, KeyError, ValueError, OSError, RuntimeError, zstd().ZstdError):
        raise InputError("is damaged") from None
